"""What reaches the top of a survey's list, beside a rule of three high nights in a row.

RANKSCAN_DATA must name the folder of real light curves.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import data_folder, long_table, real_survey, show
from scipy.stats import median_abs_deviation
from sky import UP, load, ours


def by_score(rows):
    best = ours(rows, direction=UP, max_fap=1, max_events=1).set_index("object_id").score
    return best.reindex(rows.object_id.astype(str).unique(), fill_value=0).to_numpy()


def three_nights(star):
    """The peer: the level that three nights in a row reach, in robust sigmas of each band."""
    light = star.flux if "flux" in star else -star.mag
    bands = []
    for _, own in light.groupby(
        star.band if "band" in star else np.zeros(len(star)), observed=True
    ):
        nights = own.groupby(np.floor(star.time + 0.2)).median()
        sigma = max(median_abs_deviation(nights, scale="normal"), 0.004)
        bands.append((nights - nights.median()) / sigma)
    height = pd.concat(bands, axis=1).sort_index().mean(axis=1)
    return np.nan_to_num(height.rolling(3).min().max())


def by_peer(rows):
    return np.array([three_nights(star) for _, star in rows.groupby("object_id")])


def with_lenses(field, count=3000):
    """Lens some stars, and keep those that are lifted by 0.3 mag on three nights."""
    rng, stars = np.random.default_rng(0), []
    chosen = field[field.object_id.isin(rng.choice(field.object_id.unique(), count, replace=False))]
    for _, star in chosen.groupby("object_id"):
        t0, einstein = rng.choice(star.time) + rng.uniform(-15, 15), rng.lognormal(np.log(60), 0.6)
        square = rng.uniform(0.01, 1) ** 2 + ((star.time - t0) / einstein) ** 2
        lift = 2.5 * np.log10((square + 2) / np.sqrt(square * (square + 4)))
        if np.floor(star.time[lift > 0.3] + 0.2).nunique() >= 3:
            stars.append(star.assign(mag=star.mag - lift))
    return pd.concat(stars)


def samples():
    curves, event, _ = real_survey()
    survey = long_table(curves).to_pandas()
    lensed = event[survey.object_id]
    rubin, truth = load("mallorn")
    active = rubin.object_id.isin(truth.object_id[truth.kind == "AGN"])
    names = ("asas_variables", "ztf_field", "crts_field", "sdss_ps1_quasars", "s82_rrlyrae")
    found = {name: load(name)[0] for name in (*names, "ztf_alerts")}
    return found | {
        "lenses": survey[lensed],
        "others": survey[~lensed],
        "supernovae": rubin[~active],
        "agn": rubin[active],
        "injected": with_lenses(found["crts_field"]),
    }


CONTESTS = [
    ("lenses", ("others", "asas_variables", "ztf_field"), 0.001),
    ("lenses", ("sdss_ps1_quasars",), 0.001),
    ("injected", ("crts_field",), 0.001),
    ("supernovae", ("sdss_ps1_quasars",), 0.001),
    ("supernovae", ("agn",), 0.05),
]

if __name__ == "__main__":
    if not data_folder():
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    stars, table = samples(), []
    merits = [{name: rank(rows) for name, rows in stars.items()} for rank in (by_score, by_peer)]
    for wanted, rivals, passing in CONTESTS:
        others = [np.concatenate([merit[name] for name in rivals]) for merit in merits]
        recalls = [
            f"{np.mean(merit[wanted] > np.quantile(rest, 1 - passing)):.1%}"
            for merit, rest in zip(merits, others, strict=True)
        ]
        table.append((wanted, len(merits[0][wanted]), rivals[0], len(others[0]), passing, *recalls))
    show("Recall", ("events", "size", "among", "stars", "passing", "score", "three nights"), table)
    table = [
        (name, len(merits[0][name]), f"{ours(rows).object_id.nunique() / len(merits[0][name]):.1%}")
        for name, rows in stars.items()
    ]
    show("Stars with a row", ("sample", "size", "share"), table)

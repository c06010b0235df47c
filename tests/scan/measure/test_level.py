import numpy as np
import pytest
from scipy.signal import lfilter

from astro_rankscan.scan.measure.level import Hole, level_at, level_under
from astro_rankscan.scan.measure.scope import Scope
from astro_rankscan.scan.prepare.cells import Band

TIME = np.arange(1000.0)
ALL = Scope(np.zeros(1000, np.int32), np.array([2]), (0, 0), (0, 0), np.ones(1, bool), 0, 1000)
HOLE = Hole(479.5, 539.5, False)


def under(value, hole=HOLE):
    cells = Band(TIME, value, np.ones(1000), np.arange(1000, dtype=np.int32), np.zeros(1000, bool))
    return level_under(cells, ALL, hole, 1, 1.0)


@pytest.mark.parametrize("kind", ["white", "red", "wave"])
def test_the_error_of_the_mean_level_covers(kind):
    rng, misses = np.random.default_rng(0), []
    for _ in range(40):
        star = {
            "white": np.zeros(1000),
            "red": lfilter([0.3], [1, -0.98], rng.normal(size=1000)),
            "wave": 20 * np.sin(TIME / 70 + rng.uniform(0, 7)),
        }[kind]
        level = under(star + rng.normal(size=1000) + 50 * (abs(TIME - 510) < 20))
        mean = np.mean([level_at(level, x) for x in np.linspace(-1, 1, 21)])
        misses.append((mean - star[480:540].mean()) / level.mean_error)
    assert 0.4 < np.std(misses) < 1.5


def test_a_star_that_is_never_outside_its_event_has_the_level_of_its_faintest_part():
    value = 100 * np.exp(-TIME / 100) + np.random.default_rng(0).normal(size=1000)
    level = under(value, Hole(-1.0, 1000.0, False))
    assert level.nodes == pytest.approx(0, abs=2 * level.error + 0.05)

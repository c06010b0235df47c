"""One table in each of the forms that it may reach the package in."""

import numpy as np
import pandas as pd
import pyarrow as pa
from astropy.io import fits
from astropy.table import Table

import astro_rankscan as rs

N = 300
DAY = np.arange(N, dtype=float)
MJD, JD = 59000.3 + DAY, 2459000.8 + DAY
NOISE = np.random.default_rng(7).normal(size=N)
DURING = (DAY >= 140) & (DAY < 160)
FIRST_TEN = DAY < 10
FORMS = ("csv", "fits", "parquet", "Table", "DataFrame", "Nullable", "Arrow")


def as_form(form, columns, folder, **header):
    columns = {name: np.broadcast_to(c, N) if np.ndim(c) == 0 else c for name, c in columns.items()}
    path, table = folder / f"star.{form}", Table(columns, meta=header)
    if form == "fits":
        hdu = fits.table_to_hdu(Table(columns))
        hdu.header.update(header)
        hdu.writeto(path, overwrite=True)
    elif form in ("csv", "parquet"):
        getattr(pd.DataFrame(columns), f"to_{form}")(path, index=False)
    elif form == "Nullable":
        return pd.DataFrame(columns).convert_dtypes()
    else:
        return {"Table": table, "DataFrame": pd.DataFrame(columns), "Arrow": pa.table(columns)}[
            form
        ]
    return path


def only_curve(source, **options):
    (curve,) = rs.read_lightcurves(source, **options)
    return curve


def directions(source, **options):
    return rs.scan_survey(source, **options)["direction"].tolist()

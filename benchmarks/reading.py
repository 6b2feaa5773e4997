"""How long synthetic daily quotes take to read."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.solving import Figures
from nma.data import load_panel
from nma.settings import DataSettings

TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y")
FORMS = ("wide.csv", "long.csv", "wide.xlsx", "wide.parquet")


def daily_quotes() -> Figures:
    """Thirty years of ten tenors in each form of file, and ten times that."""
    figures: Figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "volume.csv").write_text("month,volume\n1900-03,100\n")
        for years in (30, 300):
            quotes = _daily_quotes(years)
            for form in FORMS:
                path = folder / f"{years}-{form}"
                _write(quotes, path)
                data = DataSettings.model_validate({"curve": str(path), "volume": str(folder / "volume.csv")})
                start = time.perf_counter()
                curve = load_panel(data, folder).curve
                figures[f"{years}_years_{form}_s"] = time.perf_counter() - start
                np.testing.assert_allclose(curve, quotes.resample("ME").last())
    return figures


CASES = (daily_quotes,)


def _daily_quotes(years: int) -> pd.DataFrame:
    days = pd.bdate_range("1900-03-01", f"{1899 + years}-12-31", name="date")
    noise = np.random.default_rng(0).normal(0, 0.5, (len(days), len(TENORS)))
    return pd.DataFrame((np.linspace(1, 3, len(TENORS)) + noise).round(4), index=days, columns=TENORS)


def _write(quotes: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".xlsx":
        quotes.to_excel(path, engine="xlsxwriter")
    elif path.suffix == ".parquet":
        quotes.to_parquet(path)
    elif "long" in path.name:
        quotes.reset_index().melt("date", var_name="tenor", value_name="rate").to_csv(path, index=False)
    else:
        quotes.to_csv(path)

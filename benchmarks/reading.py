"""How long synthetic daily quotes take to read. Run: python -m benchmarks.reading"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from nma.data import load_panel
from nma.settings import DataSettings

TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y")
FORMS = ("wide.csv", "long.csv", "wide.xlsx", "wide.parquet")


def time_reading(spans_years: tuple[int, ...] = (30, 300)) -> list[dict[str, float | str]]:
    """One record for each span and form of file: its quotes, its size, and the seconds for one reading."""
    figures: list[dict[str, float | str]] = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "volume.csv").write_text("month,volume\n1900-03,100\n")
        for years in spans_years:
            quotes = _daily_quotes(years)
            for form in FORMS:
                path = folder / f"{years}-{form}"
                _write(quotes, path)
                data = DataSettings.model_validate({"curve": str(path), "volume": str(folder / "volume.csv")})
                wall, cpu = time.perf_counter(), time.process_time()
                curve = load_panel(data, folder).curve
                wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
                np.testing.assert_allclose(curve, quotes.resample("ME").last())
                figures.append(
                    {
                        "years": years,
                        "form": form,
                        "quotes": quotes.size,
                        "megabytes": round(path.stat().st_size / 1e6, 1),
                        "seconds": round(wall, 2),
                        "cpu_seconds": round(cpu, 2),
                    }
                )
    return figures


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


if __name__ == "__main__":
    print(pd.DataFrame(time_reading()).to_string(index=False))

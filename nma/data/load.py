"""Read an account's sources into one panel."""

import hashlib
from pathlib import Path

import pandas as pd

from nma.data.panel import Origin, Panel
from nma.errors import InputError
from nma.months import Month, parse_tenor
from nma.settings.data import DataSettings, TradesSource


def _read(path: Path | None, series: str) -> tuple[pd.DataFrame, Origin]:
    if path is None or not path.is_file():
        raise InputError(f"{path}: no such file. Check the path of {series}.")
    frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
    return frame, Origin(series, str(path), hashlib.sha256(path.read_bytes()).hexdigest(), "a plain table")


def _monthly(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.iloc[:, 1:].astype(float).set_axis(pd.PeriodIndex(frame.iloc[:, 0], freq="M"))


def load_panel(data: DataSettings, downloads: Path, through: Month | None = None) -> Panel:
    curve, curve_origin = _read(data.curve[0].file, "curve")
    volume, volume_origin = _read(data.volume.file, "volume")
    origins = [curve_origin, volume_origin]
    client_rate = pd.Series(index=pd.PeriodIndex([], freq="M"), dtype=float)
    if data.client_rate:
        rates, origin = _read(data.client_rate.file, "client_rate")
        client_rate = _monthly(rates).iloc[:, 0]
        origins.append(origin)
    return Panel(
        _monthly(curve).rename(columns=parse_tenor),
        _monthly(volume).iloc[:, 0],
        client_rate,
        None,
        tuple(origins),
    )


def read_trades(source: TradesSource) -> tuple[pd.DataFrame, Origin]:
    frame, origin = _read(source.file, "trades")
    dates = {name: pd.PeriodIndex(frame[name], freq="M") for name in ("traded", "matures")}
    return pd.DataFrame({**dates, "amount": frame["amount"] * 1.0, "rate": frame["rate"] * 1.0}), origin

"""The flows and the compositions without Prefect take the same steps."""

import pandas as pd
import pytest

import nma
from flows.backtest import backtest
from flows.monthly import monthly
from tests.accounts import small_account
from tests.real_data import REAL_DATA, needs_real_data

pytestmark = pytest.mark.usefixtures("prefect_server")
EVERY_STEP = """
[model]
value_of_information = true
[estimation]
volume_drift = "behaviour"
[scenarios."rates up, clients leave"]
rates_bp = 200
volume = "-10%"
[benchmarks]
house = { "2Y" = 0.5, "5Y" = 0.5 }
"""


def assert_same_tables(planned, published, but=()):
    assert set(planned) - {"alternative_figures"} == set(published)  # Only a trial has that, for comparisons.
    for name in set(published.tables) - set(but):
        pd.testing.assert_frame_equal(planned[name], published[name], obj=name)


def test_a_month(tmp_path):
    config = small_account(tmp_path, EVERY_STEP)
    published = nma.read_results(monthly(config, tmp_path / "out", "2025-06").folder)
    planned = nma.plan(config, "2025-06")
    assert_same_tables(planned, published)
    assert planned.manifest["fingerprint"] == published.manifest["fingerprint"]


def test_a_backtest(tmp_path):
    config = small_account(tmp_path, EVERY_STEP)
    published = nma.read_results(backtest(config, tmp_path / "out", "2025-04", "2025-06").folder)
    assert_same_tables(nma.run_backtest(config, "2025-04", "2025-06"), published)


@needs_real_data
def test_frames_of_the_swiss_data(tmp_path):
    published = nma.read_results(monthly(REAL_DATA / "today.toml", tmp_path).folder)
    files = {"curve": "confederation", "volume": "savings-volume", "client_rate": "savings-rate"}
    frames = {
        name: pd.read_csv(REAL_DATA / f"chf/{file}.csv", index_col=0, parse_dates=True).to_period("M")
        for name, file in files.items()
    }
    planned = nma.plan({"account": {"start_volume": 30000}}, **frames)
    assert_same_tables(planned, published, but=["validation"])  # its messages name the files
    outcome = ["check", "subject", "severity"]
    pd.testing.assert_frame_equal(planned["validation"][outcome], published["validation"][outcome])

import numpy as np
import pandas as pd
import pytest

from nma.data.panel import Panel
from nma.errors import InputError
from nma.model import estimate
from nma.settings import EstimationSettings

SWINGS = np.tile([1.0, -1.0], 12)


def panel(short_changes, long_changes, growth):
    """1Y and 3Y rates and a volume with these monthly changes, from January 2020."""
    months = pd.period_range("2019-12", periods=len(growth) + 1, freq="M")
    curve = pd.DataFrame({12: np.cumsum([1, *short_changes]), 36: np.cumsum([2, *long_changes])}, months)
    volume = pd.Series(100 * np.cumprod(1 + np.append(0, growth)), months)
    return Panel(curve, volume, volume[:0])


SWINGING = panel(0.1 * SWINGS + 0.02, 0.3 * SWINGS, -0.01 * SWINGS + 0.005)


def test_the_covariance_is_the_samples_with_relative_volume_changes():
    found = estimate(SWINGING, (12, 36), EstimationSettings())
    by_hand = 24 / 23 * np.array([[0.01, 0.03, -0.001], [0.03, 0.09, -0.003], [-0.001, -0.003, 0.0001]])
    assert found.covariance == pytest.approx(by_hand)
    assert found.covariance_for(200)[-1] == pytest.approx(24 / 23 * np.array([-0.2, -0.6, 4]))
    assert (str(found.first), str(found.last), found.changes) == ("2020-01", "2021-12", 24)
    assert not found.rate_drift.any()
    assert not found.volume_drift.any()


def test_a_key_rate_between_quotes_is_interpolated():
    assert estimate(SWINGING, (24,), EstimationSettings()).covariance[0, 0] == pytest.approx(0.04 * 24 / 23)


def test_mean_drifts():
    found = estimate(SWINGING, (12, 36), EstimationSettings(rate_drift="mean", volume_drift="mean"))
    assert found.rate_drift == pytest.approx([0.02, 0])
    assert found.volume_drifts(3) == pytest.approx([0, 0.005, 0.005])


def test_a_seasonal_drift_starts_in_the_month_after_the_last():
    history = panel(SWINGS[:22], SWINGS[:22], np.tile(np.arange(1, 13) / 1000, 2)[:22])
    found = estimate(history, (12,), EstimationSettings(volume_drift="seasonal"))
    assert found.volume_drifts(5) == pytest.approx([0, 0.011, 0.012, 0.001, 0.002])


def test_only_the_last_months_count_and_breaks_are_left_out():
    jumps = 0.1 * SWINGS + 5 * np.isin(np.arange(24), [2, 14, 15])
    settings = EstimationSettings(months=16, breaks=["2021-03", "2021-04"])
    found = estimate(panel(jumps, SWINGS, SWINGS / 100), (12,), settings)
    assert found.changes == 14
    assert found.covariance[0, 0] == pytest.approx(0.01 * 14 / 13)


def test_a_missing_month_costs_two_changes_rather_than_passing_as_one():
    gappy = Panel(SWINGING.curve.drop(pd.Period("2020-06")), SWINGING.volume, SWINGING.client_rate)
    assert estimate(gappy, (12,), EstimationSettings()).changes == 22


def test_a_lagged_volume_keeps_its_correlation_with_the_rates():
    found = estimate(SWINGING.known_in(pd.Period("2021-12"), 1), (12,), EstimationSettings())
    assert found.covariance[0, 1] / np.sqrt(np.diag(found.covariance).prod()) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("month", "settings", "message"),
    [
        ("2020-11", {}, "Only 11 monthly changes"),
        ("2021-12", {"volume_drift": "seasonal", "breaks": ["2020-05", "2021-05"]}, "every calendar month"),
    ],
)
def test_too_little_history_is_refused(month, settings, message):
    with pytest.raises(InputError, match=message):
        estimate(SWINGING.known_in(pd.Period(month), 0), (12,), EstimationSettings(**settings))

import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nma.data import (
    DataRequirements,
    Origin,
    Panel,
    latest_month,
    require_month_over,
    require_valid,
    validate,
)
from nma.errors import DataNotOutError, InputError
from nma.model import fit_behaviour
from nma.settings import BehaviourSettings, DataSettings, RiskSettings

MONTHS = pd.period_range("2020-01", "2024-12", freq="M")
NOW = pd.Period("2024-06", "M")
NEEDS = DataRequirements(NOW, NOW, 24, (12, 60, 120), (12, 24, 84), 0, ())  # Uses 2022-06 to 2024-06.


def sound_panel():
    rng = np.random.default_rng(0)
    tenors = np.array([3, 12, 24, 60, 84, 120])
    rates = 1 + tenors / 100 + rng.normal(0, 0.05, (60, 1)).cumsum(axis=0) + rng.normal(0, 0.01, (60, 6))
    return Panel(
        pd.DataFrame(rates, MONTHS, tenors),
        pd.Series(1000 + rng.normal(0, 5, 60).cumsum(), MONTHS),
        pd.Series(0.1, MONTHS),
        origins=tuple(Origin(name, f"{name}.csv", "", "") for name in ("curve", "volume", "client_rate")),
    )


def faults(panel, **needs):
    findings = validate(panel, replace(NEEDS, **needs))
    assert all(f.plain for f in findings if f.severity == "warning")
    return {(f.severity, f.subject, f.check): f.message for f in findings if f.severity != "passed"}


def changed(series, place, change):
    """The sound panel with some values set, or passed through a function. NaN rows go, as in the reader."""
    panel = sound_panel()
    values = getattr(panel, series)
    values.loc[place] = change(values.loc[place]) if callable(change) else change
    return replace(panel, **{series: values.dropna(how="all")})


@pytest.mark.usefixtures("whole_suites")
def test_sound_data_passes_every_expectation():
    findings = validate(sound_panel(), NEEDS)
    assert {finding.severity for finding in findings} == {"passed"}
    assert len({(finding.subject, finding.check) for finding in findings}) == len(findings) > 20
    require_valid(findings)


ALL = slice(None)
CASES = [
    ("curve", "2023-02", np.nan, "error", "continuity", "missing for 2023-02"),
    ("curve", "2024-06", np.nan, "error", "continuity", "missing for 2024-06"),
    ("curve", slice("2024-06", None), np.nan, "error", "published", "needs 2024-06"),
    ("curve", ("2023-02", 120), np.nan, "error", "key rates quoted", "10Y in 2023-02"),
    ("curve", (ALL, [3, 12]), np.nan, "error", "key rates quoted", "1Y in 2022-06 to 2024-06"),
    ("curve", ("2023-02", 60), np.nan, "warning", "completeness", "5Y in 2023-02"),
    ("curve", ("2024-06", 3), np.nan, "warning", "completeness", "3M in 2024-06"),
    ("curve", ("2023-02", 24), 150, "error", "range", "2Y in 2023-02 (150 %)"),
    ("curve", ("2024-06", 60), np.inf, "error", "range", "5Y in 2024-06"),
    ("curve", "2024-06", lambda x: x / 100, "error", "one unit", "2024-06"),
    ("curve", "2024-06", 0, "error", "one unit", "2024-06"),
    ("curve", ALL, lambda x: x / 100, "warning", "scale", 'unit = "decimal"'),
    ("curve", (ALL, 12), lambda x: x / 100, "warning", "scale", "1Y stays within"),
    ("curve", slice("2023-02", None), lambda x: x + 2, "warning", "jumps", 'breaks = ["2023-02"]'),
    ("curve", ("2024-06", 84), lambda x: x + 1, "warning", "shape", "7Y in 2024-06"),
    ("curve", slice("2024-05", "2024-06"), lambda x: x.iloc[[0, 0]].values, "warning", "stale", "in 2024-06"),
    ("curve", (slice("2023-01", "2023-04"), 60), 1.7, "warning", "stale", "5Y in 2023-04"),
    ("volume", "2022-06", np.nan, "error", "continuity", "missing for 2022-06"),
    ("volume", slice("2024-06", None), np.nan, "error", "published", "volume_lag"),
    ("volume", "2023-02", 0, "error", "range", "0 in 2023-02"),
    ("volume", ALL, lambda x: -x, "error", "range", "must be a positive amount"),
    ("volume", slice("2023-02", None), lambda x: x * 1000, "error", "one unit", "2023-02"),
    ("volume", slice("2023-02", None), lambda x: x * 1.07, "warning", "jumps", 'breaks = ["2023-02"]'),
    ("volume", slice("2024-05", None), 1020, "warning", "stale", "2024-06"),
    ("client_rate", slice("2024-05", None), np.nan, "note", "completeness", "2024-06"),
    ("client_rate", slice("2023-01", None), np.nan, "warning", "completeness", "2024-06"),
    ("client_rate", ALL, 45, "error", "range", "45 %"),
    ("client_rate", "2024-06", 2, "warning", "jumps", "2024-06"),
]


@pytest.mark.parametrize(("series", "place", "change", "severity", "check", "words"), CASES)
def test_each_fault_is_found_and_placed(series, place, change, severity, check, words):
    found = faults(changed(series, place, change))
    message = found[severity, series, check]
    assert f"{series}.csv" in message and words in message
    assert sum(key[0] == "error" for key in found) == (severity == "error")


@pytest.mark.parametrize("series", ["curve", "volume", "client_rate"])
@pytest.mark.parametrize(
    ("place", "value"), [("2022-05", np.nan), ("2022-04", np.nan), ("2024-07", np.nan), ("2024-07", -99)]
)
def test_later_months_and_earlier_gaps_change_no_finding(series, place, value):
    assert validate(changed(series, place, value), NEEDS) == validate(sound_panel(), NEEDS)


@pytest.mark.parametrize("series", ["curve", "volume", "client_rate"])
@pytest.mark.parametrize("place", ["2020-02", "2022-04", "2022-05"])
def test_a_slipped_digit_before_the_estimates_is_a_warning_as_the_outlook_reads_it(series, place):
    panel, month = changed(series, place, lambda x: 20 * x), pd.Period(place, "M")
    ((key, message),) = faults(panel).items()
    assert key == ("warning", series, "earlier jumps")
    assert f"{series}.csv" in message and f'breaks = ["{month}", "{month + 1}"]' in message
    assert not faults(panel, breaks=(month, month + 1))


def test_the_client_rate_is_judged_up_to_the_month_decided():
    found = faults(changed("client_rate", "2023-03", 4.0))
    assert "+3.90 points in 2023-03" in found["warning", "client_rate", "earlier jumps"]


@pytest.mark.parametrize("age", [149, 151])
def test_an_old_volume_is_judged_exactly_if_it_moves_the_clients_model(age):
    months, rng = pd.period_range(end=NOW, periods=150), np.random.default_rng(0)
    level = 3 + rng.normal(0, 0.1, (150, 1)).cumsum(axis=0)
    curve = pd.DataFrame(level + np.array([0, 0.2, 0.4]), months, [12, 60, 120])
    volume = pd.Series(1000 + rng.normal(0, 5, 160).cumsum(), pd.period_range(end=NOW, periods=160))
    sound = Panel(curve, volume, pd.Series(0.1, months))
    slipped = replace(sound, volume=volume.mask(volume.index == NOW - age, 10 * volume))
    before, after = (
        fit_behaviour(panel, (12,), (), BehaviourSettings(), RiskSettings()).volume.follows.standard_error
        for panel in (sound, slipped)
    )
    warned = ("warning", "volume", "earlier jumps") in faults(slipped)
    assert warned == (before != after) == (age < len(curve))


def test_a_break_silences_its_jump():
    panel = changed("volume", slice("2023-02", None), lambda x: x * 1.07)
    assert not faults(panel, breaks=(pd.Period("2023-02", "M"),))


def test_twelve_changes_outside_the_breaks_are_the_least():
    panel = changed("volume", slice(None, "2023-05"), np.nan)
    assert not faults(panel)
    for needs in ({"breaks": (NOW - 3,)}, {"volume_lag": 1}, {"first": NOW - 1}):
        assert "has 11 monthly changes" in faults(panel, **needs)["error", "curve and volume", "history"]


def test_a_lag_moves_the_window():
    assert not faults(changed("volume", slice("2024-06", None), np.nan), volume_lag=1)
    assert ("error", "curve", "continuity") in faults(changed("curve", "2022-05", np.nan), volume_lag=1)


def test_maturities_beyond_the_quotes():
    assert list(faults(sound_panel(), maturities=(1, 36, 180))) == [
        ("error", "curve", "long maturities quoted"),
        ("warning", "curve", "short maturities quoted"),
    ]


def test_money_market_quotes_alone_are_no_curve_yet():
    panel = changed("curve", (slice("2024-06", None), [24, 60, 84, 120]), np.nan)
    assert latest_month(panel, 0) == NOW - 1
    assert list(faults(panel)) == [("error", "curve", "published")]
    assert not any(key[0] == "error" for key in faults(panel, key_rates=(3, 12), maturities=(3, 12)))


def test_a_month_that_ends_early():
    days = pd.Series(MONTHS.to_timestamp(how="end").normalize(), MONTHS)
    days["2023-02"] = pd.Timestamp("2023-02-10")
    assert "2023-02-10" in faults(replace(sound_panel(), curve_dates=days))["warning", "curve", "month end"]


def test_a_key_rate_that_changes_source():
    panel = replace(sound_panel(), splices=((NOW - 5, 60), (NOW - 4, 3), (NOW - 40, 12)))
    assert (
        "5Y passes from one source to another in 2024-01," in faults(panel)["warning", "curve", "one source"]
    )
    assert not faults(panel, breaks=(NOW - 5,))


def test_only_data_that_is_not_out_yet_is_worth_waiting_for():
    late = changed("volume", slice("2024-06", None), np.nan)
    with pytest.raises(DataNotOutError):
        require_valid(validate(late, NEEDS))
    with pytest.raises(InputError, match=r"(?s)missing for 2023-02.*needs 2024-06") as raised:
        require_valid(validate(replace(late, curve=late.curve.drop(NOW - 16)), NEEDS))
    assert raised.type is InputError


@pytest.mark.parametrize("series", ["curve", "volume"])
def test_empty_or_blank_data_does_not_pass(series):
    values = getattr(sound_panel(), series)
    for nothing in (values[:0], values * np.nan):
        assert ("error", series, "has values") in faults(replace(sound_panel(), **{series: nothing}))


@pytest.mark.usefixtures("whole_suites")
def test_threads_get_their_own_verdicts():
    panels = [sound_panel(), changed("volume", "2023-02", 0)] * 4
    with ThreadPoolExecutor(4) as pool:
        assert [bool(found) for found in pool.map(faults, panels)] == [False, True] * 4


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(-70, 20), st.integers(0, 30), st.integers(0, 3))
def test_no_data_makes_it_raise(seed, offset, length, lag):
    rng, panel = np.random.default_rng(seed), sound_panel()

    def spoilt(values):
        for junk in (np.nan, np.inf, 0, -1e300):
            values = values.mask(rng.random(values.shape) < rng.choice([0, 0.1, 0.9]), junk)
        return values[rng.integers(40) :].dropna(how="all")

    panel = Panel(spoilt(panel.curve), spoilt(panel.volume), spoilt(panel.client_rate))
    needs = replace(NEEDS, first=NOW + offset, last=NOW + offset + length, volume_lag=lag)
    assert all(finding.message for finding in validate(panel, needs))


def ending_on(day):
    dates = pd.Series(MONTHS.to_timestamp(how="end").normalize(), MONTHS)
    dates.iloc[-1] = pd.Timestamp(day)
    return replace(sound_panel(), curve_dates=dates)


def test_an_incomplete_month_is_a_warning_only_where_it_is_used():
    found = faults(ending_on("2024-12-27"), first=MONTHS[-1], last=MONTHS[-1])
    assert list(found) == [("warning", "curve", "month complete")]
    assert "2024-12-27 stands in for the end of 2024-12" in found["warning", "curve", "month complete"]
    assert not faults(ending_on("2024-12-27"))
    assert not faults(ending_on("2024-12-31"), first=MONTHS[-1], last=MONTHS[-1])


def test_an_unattended_run_waits_for_the_rest_of_the_month_but_not_for_a_holiday():
    with pytest.raises(DataNotOutError, match=r"curve\.csv ends on 2024-12-13"):
        require_month_over(ending_on("2024-12-13"), MONTHS[-1], 0)
    require_month_over(ending_on("2024-12-13"), MONTHS[-2], 0)
    require_month_over(ending_on("2024-12-30"), MONTHS[-1], 0)


def test_a_zero_for_a_missing_quote_is_a_warning_but_a_rate_that_drifts_to_zero_is_not():
    panel = sound_panel()
    panel.curve.loc[:, :] -= panel.curve.loc[NOW, 3]
    assert not faults(panel)
    panel.curve.loc[NOW - 1 : NOW, 120] = 0
    assert "10Y in 2024-05 to 2024-06" in faults(panel)["warning", "curve", "zeros"]


def test_the_breaks_on_offer_keep_those_that_are_set():
    panel = changed("volume", slice("2023-02", None), lambda x: x * 1.07)
    message = faults(panel, breaks=(NOW - 3,))["warning", "volume", "jumps"]
    assert '[estimation] breaks = ["2023-02", "2024-03"]' in message


@pytest.mark.parametrize(
    ("series", "place", "change", "check", "offered"),
    [
        ("curve", ("2023-02", 24), 150, "range", {}),
        ("curve", ALL, lambda x: x / 100, "scale", {}),
        ("client_rate", ALL, 45, "range", {}),
        ("client_rate", ALL, 25, "near the curve", {}),
        ("client_rate", slice("2023-01", None), np.nan, "completeness", {"changes_only": True}),
    ],
)
def test_a_key_on_offer_comes_with_its_table_and_its_whole_line(series, place, change, check, offered):
    tables = {name: {"file": f"{name}.csv", "sheet": "CHF"} for name in ("curve", "volume", "client_rate")}
    found = faults(changed(series, place, change), sources=DataSettings(**tables))
    (message,) = (message for key, message in found.items() if key[1:] == (series, check))
    assert tomllib.loads(message.partition("under [data]: ")[2]) == {series: tables[series] | offered}

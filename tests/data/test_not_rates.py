"""Numbers that pass for percent and are no rates, whatever their headings say."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nma.data import DataRequirements, Panel, client_rate_unit, load_panel
from nma.data.validation.series import slipped_to_decimals
from nma.errors import InputError
from nma.settings.data import DataSettings
from tests.data.market import CURVE, MONTHS, TENORS, VOLUME, long, market, wide
from tests.real_data import REAL_DATA, needs_real_data

YEARS = np.array([1, 2, 5, 10])
MARKETS = {
    "usual": CURVE,
    "negative": market(-0.6, 0.7, 0.05),
    "high": market(7, 1, 0.25),
    "at zero": market(0, 0.1, 0.02),
    "inverted": market(3, -1, 0.35),
    "flat near 1 %": market(1, 0.05, 0.03),
}
each_market = pytest.mark.parametrize("rates", MARKETS.values(), ids=MARKETS)


@pytest.fixture
def said(reading):
    """The error, or the warnings."""

    def said(content, **settings):
        try:
            findings = reading(content, **settings).findings
        except InputError as error:
            return str(error)
        assert all(finding.plain for finding in findings if finding.severity == "warning")
        return "\n".join(finding.message for finding in findings if finding.severity == "warning")

    return said


@each_market
def test_rates_raise_nothing_even_under_unlike_headings(said, rates):
    assert said(wide(rates, ("date", "LIBOR 1Y (%)", "swap 2Y (%)", "swap 5Y (%)", "swap 10Y (%)"))) == ""


@each_market
def test_discount_factors_are_refused(curve, said, rates):
    factors = ((1 + rates / 100) ** -YEARS).round(5)
    for content in (wide(factors), long(factors, "współczynnik (%)")):
        with pytest.raises(InputError, match="discount factors"):
            curve(content)
    assert "discount factors" in said(wide(factors), unit="percent")
    assert "factors, not rates" in said(wide(1 / factors))
    assert "factors, not rates" in said(wide(1 + rates / 100))


def test_discount_factors_in_a_file_for_each_tenor(tmp_path):
    files = {"volume": VOLUME.rename("volume"), **dict(((1 + CURVE / 100) ** -YEARS).items())}
    for name, values in files.items():
        (tmp_path / name).write_text(wide(values))
    data = DataSettings(curve=[str(tmp_path / tenor) for tenor in TENORS], volume=str(tmp_path / "volume"))
    assert ["discount factors" in finding.message for finding in load_panel(data, tmp_path).findings] == [
        True
    ]


def test_one_price_among_rates(said):
    assert "'5Y' falls whenever '10Y' rises" in said(wide(CURVE.assign(**{"10Y": 1 - CURVE["10Y"] / 11})))


@pytest.mark.parametrize("tenor", TENORS)
@pytest.mark.parametrize("factor", [0.01, 100])
def test_one_column_in_another_unit_is_refused_by_name(curve, tenor, factor):
    for rates in (CURVE, MARKETS["negative"]):
        with pytest.raises(InputError, match=f"'{tenor}'.*Use one unit"):
            curve(wide(rates.assign(**{tenor: rates[tenor] * factor})))


def test_a_short_rate_that_stands_at_zero_is_no_decimal(said):
    assert said(wide(CURVE.assign(**{"1M": [0.03, 0.05, 0.04] * 12}))) == ""
    assert "a hundredth" in said(wide(CURVE.assign(**{"1M": [0.005] * 18 + [0.0075] * 18})))


OTHER_FIGURES = {
    "Veränderung 1M": CURVE["10Y"].diff(),
    "Δ3M": CURVE["5Y"].diff(3),
    "+/- 1M": CURVE["1Y"].diff(),
    "1M %": 100 * CURVE["10Y"].pct_change(),
    "variazione 6M (bp)": 100 * CURVE["2Y"].diff(6),
    "Change 1Y": CURVE["5Y"].diff(12),
    "zmiana 1M": market(seed=5)["1Y"].diff(),
    "Vol 3M": CURVE["5Y"].diff().rolling(3).std(),
    "Spread 3Y": CURVE["10Y"] - CURVE["2Y"],
    "1M ago": CURVE["10Y"].shift(),
    "Inflation 3Y": market(2, seed=3, move=0.2)["1Y"],
}


@pytest.mark.parametrize("heading", OTHER_FIGURES)
def test_another_figure_that_names_a_tenor(said, heading):
    message = said(wide(CURVE.assign(**{heading: OTHER_FIGURES[heading].round(3)})))
    assert heading in message
    assert 'columns = { "1Y" = "1Y", "2Y" = "2Y", "5Y" = "5Y", "10Y" = "10Y" }' in message


@pytest.mark.parametrize(
    ("side", "rates", "words"),
    [
        ("deposit", [25, 20, 10], "basis points"),
        ("deposit", [8, 7, 5], "basis points"),
        ("deposit", [0.0025, 0.002, 0.0015], "decimals"),
        ("mortgage", [0.025, 0.03, 0.0275], "decimals"),
        ("deposit", [0.25, 0.2, 0.1], None),
        ("deposit", [0.01, 0.01, 0.025], None),
        ("deposit", [0.048, 0.061, 0.072], None),
        ("mortgage", [4.5, 5, 5.25], None),
    ],
)
def test_the_client_rate_is_held_against_the_curve(side, rates, words):
    panel = Panel(CURVE.rename(columns=TENORS), VOLUME, pd.Series(np.repeat(rates, 12), MONTHS, float))
    needs = DataRequirements(MONTHS[-1], MONTHS[-1], 60, (12, 60), (12,), 0, (), side)
    assert [words in finding.message for finding in client_rate_unit(panel, needs)] == [True] * bool(words)
    sources = DataSettings(curve="a", volume="b", client_rate={"file": "c", "unit": "percent"})
    assert not client_rate_unit(panel, replace(needs, sources=sources))


def test_a_column_that_turns_to_decimals_on_the_way():
    rates = pd.DataFrame({12: [0.9, 1.0, 0.0102, 0.0111, 1.2], 60: [1.4, 1.5, 1.52, 1.6, 1.7]})
    assert slipped_to_decimals(rates).to_dict("list") == {12: [0, 0, 1, 1, 0], 60: [0] * 5}
    falling_market = pd.DataFrame({12: [0.3, 0.003], 60: [0.6, 0.35]})
    assert not slipped_to_decimals(falling_market).any(axis=None)


@needs_real_data
@pytest.mark.parametrize("name", ["swaps", "confederation"])
def test_real_rates_pass_and_their_discount_factors_do_not(said, name):
    history = pd.read_csv(REAL_DATA / "chf" / f"{name}.csv", index_col=0)
    years = [int(tenor[:-1]) / (12 if tenor[-1] == "M" else 1) for tenor in history]
    for start in range(0, len(history) - 24, 36):
        rates = history[start : start + 24]
        assert said(rates.to_csv(), unit="percent") == ""
        assert said(rates.rename(columns={"1Y": "LIBOR 1Y"}).to_csv(), unit="percent") == ""
        assert "discount factors" in said(((1 + rates / 100) ** -np.array(years)).round(6).to_csv())

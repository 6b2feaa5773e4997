import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nma.basics.money import MoneyUnit, Scale, currencies_named


@pytest.mark.parametrize(
    ("unit", "amount", "text"),
    [
        ("CHF million", 811.9, "CHF 812 million"),
        ("CHF", 811_900_000, "CHF 812 million"),
        ("Mio. CHF", 25.47, "CHF 25.5 million"),
        ("in millions of EUR", 1234.4, "EUR 1,234 million"),
        ("TCHF", 4_300_000, "CHF 4,300 million"),
        ("kUSD", 250.4, "USD 250,000"),
        ("CHF '000", 1500, "CHF 1.5 million"),
        ("CHF bn", 31.14, "CHF 31.1 billion"),
        ("£m", -0.2504, "-£ 250,000"),
        ("CHF million", 0.99996, "CHF 1 million"),
        ("CHF million", -1e-12, "CHF 0"),
        ("Millionen Franken", 811.9, "812 Millionen Franken"),
        ("CHF lakh", 0.25, "0.25 CHF lakh"),
        ("Franken", 811_900_000, "812 million Franken"),
        (None, 100, "100"),
    ],
)
def test_money_reads_as_money(unit, amount, text):
    assert MoneyUnit.of(unit).text(amount) == text


@settings(derandomize=True)
@given(st.floats(1e-3, 1e7), st.sampled_from([("CHF million", 1e6), ("CHF thousand", 1e3), ("CHF bn", 1e9)]))
def test_the_text_is_the_amount_to_half_a_percent(amount, unit):
    figure, multiple = re.fullmatch(r"CHF ([\d,.]+) ?(\w*)", MoneyUnit.of(unit[0]).text(amount)).groups()
    read = float(figure.replace(",", "")) * {"": 1, "million": 1e6, "billion": 1e9}[multiple]
    assert read == pytest.approx(amount * unit[1], rel=0.005, abs=0.5)


def test_only_large_figures_leave_the_unit_of_the_account():
    assert MoneyUnit.of("CHF").scale(4.3e9) == Scale(1e6, "CHF million")
    assert MoneyUnit.of("CHF").scale(4.3e11) == Scale(1e9, "CHF billion")
    assert MoneyUnit.of("TCHF").scale(4.3e6) == Scale(1e3, "CHF million")
    assert MoneyUnit.of("CHF million").scale(310_000) == Scale(1, "CHF million")
    assert MoneyUnit.of("CHF").scale(9000) == Scale(1, "CHF")
    assert MoneyUnit.of(None).scale(4.3e9) == Scale(1e6, "million")


@pytest.mark.parametrize(
    ("unit", "usual"),
    [
        *[("US$ million", "USD"), ("HUF bn", "HUF"), ("SGD m", "SGD"), ("S$ m", "SGD"), ("$m", "USD")],
        *[("TEUR", "EUR"), ("million euros", "EUR"), ("Mio. CHF", "CHF"), ("chfm", "CHF"), ("KWD m", "KWD")],
        *[("million", None), ("MIO", None), ("Kronen", None), ("per country", None), ("", None)],
    ],
)
def test_the_currency_that_a_unit_names(unit, usual):
    assert next(iter(currencies_named(unit)), None) == usual

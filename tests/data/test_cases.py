"""Each awkward account in tests/cases/files gives its values, by itself or once its own advice is pasted."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from nma.data import read_trades
from nma.errors import InputError
from nma.settings import load_settings
from nma.settings.overrides import with_overrides
from nma.store import OutputFolder
from nma_cli.check import check
from tests.data.advice import suggestions

CASES = Path(__file__).parents[1] / "cases" / "files"
REFUSED = {
    "discount-factors": "discount factors, not rates",
    "formula-no-values": "formulas with no saved values",
    "json-indented": "this is JSON",
    "ore-spaces": "spaces do not set columns apart",
    "quarter-labels": "the data is quarterly",
    "sap-period": "a ledger's posting period",
    "toml-multiline-columns": "closed on the line where it opens.*data.curve.columns",
    "year-by-month-grid": "a grid of years by months",
    "year-written-once": "the year is written only once",
}
# The words of the error or warning, and where its first suggestion goes.
ADVISED = {
    "change-column-as-tenor": ("'Change 1M' is not the 1M rate", "data.curve"),
    "client-rate-in-bp": ("looks like basis points", "data.client_rate"),
    "hint-wrong-rate-column": ("'Payments a year', 'Fixed leg", "account.positions"),
    "hint-wrong-tenor": ('"1M" = "CHF1MD"', "data.curve"),
    "positions-decimals-under-percent": ("look like decimals", "account.positions"),
    "positions-ignored-cancelled": ("'Cancelled' is no live trade", "account.positions"),
    "positions-payer-in-description": ("'rec' .24 trades.*'pay' .1 trade", "account.positions"),
    "positions-rival-maturity": ("from column 'Maturity', and not from 'End date'", "account.positions"),
    "long-headings": ("from households .* from companies", "data.client_rate"),
    "one-column-in-decimals": ("the 3M column", "data"),
    "positions-filtered-rows": ("hidden", "account.positions"),
    "positions-pay-fixed": (r"'Pay fixed' \(1 trade, 150.00\)", "account.positions"),
    "rate-valid-from": ("listed only when it changes", "data.client_rate"),
    "utc-first-of-month": ("local midnight written in UTC", "data.volume"),
    "vintages": ("revisions", "data.volume"),
    "volume-credit-sign": ("as a ledger shows credits", "data.volume"),
}


@pytest.fixture
def checked(capsys, tmp_path):
    """What ``nma check --json`` prints, and its error or warnings."""

    def checked(settings):
        try:
            check(settings, OutputFolder(tmp_path), None, as_json=True)
        except InputError as error:
            capsys.readouterr()
            return None, str(error)
        shown = capsys.readouterr()
        return json.loads(shown.out), "\n".join(re.findall("^  warning .*", shown.err, re.MULTILINE))

    return checked


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_the_true_cause(case, tmp_path):
    with pytest.raises(InputError, match=REFUSED[case]):
        check(load_settings(CASES / case / "nma.toml"), OutputFolder(tmp_path), None, as_json=True)


@pytest.mark.parametrize("case", sorted({path.parent.name for path in CASES.glob("*/nma.toml")} - {*REFUSED}))
def test_the_expected_values(case, checked):
    settings = load_settings(CASES / case / "nma.toml")
    values, said = checked(settings)
    if case in ADVISED:
        words, place = ADVISED[case]
        assert re.search(words, said)
        pasted = {f"{place}.{key}": value for key, value in suggestions(said)[0].items()}
        if whole := re.search(r"In full, under \[(\w+)\]: (.*)", said):
            pasted = {f"{whole[1]}.{key}": value for key, value in tomllib.loads(whole[2]).items()}
        settings = with_overrides(settings, pasted)
        values, said = checked(settings)
    assert said == ""

    expected = json.loads((CASES / case / "expected.json").read_text("utf-8"))
    if case == "two-digit-year":  # As its note says.
        old = {"1Y": 7.1, "2Y": 7.2, "5Y": 7.4, "10Y": 7.5}
        expected["curve"] |= dict.fromkeys(("1969-10", "1969-11", "1969-12"), old)
    if settings.account.positions:
        trades = read_trades(settings.account.positions)[0]
        trades = trades[["traded", "matures", "amount", "rate"]].astype({"traded": str, "matures": str})
        values |= {"positions": trades.to_dict("records"), "total": round(trades["amount"].sum(), 6)}
    expected.pop("note", None)
    assert expected and {name: values[name] for name in expected} == expected

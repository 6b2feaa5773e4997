"""Each setting that a message suggests can be pasted as it stands, and then that message is gone."""

import pytest

from nma.data import read_trades
from nma.data.reading.series import read_series
from nma.errors import InputError
from nma.settings.data import Source, TradesSource
from tests.data.advice import suggestions
from tests.data.conftest import as_bytes
from tests.data.market import CURVE, TENORS, VOLUME, long, text, wide, xlsx
from tests.data.test_series import NEEDS_A_SETTING, PLAIN
from tests.data.test_shapes import ABOVE_A_SERIES, TICKERS, midnights, side_by_side
from tests.data.test_trade_kinds import book, rows

LONG = "Monthly interest rate of resident banks on instant access deposits, not seasonally adjusted, from "
CURVES = {
    **{name: content for name, (content, _) in NEEDS_A_SETTING.items()},
    "tickers side by side": xlsx(side_by_side(ABOVE_A_SERIES["over the dates"], TICKERS, 1)),
    "two tenors in a heading": wide(CURVE, ("date", *(f"CHF {tenor} vs 6M" for tenor in TENORS))),
    "serials below a row of years": text(("years:", 1, 5), (), (45351, 1.2, 1.5), (45380, 1.3, 1.6)),
    "two currencies": PLAIN.replace("1Y,5Y", "CHF 1Y,EUR 5Y"),
    "one tenor twice": PLAIN.replace("5Y", "12M"),
    "long, with a stranger": long(CURVE.rename(columns={"2Y": "SARON"})).replace("tenor", "code"),
    "a change": wide(CURVE.assign(**{"Δ 1M": CURVE["1Y"].diff().round(3)})),
    "a stray": wide(CURVE.assign(**{"Spread 3Y": CURVE["10Y"] - CURVE["2Y"]})),
    "one column in decimals": wide(CURVE.assign(**{"3M": CURVE["1Y"] / 100})),
    "half in decimals": wide(CURVE * [0.01, 0.01, 1, 1]),
    "discount factors": wide(1 - CURVE * [0.01, 0.02, 0.05, 0.1]),
}
VOLUMES = {
    "long headings": f'month,"{LONG}households","{LONG}firms"\n2024-01,5,6',
    "quotes, bars and lines in headings": 'month,"a ""b"" | c\\d\ne",f\n2024-01,5,6',
    "equal headings": "month,x,x\n2024-01,5,6",
    "no headings": "2024-01,5,6\n2024-02,5,6",
    "a rate": "month,rate\n2024-01,5",
    "thousands or not": "month;volume\n2024-02;30.304",
    "credits": "month;Saldo\n2024-01;500-",
    "revisions": "date,status,value\n2024-01,first,500\n2024-01,final,501\n2024-02,first,502",
    "vintages": "issued,date,value\n2024-03-05,2024-01,501\n2024-02-05,2024-01,500",
    "two accounts": "date,Konto Nr.,value\n2024-01,A 1,500\n2024-01,B 2,80",
    "midnights": wide(VOLUME, ("date", "volume"), dates=midnights("Europe/Zurich")),
}
BOOKS = {
    "known directions": book(["Receive", "Pay", "Receive"]),
    "signed directions": book(["Receive", "Pay"]).replace(";200;", ";-200;"),
    "only sales": book(["sell", "sell"]),
    "unknown directions": book("HSH").replace(";x", ";S/H"),
    "currencies": book(["CHF", "EUR"]).replace(";x", ";Währung"),
    "cancelled": book(["live", "cancelled", ""]),
    "flag": book(["", "X", ""]),
    "dates of cancellation": book(["", "", "", "2024-03-01", "2024-04-02", "2024-05-03"][::-1]),
    "repeated deal": book([*range(30), 2]),
    "words": book(["REC-1", "PAY-2", "REC-3"]),
    "hidden rows": xlsx(rows([""] * 3), hidden=[3]),
    "unknown headings": text(("inizio", "fine", "importo", "tasso"), ("2024-01", "2029-01", 100, 1.2)),
}
FILES = {
    f"{kind}, {name}": (kind, content)
    for kind, files in (("curve", CURVES), ("volume", VOLUMES), ("book", BOOKS))
    for name, content in files.items()
}


def said(kind, path, table):
    """The error or the first warning, of a source with these keys."""
    try:
        if kind == "book":
            findings = read_trades(TradesSource(file=path, **table))[2]
        else:
            sources = [Source(**keys) for keys in table.get("curve", [{"file": path, **table}])]
            findings = [f for s in sources for f in read_series(path.read_bytes(), "input", s, kind).findings]
    except InputError as error:
        return str(error)
    return next((finding.message for finding in findings if finding.severity == "warning"), "")


def ends_well(kind, path, table, seen):
    """Paste each suggestion in turn, and each that follows. Whether some way leaves nothing to say."""
    message = said(kind, path, table)
    assert message not in seen, f"{table} changed nothing"
    assert not any(words in message for words in ("is called", "are called", "finds no row")), table
    ways = [ends_well(kind, path, table | pasted, [*seen, message]) for pasted in suggestions(message)]
    return not message or any(ways)


@pytest.mark.parametrize("name", FILES)
def test_every_suggestion_makes_progress(tmp_path, name):
    kind, content = FILES[name]
    (path := tmp_path / "input").write_bytes(as_bytes(content))
    assert suggestions(said(kind, path, {}))
    # No setting makes rates of discount factors: their warning stays.
    assert ends_well(kind, path, {}, []) == ("discount factors" not in name)


@pytest.mark.parametrize(("name", "keep"), [("revisions", "last"), ("vintages", "first")])
def test_revisions_are_told_to_keep_the_newer(tmp_path, single, name, keep):
    (path := tmp_path / "input").write_text(VOLUMES[name])
    assert suggestions(said("volume", path, {}))[0] == {"duplicates": keep}
    assert single(VOLUMES[name], duplicates=keep)["2024-01"] == 501


@pytest.mark.parametrize(
    ("headings", "tenors"),
    [
        (["CHF1MD", "CHF3MD", "CHF1YD"], ["1M", "3M", "1Y"]),
        (["US0003M"], ["3M"]),
        (["M03", "Y05"], ["3M", "5Y"]),
        (["Monatsgeld Monate 6"], ["6M"]),
        (["SFSW2 Curncy", "SFSW10 Curncy"], ["2Y", "10Y"]),
        (["CHF1WD"], None),
        (["SARON 30 days"], None),
        (["CHF 5Y vs 6M"], None),
        (["Value"], None),
    ],
)
def test_no_tenor_is_offered_that_its_heading_contradicts(tmp_path, headings, tenors):
    (path := tmp_path / "input").write_text(text(("date", *headings), ("2024-01", *[1.5] * len(headings))))
    offered = dict(zip(tenors, headings, strict=True)) if tenors else {"1Y": "HEADING"}
    assert suggestions(said("curve", path, {})) == [{"columns": offered}]


def test_the_codes_of_a_long_table_are_offered_and_not_its_column_of_values(tmp_path, curve):
    rows = [(day, code, "A", 1.5) for day in ("2024-01-31", "2024-02-29") for code in ("EID2", "EID10")]
    (path := tmp_path / "input").write_text(content := text(("Date", "Code", "Time", "Value"), *rows))
    (offer,) = suggestions(said("curve", path, {}))
    assert curve(content, **offer)["2024-02"] == {24: 1.5, 120: 1.5}


def test_the_snbs_daily_codes_count_years_and_months(curve):
    rows = [("2024-01-31", code, rate) for code, rate in (("J00M3", 1.1), ("J01M6", 1.2), ("J30M0", 1.3))]
    assert curve(text(("Date", "LAUFZEIT", "Value"), *rows)) == {"2024-01": {3: 1.1, 18: 1.2, 360: 1.3}}

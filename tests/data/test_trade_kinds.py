"""Trades of several kinds are not added up in silence, whatever the column is called."""

import pytest

from nma.data import read_trades
from nma.errors import InputError
from nma.settings import AccountSettings
from nma.settings.data import TradesSource
from tests.data.advice import suggestions
from tests.data.conftest import as_bytes
from tests.data.market import text, xlsx

HEADINGS = ("traded", "matures", "amount", "rate")


def rows(cells):
    """Trade i has the amount 100 (i + 1)."""
    trades = [
        (f"2024-{i % 12 + 1:02}", f"2029-{i % 12 + 1:02}", 100 * (i + 1), 1.2) for i in range(len(cells))
    ]
    return [(*HEADINGS, "x"), *((*trade, cell) for trade, cell in zip(trades, cells, strict=True))]


def book(cells):
    return text(*rows(cells), separator=";")


@pytest.fixture
def read(tmp_path):
    """The total, and the warnings."""

    def read(content, account=None, **settings):
        (tmp_path / "book").write_bytes(as_bytes(content))
        source = TradesSource(file=tmp_path / "book", **settings)
        trades, _, findings = read_trades(source, account and AccountSettings(positions=source, **account))
        assert all(finding.severity == "warning" and finding.plain for finding in findings)
        return trades["amount"].sum(), "\n".join(finding.message for finding in findings)

    return read


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        *(("IRS A", "IRS B"), ("H", "S"), ("покупка", "продажа"), ("+", "-"), ("1", "-1")),
        *(("1.0", "-1.0"), ("Fr", "kr"), ("attivo", "annullato"), ("4711", "4712"), ("10.1", "10.2")),
        *(("", "X"), ("2024-12-31", "2024-11-30"), ("TRUE", "FALSE")),
    ],
)
def test_two_groups_are_shown_with_their_totals_until_the_settings_speak(read, usual, other):
    content = book([usual, other, usual, usual])
    total, warning = read(content)
    assert total == 1000
    assert "(3 trades, 800.00)" in warning and f"{other!r} (1 trade, 200.00)" in warning
    assert read(content, select={"x": usual}) == (800, "")
    assert read(content, sign={"x": {usual: 1, other: -1}}) == (600, "")
    assert read(content, ignore="x") == (1000, "")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["D1", "D2", "D2", "D3"], "listed more than once: 'D2' (2 trades, 500.00)"),
        ([*range(1, 100), 2], "listed more than once: '2' (2 trades, 10,200.00)"),
        ([a + b for a in "ABCDEF" for b in "UVWXYZ"] + ["AU"], "more than once: 'AU' (2 trades, 3,800.00)"),
        ([f"Desk {chr(65 + i % 26)}" for i in range(52)], "'Desk Z' (2 trades, 7,800.00)"),
        (["Payer 5Y", "Receiver 2Y", "Receiver 10Y"], "'payer' (1 trade, 100.00)"),
        (["REC-001", "PAY-002", "REC-003"], "'pay' (1 trade, 200.00)"),
        (["", "15.03.2024", "17.03.2024", ""], "'filled' (2 trades, 500.00)"),
    ],
)
def test_other_divisions(read, cells, words):
    assert words in read(book(cells))[1]


@pytest.mark.parametrize(
    "cells",
    [
        ["CHF"] * 4,
        range(1, 5),
        [f"D-{number}" for number in range(50)],
        [12.5, -3.2, 8.1, 0.4],
        ["5Y", "60M", "5Y", "5Y"],
        [f"{month % 12 + 1:02}/17/2024" for month in range(36)],
    ],
    ids=["one label", "row numbers", "deal numbers", "market values", "terms", "value dates"],
)
def test_a_column_that_divides_nothing_is_quiet(read, cells):
    assert read(book(cells))[1] == ""


def test_a_book_with_counterparties_is_read_whole(read):
    total, warning = read(book(["Bank A", "Bank B", "Bank A", "Bank C"]))
    assert total == 1000
    assert 'ignore = ["x"]' in warning


def test_rows_that_a_filter_hides(read):
    content = xlsx(rows([""] * 3), hidden=[3])
    assert "'yes' (1 trade, 200.00)" in read(content)[1]
    assert read(content, select={"(hidden)": "no"}) == (400, "")


def test_subheadings_divide_like_a_column(read):
    header, *trades = rows([""] * 3)
    content = text(header, ("Épargne",), *trades[:2], ("Trading",), trades[2])
    assert "'Trading' (1 trade, 300.00)" in read(content)[1]
    assert read(content, select={"(section)": "epargne"}) == (300, "")


def test_sign_leaves_no_row_to_chance(read):
    sign = {"x": {"H": 1, "S": -1}}
    with pytest.raises(InputError, match="line 4, column 'x': 'Z' has no sign"):
        read(book("HSZ"), sign=sign)
    with pytest.raises(InputError, match="'-200' has a sign of its own"):
        read(book("HSH").replace(";200;", ";-200;"), sign=sign)


def test_selecting_both_directions_does_not_make_payers_investments(read):
    content = book(["Receive", "Pay", "Receive"])
    with pytest.raises(InputError, match=r"sign = \{ x = \{ Receive = 1, Pay = -1 \} \}"):
        read(content)
    assert "several directions, all positive" in read(content, select={"x": ["Receive", "Pay"]})[1]


@pytest.mark.parametrize(
    ("heading", "usual", "other"),
    [
        *(
            ("Status", "Confirmed", "Cancelled"),
            ("Status", "aktiv", "Storniert am 3.4."),
            ("Storno", "", "X"),
        ),
        *(
            ("État", "validé", "Annulée par le desk"),
            ("Cancelled", "N", "Y"),
            ("Terminated", "", "2025-01-31"),
        ),
        *(("Type", "Receive", "Pay"), ("Typ", "Festzinsempfänger", "Festzinszahler"), ("x", "B", "S")),
        *(("Type", "IRS", "IRS PayFix"), ("Sens", "Swap receveur", "Swap payeur"), ("P/R", "P", "P")),
        *(
            ("Ccy", "CHF", "EUR"),
            ("Valuta", "CHF", "SEK"),
            ("Product", "IRS CHF", "IRS USD"),
            ("x", "EUR", "EUR"),
        ),
    ],
)
def test_ignore_lets_no_known_kind_through(read, heading, usual, other):
    content = book([usual, other, usual]).replace(";x", f";{heading}")
    try:
        said = read(content, ignore=heading, account={"unit": "CHF million"})[1]
    except InputError as error:
        said = str(error)
    assert repr(heading) in said and repr(other) in said


@pytest.mark.parametrize(
    "cells",
    [
        ["not cancelled", "new"],
        ["Ron", "Eva"],
        ["pay date adjusted", "short stub"],
        ["Pay float", "Receive fixed"],
    ],
)
def test_ignore_settles_harmless_text(read, cells):
    assert read(book(cells), ignore="x", account={"unit": "CHF million"}) == (300, "")


def test_ignore_settles_directions_only_while_the_signs_follow_them(read):
    content = book(["Receive", "Pay", "Receive", "Pay"]).replace(";200;", ";-200;")
    assert "signs do not follow" in read(content, ignore="x")[1]
    assert read(content.replace(";400;", ";-400;"), ignore="x") == (-200, "")


def wordings(usual, other):
    """Thirty different texts, of which the last has the other direction."""
    names = [a + b + "o" for a in "BDFGKL" for b in "aeiou"]
    return [(other if name == names[-1] else usual).format(name) for name in names]


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
@pytest.mark.parametrize(
    ("receives", "pays"),
    [
        ("REC {} Dec26", "PAY {} Nov30"),
        ("{} Empfänger 5J", "{} Zahler 5J"),
        ("Swap {}, pay float, receive fixed", "Swap {}, receive SARON, pay fixed"),
        ("IRS_RecFix_{}", "IRS_PayFix_{}"),
    ],
)
def test_a_direction_in_free_text_gives_the_signs(read, receives, pays, side):
    content, account = book(wordings(receives, pays)), {"side": side}
    total, warning = read(content, ignore="x", account=account)
    assert total == 46_500 and "(1 trade, 3,000.00)" in warning
    right = 40_500 if side == "deposit" else -40_500
    assert read(content, account=account, **suggestions(warning)[0]) == (right, "")


def test_a_star_gives_no_sign_to_a_new_direction_or_a_cancelled_deal(read):
    sign = {"x": {"*payer*": -1, "*": 1}}
    assert read(book(["IRS 1", "Payer IRS 2"]), sign=sign) == (-100, "")
    for new in ("Zahler 3", "Payer IRS cancelled"):
        with pytest.raises(InputError, match="has no sign"):
            read(book(["IRS 1", new]), sign=sign)


def test_a_direction_in_unknown_words_is_found_among_many_wordings(read):
    assert "'without ontvang' (1 trade, 3,000.00)" in read(book(wordings("{} ontvang", "{} betaal")))[1]

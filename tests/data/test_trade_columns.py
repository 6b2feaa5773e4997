"""Each role of a trade comes from the right column, or a message names the candidates."""

import tomllib

import pandas as pd
import pytest

from nma.data import read_trades
from nma.errors import InputError
from nma.settings import AccountSettings
from nma.settings.data import TradesSource
from tests.data.advice import suggestions

TRADED = ["2021-03-15", "2023-06-20", "2024-09-18", "2025-01-14"]
MATURES = ["2031-03-15", "2028-06-20", "2026-09-18", "2030-01-14"]
AMOUNTS, RATES = [500, 300, 200.5, 100], [0.35, 1.85, 0.7, 0.45]
BOOK = {"Trade date": TRADED, "Maturity": MATURES, "Nominal": AMOUNTS, "Rate (%)": RATES}
RIGHT = [[a[:7], b[:7], c, d] for a, b, c, d in zip(TRADED, MATURES, AMOUNTS, RATES, strict=True)]
PERIOD_STARTS = ["2025-03-15", "2025-06-20", "2025-09-18", "2025-01-14"]
PERIOD_ENDS = ["2026-03-15", "2026-06-20", "2026-09-18", "2026-01-14"]
TENORS, EXCHANGE, YIELDS = ["10Y", "5Y", "2Y", "5Y"], [1.1, 0.98, 0.94, 0.93], [0.5, 0.4, 0.1, 0.42]


def book(without=(), **columns):
    """The sound book, with underscores for the spaces of further headings."""
    kept = {heading: cells for heading, cells in BOOK.items() if heading not in without}
    return kept | {heading.replace("_", " "): cells for heading, cells in columns.items()}


@pytest.fixture
def read(tmp_path):
    """The trades with text for months, the warnings, and the description."""

    def read(columns, /, **settings):
        pd.DataFrame(columns).to_csv(tmp_path / "book.csv", index=False, sep=";")
        account = AccountSettings(positions=TradesSource(file=tmp_path / "book.csv", **settings))
        trades, origin, findings = read_trades(account.positions, account)
        trades = trades.astype({"traded": str, "starts": str, "matures": str})
        return trades, "\n".join(finding.message for finding in findings), origin.description

    return read


def essentials(trades):
    return trades[["traded", "matures", "amount", "rate"]].to_numpy().tolist()


# The columns, the one that is read, and the one that is passed over.
RIVALS = {
    "period": (book(Start_date=PERIOD_STARTS, End_date=PERIOD_ENDS), "Maturity", "End date"),
    "period and tenor": (
        book(["Maturity"], Beginn=PERIOD_STARTS, Ende=PERIOD_ENDS, Laufzeit=TENORS),
        "Laufzeit",
        "Ende",
    ),
    "next coupon": (
        book(["Maturity"], Fälligkeit=PERIOD_ENDS, Endfälligkeit=MATURES),
        "Endfälligkeit",
        "Fälligkeit",
    ),
    "french": (book(["Maturity"], Fin=PERIOD_ENDS, Échéance=MATURES), "Échéance", "Fin"),
    "remaining term": (
        book(["Maturity"], End_date=MATURES, Maturity=["6Y", "3Y", "1Y", "4Y"]),
        "End date",
        "Maturity",
    ),
    "record valid until": (book(End_date=["2099-12-31"] * 4), "Maturity", "End date"),
    "exchange rate": (book(["Rate (%)"], Rate=EXCHANGE, Interest_rate=RATES), "Interest rate", "Rate"),
    "exchange rate of 1": (book(["Rate (%)"], Taux=[1] * 4, Taux_fixe=RATES), "Taux fixe", "Taux"),
    "fixed leg": (book(["Rate (%)"], Rate=EXCHANGE) | {"Fixed leg (%)": RATES}, "Fixed leg (%)", "Rate"),
    "yield": (book(["Rate (%)"], Yield=YIELDS, Coupon=RATES), "Coupon", "Yield"),
    "rendite": (book(["Rate (%)"], Rendite=YIELDS, Zins=RATES), "Zins", "Rendite"),
    "coupon in francs": (book(["Rate (%)"], Coupon=[1750, 5550, 1403, 450], Rate=RATES), "Rate", "Coupon"),
    "unknown heading": (
        book(["Rate (%)"], Rate=RATES, Market_rate=YIELDS, Int_rate=YIELDS),
        "Rate",
        "Market rate",
    ),
    "balance": (book(Balance=[400, 300, 100, 90]), "Nominal", "Balance"),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", RIVALS)
def test_of_two_columns_the_supported_one_is_read_and_both_are_named(read, name, order):
    columns, taken, other = RIVALS[name]
    columns = dict(list(columns.items())[::order])
    trades, warning, _ = read(columns)
    assert essentials(trades) == RIGHT and trades["starts"].equals(trades["traded"])
    assert f"is read from column {taken!r}, and not from" in warning and repr(other) in warning
    trades, warning, _ = read(columns, **suggestions(warning)[0])
    assert essentials(trades) == RIGHT and "is read from" not in warning


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        (book(Amount=[505, 290, 201, 99]), "'Nominal', 'Amount'"),
        (book(End_date=MATURES[::-1]), "'End date', 'Maturity'"),
        (book(Deal_date=TRADED[::-1]), "'Trade date', 'Deal date'"),
        (book(Coupon=YIELDS), "'Rate \\(%\\)', 'Coupon'"),
        (book(["Rate (%)"], Rate=[1] * 4, Fixed_leg=RATES), "'Rate', 'Fixed leg'"),
        (book(["Rate (%)"], Rate=RATES, Coupon=[1, 2, 1, 1]), "'Coupon', 'Rate'"),
    ],
)
def test_two_columns_that_nothing_decides_between_are_refused(read, columns, names):
    with pytest.raises(InputError, match=f"several columns could be .*{names}.*HEADING"):
        read(columns)


@pytest.mark.parametrize(
    "columns",
    [
        book(Tenor=TENORS, End_date=MATURES, Notional=AMOUNTS, Coupon=RATES),
        book(End_date=["2031-03-17", "2028-06-20", "2026-09-21", "2030-01-14"]),
        book(Date=["2025-11-30"] * 4, Valuta=["CHF"] * 4, Notional=[""] * 4),
        book(["Rate (%)"], Rate=RATES, Accrued_interest=[1.2, 0.3, 0.4, 0.1], FX_rate=EXCHANGE),
        book(["Trade date"], Date=["2025-11-30"] * 4, Effective_date=TRADED),
        book(["Trade date"], Datum=TRADED, Settlement_date=["2021-03-17", "2023-06-22", "2024-09-20", ""]),
    ],
)
def test_columns_that_agree_or_mean_something_else_are_quiet(read, columns):
    trades, warning, _ = read(columns)
    assert (essentials(trades), warning) == (RIGHT, "")


def test_the_column_of_every_role_is_named(read):
    description = read(book(Deal_no=list("ABCD"), Value_date=TRADED))[2]
    roles = {"traded": "Trade date", "starts": "Value date", "matures": "Maturity", "amount": "Nominal"}
    for role, heading in (roles | {"rate": "Rate (%)", "deal": "Deal no"}).items():
        assert f"{role} from column {heading!r}" in description


def test_equal_headings_are_named_by_their_place(read, tmp_path):
    (path := tmp_path / "twins.csv").write_text("traded,matures,amount,rate,rate\n2024-01,5Y,9,0.93,1.25")
    with pytest.raises(InputError, match="'column 4', 'column 5'"):
        read_trades(TradesSource(file=path))
    assert read_trades(TradesSource(file=path, columns={"rate": "column 5"}))[0]["rate"].tolist() == [1.25]


@pytest.mark.parametrize(
    ("others", "offered"),
    [
        ({"Zahlungen": [1] * 4, "Festsatz p.a. in Proz.": RATES}, "Festsatz p.a. in Proz."),
        ({"Spread (%)": YIELDS, "FIX_RT": RATES}, "FIX_RT"),
        ({"DV01": YIELDS}, "HEADING"),
        ({"Leg 1 (%)": YIELDS, "Leg 2 (%)": RATES}, "HEADING"),
    ],
)
def test_a_column_is_offered_only_if_it_is_the_one_likely(read, others, offered):
    with pytest.raises(InputError) as refusal:
        read(book(["Rate (%)"]) | others, trade_lag=1)
    assert all(repr(heading) in str(refusal.value) for heading in others)
    whole = tomllib.loads(str(refusal.value).partition("under [account]: ")[2])["positions"]
    assert whole.pop("file").endswith("book.csv")
    assert whole == {"trade_lag": 1, "columns": {"rate": offered}}


@pytest.mark.parametrize("heading", ["Start date", "Effective", "Valuta", "Laufzeitbeginn", "Date d'effet"])
def test_a_forward_start_counts_from_its_start_and_a_spot_lag_does_not(read, heading):
    columns = {
        "Abschluss": ["30.06.2025", "30.12.2024", "14.10.2025", "02.05.2025", "10.03.2025"],
        heading: ["02.07.2025", "06.01.2025", "16.10.2026", "", "15.01.2025"],
        "Tenor": ["5Y", "1Y", "2Y", "3M", "2Y"],
        "Betrag": [1, 2, 3, 4, 5],
        "Zins (%)": [0.5] * 5,
    }
    trades, warning, _ = read(columns, trade_lag=1)
    assert trades[["traded", "starts", "matures", "trade_date", "start_date"]].to_numpy().tolist() == [
        ["2025-05", "2025-05", "2030-05", "2025-06-30", "2025-07-02"],
        ["2024-11", "2024-11", "2025-11", "2024-12-30", "2025-01-06"],
        ["2025-09", "2026-09", "2028-09", "2025-10-14", "2026-10-16"],
        ["2025-04", "2025-04", "2025-07", "2025-05-02", ""],
        ["2025-02", "2025-02", "2026-12", "2025-03-10", "2025-01-15"],
    ]
    assert (warning, set(trades["maturity_date"])) == ("", {""})


def test_a_start_date_alone_stands_for_the_trade_date(read):
    trades, _, description = read(book(["Trade date"], Start=TRADED))
    assert essentials(trades) == RIGHT and trades["starts"].equals(trades["traded"])
    assert set(trades["trade_date"]) == {""} and trades["start_date"].tolist() == TRADED
    assert trades["maturity_date"].tolist() == MATURES and "no trade date" in description


def test_a_plain_date_before_a_forward_start_is_the_trade_date(read):
    trades = read(book(["Trade date"], Date=TRADED, Start=[*TRADED[:3], "2026-01-14"]))[0]
    assert essentials(trades) == RIGHT and trades["starts"].iloc[-1] == "2026-01"


def test_a_start_under_an_unknown_heading_is_pointed_out(read):
    columns = book(Decorrenza=[*TRADED[:3], "2026-01-14"])
    starts, ignore = suggestions(read(columns)[1])[:2]
    assert read(columns, **starts)[0]["starts"].iloc[-1] == "2026-01"
    assert read(columns, **ignore)[1] == ""


@pytest.mark.parametrize(
    "other", [{"Value date": ["2025-11-28"] * 4}, {"Settlement date": MATURES}, {"Valuta": PERIOD_ENDS}]
)
def test_a_date_of_valuation_or_payment_is_no_start(read, other):
    trades, warning, _ = read(book(Maturity=TENORS) | other)
    assert essentials(trades) == RIGHT and trades["starts"].equals(trades["traded"])
    assert f"column {next(iter(other))!r} is not read" in warning


def test_a_trade_cannot_mature_before_its_start(read):
    with pytest.raises(InputError, match=r"line 4.*is before the trade starts"):
        read(book(Start=[*TRADED[:2], "2027-01-01", ""]))


@pytest.mark.parametrize(
    "heading", ["Deal", "Deal #", "TradeID", "Ticket no.", "Geschäftsnummer", "N° de contrat", "Ref"]
)
def test_the_deal_number_stays_text(read, heading):
    deals = ["007", "12345678901234567890", "1e5", "4.10"]
    assert read(book() | {heading: deals})[0]["deal"].tolist() == deals


@pytest.mark.parametrize("other", [{"Nr": [1, 2, 3, 4]}, {"Deal": ["Swap"] * 4}, {"Ref": list("ABCD")}, {}])
def test_row_numbers_and_types_are_no_deal_numbers(read, other):
    assert set(read(book() | other)[0]["deal"]) == {""}


def test_what_was_read_reads_again_from_a_file_and_a_frame(read):
    starts = ["2021-03-17", "", "2025-09-18", "2025-01-16"]
    trades = read(book(Deal=["A1", "", "A3", "A4"], Start=starts), trade_lag=1)[0]
    again, warning, _ = read(trades.rename(columns={"rate": "rate (%)"}))
    assert again.equals(trades) and warning == ""
    framed = read_trades(TradesSource.of_frame(trades, "positions"))[0]
    assert framed.astype({"traded": str, "starts": str, "matures": str}).equals(trades)


def test_scale_brings_francs_to_millions(read):
    francs = [500_000_000, 300_000_000, 200_500_000, 100_000_000]
    assert essentials(read(book(Nominal=francs), scale=0.000001)[0]) == RIGHT


@pytest.mark.parametrize("last", ["2099-12-31", "2199-01-01", "2053-01-14", "2045-01-14"])
def test_a_maturity_far_beyond_the_others_is_named(read, last):
    columns = book(Maturity=[*MATURES[:3], last])
    assert f"{last!r} in line 5" in read(columns)[1]
    assert (read(columns, ignore="Maturity")[1] == "") == (last < "2099")


def test_long_trades_are_quiet_where_they_are_usual(read):
    assert read(book(Maturity=["30Y", "20Y", "15Y", "10Y"]))[1] == ""
    assert read(book(Maturity=["10Y", "3M", "6M", "1Y"]))[1] == ""


@pytest.mark.parametrize("last", ["9999-12-31", "31.12.2999", "31.12.99", "1900-01-01"])
def test_a_placeholder_that_is_no_future_date_is_refused(read, last):
    with pytest.raises(InputError, match=r"line 5.*If it stands for no end"):
        read(book(Maturity=[*MATURES[:3], last]))


def test_a_bad_amount_is_not_told_to_be_left_empty(read):
    with pytest.raises(InputError, match=r"is not a number\. Correct it, or delete the row"):
        read(book(Nominal=[1, 2, 3, "4 Mio"]))

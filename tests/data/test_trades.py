import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nma.errors import InputError

PLAIN = "traded,matures,amount,rate\n2021-01-05,2026-01-05,1500,0.95\n2022-03-31,2024-03-31,-250.5,-0.4\n"
BOOK = [("2021-01", "2026-01", 1500, 0.95), ("2022-03", "2024-03", -250.5, -0.4)]
SAME_BOOK = {
    "plain": PLAIN,
    "german": "Buch per 31.03.2022\n\nNr;Abschluss;Valuta;Fälligkeit;Nominal (CHF);Zinssatz in %\n"
    "1;05.01.2021;07.02.2021;05.01.2026;1.500;0,95\n2;31.03.2022;04.04.2022;31.03.2024;-250,5;-0,4\n"
    "Total;;;;1.249,5;\n".encode("cp1252"),
    "french": "Début;Échéance;Montant;Taux\n;;CHF;%\njanv. 2021;janv. "
    "2026;1'500;0,95\n3/2022;3/2024;(250,5);-0,4",
    "one 31st settles the order": "Trade Date,Maturity Date,Notional,Coupon\n"
    '1/5/2021,1/5/2026,"1,500",0.95%\n3/1/2022,3/31/2024,-250.5,-0.4%',
    "serial dates": "traded,matures,amount,rate\n44201,46027,1500,0.95\n44651,45382,-250.5,-0.4",
    "tenors": "month,maturity,amount,rate\n2021-01,5Y,1500,0.95\n2022-03,24M,-250.5,-0.4",
    "years": "Datum;Laufzeit (Jahre);Betrag;Zins\n2021-01;5;1500;0.95\n2022-03;2;-250.5;-0.4",
    "remarks": PLAIN.replace("rate\n", "rate,desk\n").replace("0.95", '0.95,"Zürich,\nGenève\x00"'),
    "remarks in another code page": PLAIN.replace("rate\n", "rate,desk\n")
    .replace("0.95", "0.95,北京")
    .encode("gbk"),
}


@pytest.mark.parametrize("content", SAME_BOOK.values(), ids=SAME_BOOK)
def test_ordinary_files_need_no_settings(trades, content):
    assert trades(content) == BOOK


def test_equal_trades_both_count(trades):
    assert trades(PLAIN + PLAIN.partition("\n")[2]) == BOOK * 2


def test_a_file_without_trades_is_an_empty_book(trades):
    assert trades("traded,matures,amount,rate\n") == []


def test_our_own_positions_state_their_unit(trades):
    columns = {"month": ["2021-06"], "traded": ["2020-01"], "matures": ["2025-01"], "amount": [1.125]}
    table = pa.table(columns).append_column(
        pa.field("rate", "double", metadata={"unit": "percent a year"}), [[0.03]]
    )
    pq.write_table(table, file := io.BytesIO())
    assert trades(file.getvalue()) == [("2020-01", "2025-01", 1.125, 0.03)]


def test_columns_names_other_headings(trades):
    content = PLAIN.replace("amount", "NOM_AMT")
    with pytest.raises(InputError, match=r"no column could be 'amount'.*NOM_AMT.*columns = "):
        trades(content)
    assert trades(content, columns={"amount": "NOM_AMT"}) == BOOK


@pytest.mark.parametrize(
    ("heading", "one", "other"), [("currency", "CHF", "EUR"), ("Buy/Sell", "buy", "sell")]
)
def test_currencies_and_directions_are_not_added_up(trades, heading, one, other):
    content = (
        PLAIN.replace("rate", f"rate,{heading}")
        .replace("0.95", f"0.95,{one}")
        .replace("-0.4", f"-0.4,{other}")
    )
    with pytest.raises(InputError, match=r"several kinds.*(select|ignore) = "):
        trades(content)
    assert trades(content, select={heading: one}) == BOOK[:1]
    assert trades(content, select={heading: [one, other]}) == BOOK


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2024-03-31", "2022-02-28", "line 3, column 'matures': '2022-02-28' is before the trade"),
        ("2024-03-31", "", "line 3, column 'matures': an empty cell is not a date"),
        ("2022-03-31", "", "line 3: the date is missing"),
        ("2021-01-05", "soon", "line 2: 'soon' is not a date"),
        ("1500", "#N/A", "line 2, column 'amount': '#N/A' is no amount"),
        ("1500", "1.5 Mio", "'1.5 Mio' is not a number"),
        ("1500", "1,500", "line 2: 5 cells stand under 4 headings"),
        ("0.95", "", "line 2, column 'rate': an empty cell is no rate"),
        ("0.95", "95", "too large for percent"),
        ("-0.4", "0.004", "some were percent and some decimals"),
    ],
)
def test_no_trade_is_dropped_or_guessed(trades, old, new, message):
    with pytest.raises(InputError, match=message):
        trades(PLAIN.replace(old, new))


def test_a_name_does_not_make_a_row_a_total(trades):
    with pytest.raises(InputError, match="line 4: the date is missing"):
        trades(PLAIN.replace("rate", "rate,dealer") + ",,100,1.2,Max")


def test_the_rates_decimal_point_does_not_shrink_thousands(trades):
    content = PLAIN.replace("1500", "1.500").replace("-250.5", "-250")
    with pytest.raises(InputError, match="decimal_mark"):
        trades(content)
    assert trades(content.replace("-250", "-250.125"))[0][2] == 1.5


def with_column(heading, one, other):
    lines = PLAIN.splitlines()
    return "".join(f"{line},{cell}\n" for line, cell in zip(lines, (heading, one, other), strict=True))


@pytest.mark.parametrize(
    ("heading", "one", "other", "message"),
    [
        ("B/S", "B", "S", "several kinds"),
        ("Leg", "Receive", "Pay", "several kinds"),
        ("side", "Sell", "Sell", "line 2, column 'side': 'Sell' does not change the amount's sign"),
        ("status", "live", "Cancelled", "line 3, column 'status': 'Cancelled' is no live trade"),
    ],
)
def test_directions_and_cancelled_deals_are_known_by_their_values(trades, heading, one, other, message):
    with pytest.raises(InputError, match=message):
        trades(with_column(heading, one, other))
    assert trades(with_column(heading, one, other), select={heading: [one, other]}) == BOOK


@pytest.mark.parametrize("column", [("rating", "A", "B"), ("side", "buy", "buy"), ("note", "", "")])
def test_other_columns_are_ignored(trades, column):
    assert trades(with_column(*column)) == BOOK


def test_a_remaining_term_is_no_maturity(trades):
    with pytest.raises(InputError, match="no column could be 'matures'"):
        trades("Abschluss;Restlaufzeit (Jahre);Betrag;Zins\n2021-01;2;1500;0.95")


def test_tickets_of_july_belong_to_the_decision_of_june_with_a_trade_lag(trades):
    ticket = "traded,matures,amount,rate\n2025-07-23,2030-07-23,500,0.95"
    assert trades(ticket, trade_lag=1) == [("2025-06", "2030-06", 500, 0.95)]

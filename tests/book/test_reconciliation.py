"""The opening book against the closing book last published, and against the volume."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from nma.book import first_book
from nma.book.reconciliation import trade_lag_hint
from nma.data import load_panel
from nma.errors import InputError
from nma.record import standing
from nma.settings import AccountSettings, load_settings
from tests.accounts import small_account
from tests.book.treasury import QUICK, START, Treasury, warnings_in

MARCH = START + 2


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """January and February are published on fresh exports, and dealt."""
    treasury = Treasury(tmp_path_factory.mktemp("published"))
    for month in (START, START + 1):
        treasury.decide_and_deal(month)
    return treasury


@pytest.fixture
def treasury(published, tmp_path):
    treasury = Treasury(tmp_path)
    treasury.deals = dict(published.deals)
    shutil.copytree(published.out.path, treasury.out.path)
    return treasury


def march_on(treasury, deals):
    treasury.write("positions", deals)
    return treasury.pose(MARCH)


def test_rows_that_the_export_loses_are_named_with_their_amounts(treasury):
    deals = treasury.outstanding(MARCH)
    lost = deals[10:15]
    treasury.write("positions", [deal for deal in deals if deal not in lost])
    results = treasury.publish(MARCH)

    changes = results["book_changes"]
    assert changes[["change", "deal"]].to_numpy().tolist() == [["removed", deal.number] for deal in lost]
    assert changes["difference"].tolist() == pytest.approx([-deal.amount for deal in lost])
    assert changes["maturity_date"].tolist() == [f"{deal.matures}-22" for deal in lost]
    warning = results["validation"].set_index("check").loc["book changes"]
    assert (
        "Removed, 1,693.9 in all: deal S013 (338.8 at 1.627 %, from 2023-01-20 to 2026-01-22)"
        in warning["message"]
    )
    assert warning["plain"] == "Trades in the book differ from 2025-02: 5 removed (CHF 1,694 million)."

    # A later export has lost what matured since, and still changes nothing in this month.
    for month in (MARCH, MARCH + 1):
        treasury.deal(month, 24, 500)
    treasury.write("positions", [deal for deal in treasury.outstanding(MARCH + 2) if deal not in lost])
    assert standing(treasury.out, treasury.pose(MARCH)).status == "current"


def test_tickets_that_are_only_cut_or_numbered_anew_are_no_change(treasury):
    first, second, *rest = treasury.outstanding(MARCH)[5:] + treasury.outstanding(MARCH)[:5]
    halves = [replace(first, number=number, amount=first.amount / 2) for number in ("S200", "S201")]
    assert not warnings_in(march_on(treasury, [*halves, replace(second, number="S202"), *rest]))
    treasury.columns = treasury.columns[1:]
    assert not warnings_in(march_on(treasury, treasury.outstanding(MARCH)))


def test_an_export_from_after_the_month_s_maturities_has_lost_nothing(treasury):
    deals = [deal for deal in treasury.outstanding(MARCH) if deal.matures > MARCH]
    assert not march_on(treasury, deals).inherited.changes


def test_without_deal_numbers_a_changed_trade_is_still_told_from_a_new_one(tmp_path):
    treasury = Treasury(tmp_path, start="")
    treasury.columns = treasury.columns[1:]
    treasury.decide_and_deal(START)
    one, two, three = treasury.outstanding(START)[5:8]
    treasury.correct(one, amount=one.amount + 5)
    treasury.correct(two, rate=two.rate + 0.1)
    treasury.correct(three, matures=three.matures + 12)
    treasury.deal(START - 3, 84, 7)
    treasury.write("positions", treasury.outstanding(START + 1))
    changes = treasury.pose(START + 1).inherited.changes
    assert [each.kind for each in changes] == ["added", "changed", "changed", "changed"]
    assert [each.difference for each in changes] == pytest.approx([7, 5, 0, 0])


def test_an_export_that_lacks_some_of_last_month_s_trades_is_a_warning(treasury):
    *older, latest = treasury.outstanding(MARCH)
    posed = march_on(treasury, [*older, replace(latest, amount=latest.amount - 100)])
    assert "leaves 100.0 of what was due" in warnings_in(posed)["executed trades"]


def test_an_old_export_does_not_turn_executed_trades_back_into_advice(treasury):
    posed = march_on(treasury, treasury.outstanding(START))
    assert posed.inherited.assumed == (START + 1,)
    assert posed.inherited.on_file[START].label("deal").tolist() == ["S097"]
    assert not warnings_in(posed)


def test_advice_that_an_export_passes_over_is_named(treasury):
    treasury.deal(MARCH, 24, 400)
    posed = march_on(treasury, [deal for deal in treasury.outstanding(MARCH + 1) if deal.traded != MARCH - 1])
    assert "Removed" in warnings_in(posed)["book changes"]
    assert "the advice (" in warnings_in(posed)["book changes"]


def test_a_month_that_the_executed_file_no_longer_lists_is_remembered(tmp_path):
    treasury = Treasury(tmp_path)
    shutil.copytree(Path(__file__).parent / "executed-month-dropped", tmp_path, dirs_exist_ok=True)
    treasury.config.write_text(treasury.config.read_text() + QUICK)
    for month, name in (("2025-10", "october"), ("2025-11", "november")):
        treasury.publish(month)
        shutil.copy(tmp_path / f"done-{name}.csv", tmp_path / "done.csv")
    december = treasury.pose("2025-12")
    book = december.inherited.book.to_frame().query("traded >= '2025-10' and source != 'carry'")
    expected = json.loads((tmp_path / "expected.json").read_text())["positions"]
    assert book[["traded", "matures", "amount", "rate"]].to_dict("records") == expected
    assert not warnings_in(december)


def test_a_number_that_is_used_again_for_the_same_amount_is_another_deal(tmp_path):
    treasury = Treasury(tmp_path, ["positions", "executed"])
    for month in (START, START + 1):
        due = treasury.publish(month)["summary"]["due"][0]
        deals = treasury.deal(month, 60, 100), treasury.deal(month, 24, due - 100)
        treasury.write("executed", [replace(deal, number=f"T{row}") for row, deal in enumerate(deals)])
    march = treasury.pose(START + 2)
    assert march.inherited.on_file[START].amount[0] == 100
    assert not warnings_in(march)


def test_a_fresh_export_that_lacks_all_of_last_month_s_trades_is_a_warning(tmp_path):
    treasury = Treasury(tmp_path)
    treasury.publish(START)
    assert not warnings_in(treasury.pose(START + 1))  # The old export is carried on.
    treasury.write("positions", treasury.outstanding(START + 1))
    assert "has no trades of that month" in warnings_in(treasury.pose(START + 1))["executed trades"]


@pytest.mark.parametrize("mend", ["date", "trade lag"])
def test_a_ticket_that_moves_to_another_month_does_not_count_twice(tmp_path, mend):
    treasury = Treasury(tmp_path, ["positions", "executed"])
    ticket = treasury.deal(START + 1, 24, treasury.publish(START)["summary"]["due"][0])
    treasury.write("executed", [ticket])
    treasury.publish(START + 1)
    if mend == "date":
        treasury.write("executed", [replace(ticket, traded=START, starts=START)])
    else:
        small_account(
            tmp_path, treasury.toml.replace('executed.csv", trade_lag = 0', 'executed.csv", trade_lag = 1')
        )
    assert list(treasury.pose(START + 1).inherited.on_file) == [START]


@pytest.mark.parametrize(("factor", "scale"), [(1e6, "0.000001"), (1e3, "0.001"), (1e-3, "1000")])
def test_positions_in_another_unit_are_refused_with_the_scale_that_mends_them(treasury, factor, scale):
    for exported in (MARCH, START):
        treasury.write("positions", treasury.outstanding(exported), factor)
        with pytest.raises(InputError, match=f"set scale = {scale} for") as refusal:
            treasury.pose(MARCH)
    line = str(refusal.value).partition("[account]: ")[2]
    small_account(treasury.folder, re.sub("positions = .*", lambda _: line, treasury.toml))
    assert not warnings_in(treasury.pose(MARCH))


def test_executed_trades_in_francs_are_refused(tmp_path):
    treasury = Treasury(tmp_path, ["positions", "executed"])
    treasury.write("executed", [treasury.deal(START, 24, 400)], 1e6)
    for month in (START, START + 1):
        with pytest.raises(
            InputError, match=r"executed\.csv: the executed trades of 2025-01 .* scale = 0\.000001 "
        ):
            treasury.pose(month)


def test_a_book_that_is_doubled_halved_of_the_wrong_sign_or_empty_is_refused(treasury):
    for factor, remedy in ((2, "complete"), (0.5, "complete"), (-1, "signs")):
        treasury.write("positions", treasury.outstanding(MARCH), factor)
        with pytest.raises(InputError, match=remedy):
            treasury.pose(MARCH)
    with pytest.raises(InputError, match=r"positions\.csv"):
        march_on(treasury, [])


def test_a_backtest_does_not_start_from_an_export_that_lacks_the_trades_since_matured(treasury):
    settings = load_settings(treasury.config)
    panel = load_panel(settings.data, treasury.out.downloads)
    treasury.write("positions", treasury.outstanding(MARCH))
    for first in (START + 1, START - 30):
        with pytest.raises(InputError, match=f"lacks the trades that have matured since {first}"):
            first_book(settings, panel, first)
    treasury.write("positions", treasury.deals.values())
    assert first_book(settings, panel, START).book.total == pytest.approx(treasury.volume["2024-12"])


def test_the_trade_lag_is_offered_as_the_whole_line_of_its_file():
    account = AccountSettings(positions={"file": "book.csv", "unit": "percent"})
    (note,) = trade_lag_hint(account)
    whole = 'positions = { file = "book.csv", unit = "percent", trade_lag = 1 }'
    assert note.message.endswith(f"In full, under [account]: {whole}")

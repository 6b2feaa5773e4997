import pandas as pd
import pytest

from nma.basics.months import describe_months
from nma.errors import InputError
from nma.record import months_to_redo
from tests.accounts import inherited_book, output_of, published_month, small_account, solved_month

CARRIED = '[account]\nstart = "2025-01"\nstart_volume = 30000\n'
WITH_EXECUTED = CARRIED + 'executed = { file = "done.csv", unit = "percent" }\n'


def messages(inherited, severity):
    return " ".join(f.message for f in inherited.findings if f.severity == severity)


def test_a_stand_alone_month_starts_on_the_opening_mix_without_a_volume_change(tmp_path):
    problem = solved_month(small_account(tmp_path, "[account]\nstart_volume = 30000"), "2025-06").problem
    assert problem.ladder == pytest.approx([875] * 24 + [250] * 36)
    assert problem.volume_changes[0] == 0


def test_a_month_inherits_the_positions_of_the_one_before(tmp_path):
    config = small_account(tmp_path, CARRIED)
    published_month(config, "2025-01")
    february = published_month(config, "2025-02")
    march = inherited_book(config, "2025-03")

    pd.testing.assert_frame_equal(march.book.to_frame(), february["positions"].drop(columns="month"))
    assert "2025-01 to 2025-02 are only assumed" in messages(march, "note")
    assert not march.stale


def test_missing_months_are_named_with_the_command_that_fills_them(tmp_path):
    config = small_account(tmp_path, CARRIED)
    published_month(config, "2025-01")
    with pytest.raises(
        InputError, match=r"2025-02 to 2025-04 have not.*backfill --from 2025-02 --to 2025-04"
    ):
        inherited_book(config, "2025-05")
    with pytest.raises(InputError, match=r"before \[account\] start"):
        inherited_book(config, "2024-12")


def test_executed_trades_override_a_published_month_and_the_rest_is_carried(tmp_path):
    published_month(small_account(tmp_path, CARRIED), "2025-01")
    (tmp_path / "done.csv").write_text("traded,matures,amount,rate\n2025-01-31,2028-01-31,800,2.5\n")
    february = inherited_book(small_account(tmp_path, WITH_EXECUTED), "2025-02")

    trades = february.book.to_frame().query("traded == '2025-01'")
    assert dict(zip(trades["matures"], trades["amount"], strict=True)) == pytest.approx(
        {"2028-01": 800, "2025-02": 75}
    )
    assert trades["rate"].iloc[0] == 2.5
    assert february.assumed == ()
    assert "leaves 75.0" in messages(february, "warning")


def test_months_decided_on_a_book_that_has_changed_are_stale(tmp_path):
    for month in ("2025-01", "2025-02", "2025-03"):
        published_month(small_account(tmp_path, CARRIED), month)
    (tmp_path / "done.csv").write_text("traded,matures,amount,rate\n2025-01,2031-01,875,2.5\n")
    config = small_account(tmp_path, WITH_EXECUTED)

    april = inherited_book(config, "2025-04")
    assert list(map(str, april.stale)) == ["2025-02", "2025-03"]
    assert "nma backfill --from 2025-02 --to 2025-04" in messages(april, "warning")
    assert months_to_redo(output_of(config), solved_month(config, "2025-01"), corrected=True) == [
        f"Now stale: {describe_months(april.stale)}, decided on another book than 2025-01 leaves.",
        f"Redo that with `nma backfill --from {april.stale[0]} --to {april.stale[-1]}`.",
    ]


def test_a_revised_volume_leaves_the_published_months_standing(tmp_path):
    config = small_account(tmp_path, '[account]\nstart = "2025-01"')
    january = published_month(config, "2025-01")
    volume = pd.read_csv(tmp_path / "synthetic-volume.csv", index_col=0)
    volume.loc["2025-01"] += 50
    volume.to_csv(tmp_path / "synthetic-volume.csv")

    february = inherited_book(config, "2025-02")
    assert not february.stale
    assert february.book.total == pytest.approx(january["summary"]["volume"][0])
    assert "The difference is part of what is traded" in messages(february, "warning")


def test_a_book_is_not_carried_into_another_unit(tmp_path):
    published_month(small_account(tmp_path, CARRIED), "2025-01")
    config = small_account(tmp_path, CARRIED.replace("30000", "30"))
    with pytest.raises(InputError, match=r"30,000\.0, which is now 30\.0.*backfill --from 2025-01"):
        inherited_book(config, "2025-02")
    published_month(config, "2025-01")
    assert not messages(inherited_book(config, "2025-02"), "warning")


@pytest.mark.parametrize("key", ["positions", 'start = "2025-01"\nexecuted'])
def test_a_coupon_far_from_the_curve_of_its_time_is_a_warning(tmp_path, key):
    config = small_account(tmp_path, f'[account]\n{key} = {{ file = "book.csv", unit = "percent" }}')
    quote = pd.read_csv(tmp_path / "synthetic-curve.csv", index_col=0).loc["2025-01", "10Y"]
    for rate, warned in ((quote, False), (quote / 100, True)):
        amount = 24000 if key == "positions" else 875
        (tmp_path / "book.csv").write_text(f"traded,matures,amount,rate\n2025-01,10Y,{amount},{rate}\n")
        assert ("Check their unit" in messages(inherited_book(config, "2025-02"), "warning")) == warned


def test_published_positions_serve_as_a_positions_file_and_as_an_executed_file(tmp_path):
    carried = small_account(tmp_path / "a", '[account]\nstart = "2025-01"')
    published_month(carried, "2025-01")
    path = output_of(carried).of("2025-01") / "positions.parquet"
    expected = inherited_book(carried, "2025-02").book.to_frame().iloc[:, :5]

    for name, account in {
        "b": f"positions = '{path}'",
        "c": f"start = '2025-01'\nexecuted = '{path}'",
    }.items():
        inherited = inherited_book(small_account(tmp_path / name, f"[account]\n{account}"), "2025-02")
        pd.testing.assert_frame_equal(inherited.book.to_frame().iloc[:, :5], expected)
        assert not messages(inherited, "warning")


def test_positions_far_from_the_volume_are_a_warning_and_none_at_all_an_error(tmp_path):
    (tmp_path / "book.csv").write_text("traded,matures,amount,rate\n2024-01,2026-01,20000,2.5\n")
    config = small_account(tmp_path, '[account]\npositions = { file = "book.csv", unit = "percent" }')
    assert "the positions total 20,000.0" in messages(inherited_book(config, "2025-06"), "warning")
    with pytest.raises(InputError, match=r"book\.csv: no position is traded before 2023-06"):
        inherited_book(config, "2023-06")


def test_a_lagged_volume_is_last_month_s_and_is_dated_so(tmp_path):
    results = published_month(small_account(tmp_path, "[data]\nvolume_lag = 1"), "2025-06")
    volume = pd.read_csv(tmp_path / "synthetic-volume.csv", index_col=0)["volume"]
    assert results["positions"]["amount"].sum() == pytest.approx(volume["2025-05"])
    assert results.manifest["input_dates"] == {
        "curve": "2025-06",
        "volume": "2025-05",
        "client_rate": "2025-06",
    }


def test_an_opening_tranche_without_a_quote_is_named(tmp_path):
    config = small_account(tmp_path, '[account]\nopening_mix = { "10Y" = 1 }')
    assert "tranches of 2015-06 to 2015-12, so" in messages(inherited_book(config, "2025-06"), "note")
    curve = pd.read_csv(tmp_path / "synthetic-curve.csv", index_col=0)
    curve.loc["2017-03", "10Y"] = None
    curve.drop("2017-08").to_csv(tmp_path / "synthetic-curve.csv")
    assert "2015-12, 2017-03, 2017-08, so" in messages(inherited_book(config, "2025-06"), "warning")

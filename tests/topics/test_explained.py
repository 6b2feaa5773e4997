"""The split of the income, the bridge, the change of the advice and the net position, by hand."""

import copy
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from nma import plan, read_results
from nma.basics.months import parse_month
from nma.book import Book, Market
from nma.model import Curve
from nma.record import read_history, standing
from nma.reports.history import history_page
from nma.reports.income import month_bridge, why_advice_changed
from nma.reports.month_view import MonthView
from nma.reports.rate_risk import risk_sentences
from nma.store import OutputFolder, Results
from nma.total import read_accounts, total_results
from nma_cli.report import total
from tests.accounts import output_of, posed_month, published_month, small_account
from tests.topics.test_net_loss import gains_by_hand

MONTHS = pd.period_range(end="2025-03", periods=40, freq="M")
SETTINGS = """
[data]
curve = "curve.csv"
volume = "volume.csv"
client_rate = "client.csv"
[account]
name = "{side}"
side = "{side}"
start = "2025-01"
opening_mix = {{ 2Y = 1 }}
{account}
[trading]
maturities = ["1Y", "2Y"]
limits = {limits}
[model]
branch_months = []
horizon = 36
[decision]
rule = "unstressed"
[benchmarks]
house = {{ {house} = 1 }}
[risk]
tier1 = 200
category = "wholesale"
"""


def account(folder, side="deposit", house="1Y", limits=500, account="", more=""):
    """1,200 in a 2Y ladder at 2%, with 1Y at 1%. Then rates rise and invert, and the volume grows by 60."""
    one, two = [1.0] * 38 + [4.0, 4.0], [2.0] * 38 + [3.0, 3.0]
    series = {
        "curve": {"1Y": one, "2Y": two, "5Y": two, "10Y": two},
        "volume": {"volume": [1200.0] * 38 + [1260.0] * 2},
        "client": {"rate": [0.5] * 38 + [0.75] * 2},
    }
    folder.mkdir(exist_ok=True)
    for name, columns in series.items():
        pd.DataFrame({"month": MONTHS, **columns}).to_csv(folder / f"{name}.csv", index=False)
    return small_account(
        folder, SETTINGS.format(side=side, house=house, limits=limits, account=account) + more
    )


@pytest.fixture(scope="module", autouse=True)
def outlook_without_later_decisions():
    """They take most of a month's time, and no figure here depends on them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nma.outlook.forecast.planned_trades", lambda *given: np.zeros((given[-1].months, 3)))
        yield


@pytest.fixture(scope="module")
def sides(tmp_path_factory):
    """By side, its settings and its first two months. A deposit goes for the higher rate, a mortgage not."""
    configs = {side: account(tmp_path_factory.mktemp(side), side) for side in ("deposit", "mortgage")}
    return {
        side: (c, *(published_month(c, m) for m in ("2025-01", "2025-02"))) for side, c in configs.items()
    }


def by_cause(table, column):
    return dict(zip(table["cause"], table[column], strict=True))


def test_the_split_by_hand(sides):
    # In February the house mix has 1,100 at 1% and 160 at 4%: 17.4 a year. The clients get 9.45.
    interest = {"deposit": 1150 * 0.02 + 110 * 0.04, "mortgage": 1100 * 0.02 + 50 * 0.01 + 110 * 0.03}
    for side, sign in (("deposit", 1), ("mortgage", -1)):
        split, summary = (sides[side][2][name].iloc[0] for name in ("income_split", "summary"))
        assert split["transfer_price"] == approx(17.4 / 12.6)
        assert split["sales"] == approx(sign * (17.4 - 9.45))
        assert split["treasury"] == approx(sign * (interest[side] - 17.4))
        assert split["sales"] + split["treasury"] == approx(summary["margin"] * summary["volume"] / 100)


def test_the_bridge_by_hand(sides):
    rate = (1150 * 2 + 50 * 1) / 1200  # of the mortgage's funding in January
    expected = {
        "deposit": [-1260 * 0.25, 0, 110 * (4 - 2), 60 * 1.5, 0],
        "mortgage": [1260 * 0.25, 50 * (2 - rate), -110 * (3 - rate), 60 * (0.5 - rate), 0],
    }
    for side, (_, january, february) in sides.items():
        bridge, (then, now) = february["bridge"], (each["summary"].iloc[0] for each in (january, february))
        assert "bridge" not in january
        assert bridge["cause"].tolist() == ["client rate", "matured", "new trades", "volume", "corrections"]
        assert (100 * bridge["income"]).tolist() == approx(expected[side], abs=1e-9)
        assert 100 * bridge["income"].sum() == approx(now["margin"] * 1260 - then["margin"] * 1200)
        assert bridge["margin_bp"].sum() == approx(100 * (now["margin"] - then["margin"]))


def test_the_pages_give_changes_before_rounding(sides):
    february = MonthView(sides["deposit"][2])  # The margin goes from 1.50 to 1.42.
    assert list(map(str, month_bridge(february).grid().rows[-1])) == ["In all", "-0.050", "-7.5"]


def test_the_inverted_curve_changed_the_advice(sides):
    for side, change in (("deposit", -1), ("mortgage", 1)):
        changes = by_cause(sides[side][2]["advice_change"], "change")
        assert changes == approx({"book": 0, "curve": change, "estimates": 0, "settings": 0, "trees": 0})
    sentence = why_advice_changed(MonthView(sides["deposit"][2]))
    assert "1.0 shorter than in 2025-01; the largest cause is the curve (-1.0 years)" in sentence


def test_a_gap_other_trades_and_other_settings_since_the_last_month(sides, tmp_path):
    shutil.copytree(output_of(sides["deposit"][0]).of(parse_month("2025-01")), tmp_path / "out" / "2025-01")
    tickets = "traded,matures,amount,rate\n2025-01,2027-01,50,2.1\n2025-02,2026-02,110,4\n"
    (tmp_path / "executed.csv").write_text(tickets)
    march = published_month(
        account(tmp_path, limits=[10, 500], account='executed = "executed.csv"'), "2025-03"
    )
    assert march["bridge"]["since"].tolist() == ["2025-01"] * 5
    incomes = by_cause(march["bridge"], "income")
    assert incomes["corrections"] == approx(50 * 0.1 / 100)
    assert incomes["new trades"] == approx((120 * (4 - 2) + 40 * (3 - 2)) / 100)
    assert sum(incomes.values()) == approx(march["summary"]["margin"][0] * 12.6 - 18)
    changes = by_cause(march["advice_change"], "change")
    assert (changes["curve"], changes["settings"]) == approx((-1, 0.8))


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
def test_the_net_position_by_hand(sides, side):
    month, today = sides[side][2], parse_month("2025-02")
    market = Market(today, Curve.of({12: 4.0, 24: 3.0}), 1260, None)
    matures = today.ordinal + np.arange(1, 13)
    house = Book(matures - 12, matures, np.array([100.0] * 11 + [160]), np.array([1.0] * 11 + [4]))
    book, reference = (gains_by_hand(each, market, side) for each in (Book.of(month["positions"]), house))
    table, risk = month["net_position"], month["risk"].iloc[0]
    for name, gains in {"book": book, "reference": reference, "net": book - reference}.items():
        assert table[name].to_numpy() == approx(gains)
    assert table["book"].to_numpy() == approx(month["shocks"]["change"].to_numpy())
    assert risk["tier1_value_share"] == approx((reference - book).max() / 200)
    assert risk["tier1_income_share"] == approx(-month["income"]["change"].min() / 200)
    assert risk["reference_life"] == approx((100 * 66 + 160 * 12) / 1260 / 12)

    # Nothing in the house mix outlasts the first key rate, and the key rates add up to a parallel move.
    one_bp = month["net_basis_point"]
    assert one_bp["reference"].tolist() == approx([(reference[0] - reference[1]) / 350, 0, 0], rel=1e-3)
    assert one_bp["net"].sum() == approx((table["net"][0] - table["net"][1]) / 350, rel=1e-3)
    text = " ".join(risk_sentences(MonthView(month)))
    assert ("4 on the core, or 2 on the whole volume" in text) == (side == "deposit")
    assert f"value is {(reference - book).max() / 200:.1%}" in text


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
def test_an_account_that_trades_its_house_mix_has_no_treasury_income_and_no_net_position(tmp_path, side):
    config = account(tmp_path, side, house="2Y", limits=[0, 500], more="max_net_loss = 0")
    for name in ("2025-01", "2025-02"):
        month = published_month(config, name)
        assert month["income_split"]["treasury"][0] == approx(0, abs=1e-9)
        assert [*month["net_position"]["net"], *month["net_basis_point"]["net"]] == approx([0] * 9, abs=1e-9)
        assert month["validation"].query("check == 'net loss'")["severity"].tolist() == ["passed"]


def test_the_cost_of_the_limit_by_hand_and_a_desk_that_breaks_it(tmp_path):
    # A limit of zero holds the desk to the house mix's 100 for 1Y. It loses 1% on that for two years.
    config = account(tmp_path, account='executed = "executed.csv"', more="max_net_loss = 0")
    config.write_text(config.read_text().replace('{ "2Y" = 1 }', '{ "1Y" = 1 }'))
    (tmp_path / "executed.csv").write_text("traded,matures,amount,rate\n2025-01,2027-01,100,2\n")
    month = published_month(config, "2025-01")
    assert month["decision"]["amount"].tolist() == approx([100, 0, 0], abs=1e-6)
    discount = Curve.of({12: 1.0, 24: 2.0}).discount(np.arange(1, 37))
    assert month["risk"]["net_loss_cost"][0] == approx(100 * 0.01 / 12 * discount[:12].sum())
    assert "the limit on the net loss" in month["execution_summary"]["breaches"][0]
    assert month["validation"].query("check == 'net loss'")["severity"].tolist() == ["warning"]


def test_the_history_adds_up_a_twelfth_of_each_month(sides):
    # The treasury earns 12 a year in January and 10 in February, and sales 6 and 7.95.
    page = history_page(read_history(output_of(sides["deposit"][0])))
    assert "adds up to +CHF 1.83 million, and that of sales to +CHF 1.16 million" in page


def test_the_total_adds_up_the_split_the_bridge_and_the_net_position_and_has_a_workbook(sides, tmp_path):
    outs = [output_of(config).path for config, *_ in sides.values()]
    for month in ("2025-01", "2025-02"):
        total(outs, parse_month(month), OutputFolder(tmp_path))
    both, (deposit, mortgage) = read_results(tmp_path / "total"), (each[2] for each in sides.values())
    assert both["income_split"][["sales", "treasury"]].to_numpy().tolist() == [approx([0, 27.4 - 25.8])]
    assert both["bridge"]["income"].sum() == approx(1.6 - 0.5)
    for table in ("net_position", "net_basis_point"):
        assert both[table]["net"].tolist() == approx(
            (deposit[table]["net"] + mortgage[table]["net"]).tolist()
        )
    assert both["summary"]["tier1_value_share"][0] == approx(-both["net_position"]["net"].min() / 200)

    workbook = CalamineWorkbook.from_path(tmp_path / "total.xlsx")
    assert workbook.get_sheet_by_name("Net trades").to_python()[1][:4] == [
        "1Y",
        "invest",
        approx(110),
        "2026-02",
    ]
    assert {"bridge", "income_split", "net_position"} <= set(workbook.sheet_names)


def test_a_total_leaves_out_what_an_account_lacks_and_warns_of_other_floors(sides):
    def changed(account, start, *dropped):
        manifest, tables = copy.deepcopy(account.results.manifest), account.results.tables
        manifest["settings"]["risk"]["floor_bp"] = {"start": start, "rise": 3}
        kept = {name: table for name, table in tables.items() if name not in dropped}
        return replace(account, results=Results(kept, manifest))

    deposit, mortgage = read_accounts([output_of(config).path for config, *_ in sides.values()], None)
    both = total_results([changed(deposit, -100), changed(mortgage, -150, "bridge", "net_position")])
    assert not {"bridge", "net_position"} & set(both)
    assert both["validation"].query("check == 'total'")["subject"].tolist() == [
        "shocks",
        "net position",
        "bridge",
    ]


def test_a_proposal_past_the_limit_is_named(tmp_path):
    config = account(tmp_path, house="2Y", more="max_net_loss = 0.1")
    broken = plan(config, "2025-01", propose="1Y=50")["breaches"]
    assert broken[["strategy", "breach", "allowed"]].to_numpy().tolist() == [["proposal", "net loss", 0.1]]


def test_a_month_stays_current_until_its_reference_book_opens_in_another_month(sides):
    config = sides["deposit"][0]
    assert standing(output_of(config), posed_month(config, "2025-02")).status == "current"
    moved = config.with_name("moved.toml")
    moved.write_text(config.read_text().replace("2025-01", "2025-02"))
    changes = standing(output_of(config), posed_month(moved, "2025-02")).changes
    assert "The reference book opens in 2025-02, and no longer in 2025-01." in changes


def test_a_house_mix_older_than_the_curve_is_warned_of(tmp_path):
    # 38 of the 120 tranches have a curve.
    findings = published_month(account(tmp_path, house="10Y"), "2025-01")["validation"].set_index("check")
    assert "missing for 68% of the house mix" in findings["plain"]["transfer price"]
    assert "runs 5.04 years, longer than the standardised limit of 2." in findings["plain"]["reference life"]

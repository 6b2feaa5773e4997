"""The risk tables and the warnings of whole months."""

from dataclasses import replace
from math import exp

import pandas as pd
import pytest

from nma.topics import month_results
from tests.accounts import small_account, solved_month

MONTH = "2025-06"
QUICK = "[decision]\nscenarios = { flat = [0, 0, 0] }\n"


def month(folder, toml=""):
    return month_results(solved_month(small_account(folder, QUICK + toml), MONTH))


def findings(results, severity):
    """Apart from two that every month here has: the synthetic volume's run-off, and the one flat scenario."""
    rows = results["validation"].query("severity == @severity and check not in ('run-off', 'mild scenarios')")
    return dict(zip(rows["check"], rows["message"], strict=True))


def one_bond(folder, side, months):
    """A constant volume of 1,200, all of it in one position."""
    folder.mkdir(exist_ok=True)
    dates = pd.period_range("2016-01", MONTH, freq="M")
    pd.DataFrame({"month": dates, "volume": 1200}).to_csv(folder / "constant.csv", index=False)
    (folder / "book.csv").write_text(f"traded,matures,amount,rate\n2024-01,{dates[-1] + months},1200,1.5\n")
    return month(
        folder, f'[data]\nvolume = "constant.csv"\n[account]\nside = "{side}"\npositions = "book.csv"'
    )


@pytest.mark.parametrize(("side", "sign"), [("deposit", 1), ("mortgage", -1)])
def test_a_one_bond_account_by_hand(tmp_path, side, sign):
    results = one_bond(tmp_path, side, months=1)
    risk, rate = results["risk"].iloc[0], results["curves"]["rate"][0]
    value = sign * 1201.5 * (1 + rate / 100) ** -0.0417
    assert (risk.average_maturity, risk.longest_maturity, risk.transfer_price) == pytest.approx(
        (1 / 12, 1 / 12, 1.5)
    )
    assert risk.economic_value == pytest.approx(value)
    assert results["shocks"]["change"][0] == pytest.approx(value * (exp(-0.0175 * 0.0417) - 1))
    assert risk.worst_shock == ("short up" if side == "deposit" else "short down")
    up = results["income"].iloc[0]
    assert (up.book, up.clients, up.change) == pytest.approx((sign * 19.25, sign * -10.5, sign * 8.75))
    assert risk.pass_through_source == "default"


def test_a_plain_month_has_no_warning_and_its_tables_add_up(tmp_path):
    results = month(tmp_path, "[account]\nstart_volume = 900\n[data]\nvolume_lag = 1")
    assert not findings(results, "warning")
    assert "before 2026-06" in findings(results, "note")["shortest maturity"]
    ladder, history = results["ladder"], results["history"]
    assert (ladder["before"].sum(), ladder["after"].sum(), ladder["after"][0]) == pytest.approx((900, 900, 0))
    added = ladder.set_index("matures").eval("after - before").iloc[1:]
    trades = results["decision"].query("amount != 0").set_index("matures")["amount"]
    assert added[added.abs() > 1e-9].to_dict() == pytest.approx(trades.to_dict())
    assert results["repricing"]["principal"].sum() == pytest.approx(900)
    assert results["liquidity"]["maturing"].tolist() == ladder["after"][1:13].tolist()
    assert history["volume"].tail(2).tolist() == pytest.approx([900, float("nan")], nan_ok=True)
    assert history["observed"].iloc[-1] == MONTH


def test_tight_limits_warn_of_the_carry_and_the_penalty(tmp_path):
    results = month(tmp_path, "[account]\nstart_volume = 24000\n[trading]\nlimits = 50")
    warnings = findings(results, "warning")
    assert warnings["carry"].startswith("Hold CHF 350 million for a month")
    assert f"CHF {results['bounds']['lower_penalty'][0]:,.0f} million" in warnings["excess penalty"]


def test_the_rest_of_a_lot_is_only_a_note(tmp_path):
    results = month(tmp_path, "[account]\nstart_volume = 24000\n[trading]\nlot_size = 30")
    assert "Hold CHF 10 million" in findings(results, "note")["carry"]
    assert not findings(results, "warning")


@pytest.mark.parametrize(("side", "verb"), [("deposit", "borrow"), ("mortgage", "invest")])
def test_an_outflow_above_what_matures_warns_twice(tmp_path, side, verb):
    (tmp_path / "book.csv").write_text("traded,matures,amount,rate\n2024-01,2028-01,40000,1.5\n")
    warnings = findings(month(tmp_path, f'[account]\nside = "{side}"\npositions = "book.csv"'), "warning")
    assert warnings["carry"].startswith("Borrow" if side == "deposit" else "Hold")
    assert "is over 99%. It passes the limit of 25% in 2025-07" in warnings["shortfall"]
    assert f"Be ready to {verb}" in warnings["shortfall"]
    assert "1M or 3M" in warnings["shortfall"]


@pytest.mark.parametrize(
    ("toml", "check", "remedy"),
    [
        ("[trading]\nmax_average_maturity = 1", "maturity cap", "as short as the limits allow"),
        (
            '[account]\nopening_mix = { "10Y" = 1 }\n[risk]\nmax_shortfall_chance = 0.001',
            "shortfall",
            "Be ready to borrow",
        ),
        ("[model]\nhorizon = 60", "horizon", "Set [model] horizon to 120"),
        ('[account]\nunit = "EUR m"', "currency", 'currency = "EUR"'),
        ('[account]\nunit = "US$ million"', "currency", 'currency = "USD"'),
    ],
)
def test_each_cause_gives_its_one_warning(tmp_path, toml, check, remedy):
    warnings = findings(month(tmp_path, toml), "warning")
    assert list(warnings) == [check]
    assert remedy in warnings[check]


def test_a_wide_gap_warns(tmp_path):
    solved = solved_month(small_account(tmp_path, QUICK), MONTH)
    upper = replace(
        solved.optima["upper"], values=solved.optima["lower"].values + 11 * solved.problem.basis_point
    )
    results = month_results(replace(solved, optima={**solved.optima, "upper": upper}))
    assert "11.0 bp a year apart" in findings(results, "warning")["gap"]


def test_a_one_month_maturity_needs_no_note_on_early_outflows(tmp_path):
    results = month(tmp_path, '[trading]\nmaturities = ["1M", "1Y"]\nlimits = "50%"')
    assert "shortest maturity" not in set(results["validation"]["check"])

"""The market value: a trade at today's rate is worth par on any curve."""

import numpy as np
import pandas as pd
import pytest

from nma.backtest.comparison import monthly_figures
from nma.backtest.simulation import BacktestInputs
from nma.book import Book, Desk
from nma.book.valuation import market_value
from nma.data import Panel
from nma.model import Curve
from nma.settings import Settings, TradingSettings

TODAY = pd.Period("2025-01", "M")
FLAT = Curve.of({12: 3.0, 120: 3.0})


def book_of(*rows):
    """From the months until each deal starts and matures, its amount and its rate."""
    frame = pd.DataFrame(rows, columns=["starts", "matures", "amount", "rate"])
    months = {name: [TODAY + ahead for ahead in frame[name]] for name in ("starts", "matures")}
    return Book.of(frame.assign(traded=TODAY, **months))


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
@pytest.mark.parametrize("day_count", ["30/360", "ACT/360"])
def test_a_trade_at_today_s_rate_is_worth_par_on_any_curve(side, day_count):
    random, desk = np.random.default_rng(0), Desk(side, TradingSettings(spread_bp=0, day_count=day_count))
    for _ in range(20):
        curve = Curve.of(dict(zip((1, 12, 60, 120, 360), random.uniform(-1, 8, 5), strict=True)))
        book = desk.deal(TODAY, curve, random.integers(1, 361, 6).tolist(), random.uniform(-1e3, 1e4, 6))
        assert desk.unrealised_gain(book, TODAY, curve) == pytest.approx(0, abs=1e-7)


def test_a_coupon_above_the_curve_is_worth_its_annuity():
    annuity = (1 - 1.0025**-60) / 0.0025
    assert market_value(book_of((0, 60, 1200, 4.0)), TODAY, FLAT) == pytest.approx(1200 + annuity)


def test_a_forward_start_is_worth_its_extra_interest_from_the_start():
    annuity = (1.0025**-12 - 1.0025**-36) / 0.0025
    assert market_value(book_of((12, 36, 1200, 4.0)), TODAY, FLAT) == pytest.approx(annuity)


@pytest.mark.parametrize(("rates", "mix"), [((3.0, 3.0), {24: 0.5, 120: 0.5}), ((-0.5, 4.0), {1: 1.0})])
def test_a_backtest_of_trades_at_today_s_rates_has_no_unrealised_gain(rates, mix):
    months = pd.period_range(end=TODAY, periods=6)
    curves = pd.DataFrame(dict(zip((1, 120), rates, strict=True)), months)
    settings = Settings.model_validate(
        {
            "data": {"curve": "unread.csv", "volume": "unread.csv"},
            "account": {"opening_mix": {f"{term}M": weight for term, weight in mix.items()}},
            "trading": {"spread_bp": 0},
        }
    )
    panel = Panel(curves, pd.Series(30000.0, months), pd.Series(0.5, months))
    run = BacktestInputs.of(settings, panel, list(months)).run_mix("", "benchmark", mix)
    assert monthly_figures(run)["unrealised"].tolist() == pytest.approx([0] * 6, abs=1e-7)

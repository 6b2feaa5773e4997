import numpy as np
import pandas as pd
import pytest

from nma.book import Book, Desk, Market
from nma.data import Panel
from nma.settings import TradingSettings

MONTHS = pd.period_range("2020-01", "2020-04", freq="M")
APRIL = MONTHS[-1]
PANEL = Panel(
    curve=pd.DataFrame({1: [1.0, 2.0, 3.0, 4.0], 3: [1.5, 2.5, 3.5, 4.5]}, MONTHS),
    volume=pd.Series([100.0, 110.0, 120.0, 130.0], MONTHS),
    client_rate=pd.Series(1.0, MONTHS),
)
TRADING = TradingSettings(maturities=["3M"], limits=10, spread_bp=20)


def test_a_market_holds_nothing_later_than_its_month():
    market = Market.of(PANEL, MONTHS[2], volume_lag=1, volume_scale=2.0)
    assert market.volume == 220
    assert market.curve.rate(2) == 3.25
    assert (market.past.curve.index[-1], market.past.volume.index[-1]) == (MONTHS[2], MONTHS[1])


def test_the_opening_book_pays_each_past_month_s_bid_or_the_earliest():
    book = Desk("deposit", TRADING).opening_book({3: 1.0}, Market.of(PANEL, MONTHS[2], 0, 1.0))
    assert book.to_frame().iloc[:, :4].to_dict("list") == {
        "traded": ["2019-12", "2020-01", "2020-02"],
        "matures": ["2020-03", "2020-04", "2020-05"],
        "amount": [40, 40, 40],
        "rate": pytest.approx([1.4, 1.4, 2.4]),
    }


@pytest.mark.parametrize(("side", "rates"), [("deposit", [4.4, 4.1]), ("mortgage", [4.6, 3.9])])
def test_lending_gets_the_bid_and_borrowing_pays_the_ask(side, rates):
    curve = Market.of(PANEL, APRIL, 0, 1.0).curve
    assert Desk(side, TRADING).deal(APRIL, curve, [3, 1], np.array([5.0, -5.0])).rate == pytest.approx(rates)


def test_settling_drops_what_matured_and_carries_what_is_left_open():
    desk, market = Desk("deposit", TRADING), Market.of(PANEL, APRIL, 0, 1.0)
    frame = {"traded": ["2020-01", "2020-03"], "matures": ["2020-04", "2020-06"], "amount": [50, 70]}
    book = Book.of(pd.DataFrame(frame | {"rate": [9.0, 2.0]}))
    after = desk.settle(book, desk.deal(APRIL, market.curve, [3], np.array([40.0])), market)

    assert after.ladder(APRIL).tolist() == [0, 20, 70, 40]
    assert after.life_years(APRIL) == pytest.approx((20 + 140 + 120) / 130 / 12)
    book_rate = (70 * 2.0 + 40 * 4.4 + 20 * 3.9) / 130
    assert desk.margin(after, 1.0) == pytest.approx(book_rate - 1)
    assert Desk("mortgage", TRADING).margin(after, 5.0) == pytest.approx(5 - book_rate)

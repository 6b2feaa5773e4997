"""The reference book, which is the house mix as a model ladder, and the net position against it.

The net position is the account's book less the reference book. Its change of value under a shock is the risk
that the treasury runs by leaving the house mix.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats, Ints
from nma.basics.money import side_sign
from nma.book import valuation
from nma.book.book import Book
from nma.book.desk import Desk, Market
from nma.book.valuation import MIDPOINT_YEARS, SHOCKS, discount_factors, shifts_bp
from nma.model import NetLoss
from nma.settings import RiskSettings
from nma.settings.fields import LONGEST_TENOR


def reference_book(desk: Desk, mix: Mapping[int, float], market: Market) -> Book:
    """Return the book of the constant ``mix`` after the month's trades. It needs the data and no record.

    It opens in ``market.start`` as equal monthly tranches. From then on each tranche is renewed at its own
    term d, and each change of the volume V is spread by the weights w. So month s trades

        amount(s, d) = amount(s - d, d) + w(d) * (V(s) - V(s - 1))

    A month that the data lacks has the curve and the volume of the nearest earlier one, or else the earliest.
    """
    today, volume = market.month.ordinal, market.past.volume
    months = np.arange((market.start or market.month).ordinal, today + 1)
    observed = pd.PeriodIndex(volume.index).asi8
    known = observed + (today - observed[-1])  # later by the volume's lag
    volumes = volume.to_numpy(float)[_latest(known, months)] * (market.volume / volume.iloc[-1])
    changes = np.diff(volumes, prepend=volumes[0])

    book = Book.empty()
    for term, weight in mix.items():
        traded = np.arange(today - term + 1, today + 1)
        added = np.bincount((months - traded[0]) % term, changes, minlength=term)
        amounts = weight * (volumes[0] / term + added)
        dealt = desk.deal(market.month, market.curve, [term] * term, amounts)
        rates = dealt.rate + _mid_rates(market, term, traded) - market.curve.rate(term)
        book += Book(traded, traded + term, amounts, rates)
    return book[np.abs(book.amount) > AMOUNT_TOLERANCE * market.volume]


def _latest(known: Ints, months: Ints) -> Ints:
    """For each of the ``months``, the place of the latest ``known`` month up to it, or else of the first."""
    return (np.searchsorted(known, months, side="right") - 1).clip(0)


def _mid_rates(market: Market, term: int, months: Ints) -> Floats:
    """Return the curve's rate for one ``term`` in each of the ``months``."""
    curves = market.past.curve
    order = np.argsort(curves.columns.to_numpy())
    tenors = curves.columns.to_numpy(float)[order]
    quotes = curves.to_numpy(float)[_latest(pd.PeriodIndex(curves.index).asi8, months)][:, order]
    # A term that is quoted needs no interpolation, which is slow.
    rates: Floats = quotes[:, np.abs(tenors - term).argmin()].copy()
    for row in np.flatnonzero(np.isnan(rates) | (term not in tenors)):
        quoted = ~np.isnan(quotes[row])
        rates[row] = np.interp(term, tenors[quoted], quotes[row, quoted])
    return rates


def supervisory_shifts(desk: Desk, market: Market, risk: RiskSettings) -> Floats:
    """Return how far each of the six shocks moves the rate of each bucket, (6, 19) in basis points."""
    curve = desk.accruing_curve(market.curve)
    return np.array([shifts_bp(shock, curve, MIDPOINT_YEARS, risk) for shock in SHOCKS])


def value_changes(desk: Desk, book: Book, market: Market, shifts: Floats) -> Floats:
    """Return the bank's gain (n,) on a book after the month's trades, under each of n ``shifts`` (n, 19)."""
    profile = valuation.repricing_profile(desk.accruing_book(book), market.month)
    return _gains_per_unit(desk, market, shifts) @ (profile.principal + profile.interest) + 0.0


def _gains_per_unit(desk: Desk, market: Market, shifts: Floats) -> Floats:
    """Return the bank's gain (n, 19) on one unit of the book's cash flow in each bucket."""
    curve = desk.accruing_curve(market.curve)
    return side_sign(desk.side) * (discount_factors(curve, shifts) - discount_factors(curve))


def net_changes(
    desk: Desk, book: Book, mix: Mapping[int, float], market: Market, risk: RiskSettings
) -> Floats:
    """Return the gain (6,) on the ``book`` less that on the reference book, under each supervisory shock."""
    reference = reference_book(desk, mix, market)
    net = book + replace(reference, amount=-reference.amount)
    return value_changes(desk, net, market, supervisory_shifts(desk, market, risk))


def net_loss(
    desk: Desk, book: Book, mix: Mapping[int, float], market: Market, risk: RiskSettings
) -> NetLoss | None:
    """Return the net loss as a function of today's trades on the inherited ``book``, if it has a limit."""
    limit = risk.net_loss_limit(market.volume)
    if limit is None:
        return None
    terms = np.arange(1, LONGEST_TENOR + 1)
    by_bucket = -_gains_per_unit(desk, market, supervisory_shifts(desk, market, risk))
    by_month = by_bucket[:, np.searchsorted(valuation.LAST_MONTHS, terms)]
    by_term = []
    for direction in (1.0, -1.0):
        dealt = desk.deal(market.month, market.curve, terms.tolist(), np.full(len(terms), direction))
        coupons = desk.accruing_book(dealt).rate / 1200
        by_term.append(by_month + coupons * by_month.cumsum(axis=1))
    held = book[book.matures > market.month.ordinal]
    return NetLoss(limit, -net_changes(desk, held, mix, market, risk), *by_term)

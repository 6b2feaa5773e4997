"""Explain the month: who earned the income, why it moved since last month, and why the advice changed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats, Ints
from nma.basics.findings import Finding
from nma.basics.money import MoneyUnit
from nma.basics.months import describe_months, parse_month
from nma.book import Book, Desk, Market
from nma.book.reconciliation import without_quote
from nma.decision import Fit, Optimiser, TradesOnly
from nma.errors import InputError, SolverError
from nma.model import Curve
from nma.solver import SAME_THREAD
from nma.store import Results
from nma.store.inputs import advice_in, book_in, market_in, quotes_in, settings_in
from nma.store.tables import BP, PERCENT, YEARLY, Columns, one_row
from nma.topics.month import SolvedMonth


def income_tables(solved: SolvedMonth) -> dict[str, Columns]:
    """Split a year's income at the transfer price F, which is the rate of the reference book.

        sales = V (F - client rate) / 100        treasury = V (book's rate - F) / 100

    with V the volume. For a mortgage account both have the opposite sign.
    """
    if solved.reference is None:
        return {}
    price = solved.desk.book_rate(solved.reference)
    per_point = solved.problem.sign * solved.problem.volume / 100
    split = one_row(
        transfer_price=(price, PERCENT),
        sales=(per_point * (price - solved.client_rate) + 0.0, YEARLY),
        treasury=(per_point * (solved.desk.book_rate(solved.book) - price) + 0.0, YEARLY),
    )
    return {"income_split": split}


def transfer_price_findings(solved: SolvedMonth) -> Iterator[Finding]:
    """The reference book reaches back further than the data that a month validates."""
    if solved.reference is not None and len(guessed := without_quote(solved.reference, solved.market)):
        share = f"{np.abs(guessed.amount).sum() / solved.problem.volume:.0%}"
        message = (
            f"The curve has no quote for the house mix's tranches of {describe_months(guessed.months)}, "
            f"which are {share} of the reference book. They pay the nearest one, so the transfer price and "
            "the split of the income are approximate. Add those months or maturities to the curve."
        )
        plain = f"The transfer price is approximate: market rates are missing for {share} of the house mix."
        yield Finding("transfer price", "reference book", "warning", message, plain)


def with_changes_since(solved: SolvedMonth, previous: Results | None) -> SolvedMonth:
    """Add the tables ``bridge`` and ``advice_change``, against the latest month published before."""
    if previous is None or not _comparable(solved, previous):
        return solved
    tables, findings = dict(solved.record_tables), solved.findings
    if not np.isnan([solved.client_rate, previous["summary"]["margin"].iloc[0]]).any():
        tables["bridge"] = _bridge(solved, previous)
    try:
        tables["advice_change"] = _advice_change(solved, previous)
    except (InputError, SolverError) as error:  # An old month must not keep a new one from being decided.
        message = f"The advice of {previous.manifest['month']} could not be worked out again. {error}"
        findings = (*findings, Finding("advice change", "record", "note", message))
    return replace(solved, record_tables=tables, findings=findings)


def _comparable(solved: SolvedMonth, previous: Results) -> bool:
    """Whether both months are of one side and one unit. A unit may have been named since."""
    then, now = previous.manifest["settings"]["account"], solved.settings.account
    units = {MoneyUnit.of(unit) for unit in (then["unit"], now.unit) if unit}
    return then["side"] == now.side and len(units) < 2


def _bridge(solved: SolvedMonth, previous: Results) -> Columns:
    """Go from last month's yearly income to this month's. A prime marks last month's figures.

    With V the volume, c the client rate, r the book's rate and m = r - c the margin,

        V m - V' m'  =  -V (c - c')  +  V (r - r')  +  (V - V') m'

    The middle term is the sum of amount * (rate - r') over the tranches that came, less that over those
    that went. So a tranche moves the income by as much as its rate differs from the book's. The volume
    counts at last month's margin, and moves no margin. A mortgage account has the opposite signs.
    """
    before, then, today = previous["summary"].iloc[0], parse_month(previous.manifest["month"]), solved.month
    old, new = Book.of(previous["positions"]), solved.desk.accruing_book(solved.book)
    old = old[old.matures > then.ordinal]
    old = Desk(solved.problem.side, settings_in(previous, solved.settings).trading).accruing_book(old)
    sign, volume = solved.problem.sign, solved.problem.volume

    def lift(book: Book) -> float:
        return sign * float(book.amount @ (book.rate - before["book_rate"])) / 100

    gone, known = old.matures <= today.ordinal, new.traded <= then.ordinal
    started = gone & (old.terms == 0)  # the offsets of forward starts that have begun
    incomes = {
        "client rate": -sign * volume * (solved.client_rate - before["client_rate"]) / 100,
        "matured": -lift(old[gone & ~started]),
        "new trades": lift(new[~known]) - lift(old[started]),
        "volume": (volume - before["volume"]) * before["margin"] / 100,
        "corrections": lift(new[known]) - lift(old[~gone]),
    }
    frame = pd.DataFrame({"cause": list(incomes), "income": np.array(list(incomes.values())) + 0.0})
    frame["margin_bp"] = (1e4 * frame["income"] / volume).where(frame["cause"] != "volume", 0.0)
    return frame.assign(since=str(then)), {"income": YEARLY, "margin_bp": BP}


def _advice_change(solved: SolvedMonth, previous: Results) -> Columns:
    """Swap last month's inputs for this month's one at a time, and decide without trees after each.

    The last cause, ``trees``, is what these decisions miss of the change between the two real ones.
    """
    settings, book, market = solved.settings, solved.posed.inherited.book, solved.market
    old, new = Optimiser.of(settings_in(previous, settings)), Optimiser.of(settings)
    old_market = replace(market_in(previous, market), curve=Curve.of(quotes_in(previous)))
    if old.decision.rule == "steady" and old_market.past.client_rate.empty:
        raise InputError("Its rule needs the client rate, which the data no longer has.")
    old_fit = old.fit(old_market.past)
    aged_fit = old_fit.later((market.month - old_market.month).n)

    start = _term_without_trees(old, book_in(previous).opening, old_market, old_fit)
    terms = {
        "book": _term_without_trees(old, book, replace(market, curve=old_market.curve), aged_fit),
        "curve": _term_without_trees(old, book, market, aged_fit),
        "estimates": _term_without_trees(old, book, market, old.fit(market.past)),
        "settings": _term_without_trees(new, book, market, solved.fit),
    }

    given = advice_in(previous).trades
    first = _mean_term(given.terms, given.amount, old_market.volume)
    last = _mean_term(solved.problem.terms, solved.evaluation.trades, market.volume)
    running = np.array([first, *(first + term - start for term in terms.values()), last])
    columns = {"cause": [*terms, "trees"], "change": np.diff(running), "term_before": first, "term": last}
    units = dict.fromkeys(("change", "term_before", "term"), "years")
    return pd.DataFrame(columns).assign(since=str(old_market.month)), units


def _term_without_trees(optimiser: Optimiser, book: Book, market: Market, fit: Fit) -> float:
    decision = optimiser.without_trees().decide(book, market, fit, SAME_THREAD, TradesOnly())
    return _mean_term(decision.problem.terms, decision.evaluation.trades, market.volume)


def _mean_term(terms: Ints, amounts: Floats, volume: float) -> float:
    """Return the mean term in years of the trades in the usual direction, or zero if there are none."""
    placed = amounts.clip(0)
    return float(placed @ terms / placed.sum() / 12) if placed.sum() > AMOUNT_TOLERANCE * volume else 0.0

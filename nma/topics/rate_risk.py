"""Interest-rate risk: what the supervisory shocks do to the book's value (EVE) and to its income (NII).

The net position is the book less the reference book, which stands for the clients' side of the account.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.money import currencies_named
from nma.basics.months import Month, tenor_label
from nma.basics.wording import listed
from nma.book import Book, valuation
from nma.book.reference import supervisory_shifts, value_changes
from nma.book.valuation import BUCKETS, MIDPOINT_YEARS, SHOCKS, economic_value, shifts_bp
from nma.decision.constraints import AMOUNT_ROUNDING
from nma.model import Curve
from nma.model.curve import key_rate_weights
from nma.settings import RiskSettings
from nma.settings.risk import Category
from nma.store.tables import AMOUNT, BP, GAIN, PERCENT, VALUE, Columns, one_row
from nma.topics.clients import CAPS
from nma.topics.liquidity import month_liquidity
from nma.topics.month import SolvedMonth

_SIGNED_VALUE = f"{AMOUNT}, negative for funding"
_IN_A_YEAR = "probability, in any of the next 12 months"
# The standardised approach's limit on the average maturity of the core deposits, in years.
_CORE_YEARS: dict[Category, float] = {"retail-transactional": 5, "retail-other": 4.5, "wholesale": 4}


@dataclass(frozen=True)
class IncomeChange:
    """How much more interest the ``book`` and the ``clients``' balances bear in 12 months."""

    book: float
    clients: float
    client_shift_bp: float


def income_change(
    shock: str, book: Book, month: Month, curve: Curve, client_rate: float, settings: RiskSettings
) -> IncomeChange:
    """A tranche that matures is renewed for its own term. The client rate follows the 1M rate at once.

    Where ``client_rate`` is NaN, nothing tells how far it is from its floor, so it has none.
    """
    renewed_years = np.maximum(12 - (book.matures - month.ordinal), 0) / 12
    shifts = shifts_bp(shock, curve, book.terms / 12, settings)
    client_shift = settings.pass_through * float(shifts_bp(shock, curve, np.array([1 / 12]), settings)[0])
    if not np.isnan(client_rate):
        client_shift = max(client_shift, min(100 * (settings.client_rate_floor - client_rate), 0))
    on_book = float(book.amount @ (shifts * renewed_years)) / 1e4
    return IncomeChange(on_book, book.total * client_shift / 1e4, client_shift)


def rate_risk_tables(solved: SolvedMonth) -> dict[str, Columns]:
    profile = valuation.repricing_profile(solved.desk.accruing_book(solved.book), solved.month)
    repricing = pd.DataFrame({"bucket": BUCKETS, "midpoint": MIDPOINT_YEARS, **vars(profile)})
    curve, sign = solved.desk.accruing_curve(solved.problem.curve), solved.problem.sign
    shifts = supervisory_shifts(solved.desk, solved.market, solved.settings.risk)
    value = sign * economic_value(profile, curve)
    values = sign * np.array([economic_value(profile, curve, shift) for shift in shifts])
    shocks = pd.DataFrame({"shock": SHOCKS, "value": values, "change": values - value})
    income = _income(solved)
    tables = {
        "repricing": (repricing, {"midpoint": "years", "principal": AMOUNT, "interest": AMOUNT}),
        "shocks": (shocks, {"value": _SIGNED_VALUE, "change": GAIN}),
        "income": income,
        "risk": _risk(solved, value, shocks, income[0]),
    }
    if solved.reference is not None:
        keys, units = solved.problem.key_rates, dict.fromkeys(("book", "reference", "net"), GAIN)
        shocked = _net_position(solved, solved.reference)
        one_bp = _net(solved, solved.reference, key_rate_weights(keys, 12 * MIDPOINT_YEARS))
        tables["net_position"] = pd.DataFrame({"shock": SHOCKS, **shocked}), units
        tables["net_basis_point"] = pd.DataFrame({"key_rate": map(tenor_label, keys), **one_bp}), units
    return tables


def _net(solved: SolvedMonth, reference: Book, shifts: Floats) -> dict[str, Floats]:
    """The gains (n,) on the book, on the reference book and net, under ``shifts`` (n, 19) in basis points."""
    own, mix = (value_changes(solved.desk, each, solved.market, shifts) for each in (solved.book, reference))
    return {"book": own, "reference": mix, "net": own - mix}


def _net_position(solved: SolvedMonth, reference: Book) -> dict[str, Floats]:
    return _net(solved, reference, supervisory_shifts(solved.desk, solved.market, solved.settings.risk))


def _worst_net_loss(solved: SolvedMonth, reference: Book) -> float:
    return max(0.0, -float(_net_position(solved, reference)["net"].min()))


def _income(solved: SolvedMonth) -> Columns:
    rows, sign, curve, risk = [], solved.problem.sign, solved.problem.curve, solved.settings.risk
    for shock in ("parallel up", "parallel down"):
        more = income_change(shock, solved.book, solved.month, curve, solved.client_rate, risk)
        book = sign * more.book * solved.problem.trading.accrual + 0.0
        clients = -sign * more.clients + 0.0
        fitted_bp = _fitted_client_shift_bp(solved, shock)
        fitted = -sign * solved.book.total * fitted_bp / 1e4 + 0.0
        at_once = more.client_shift_bp, book, clients, book + clients
        rows.append((shock, *at_once, fitted_bp, fitted, book + fitted))
    units = {
        "client_shift_bp": "basis points",
        **dict.fromkeys(("book", "clients", "change"), GAIN),
        "fitted_client_shift_bp": "basis points, on average over 12 months",
        **dict.fromkeys(("fitted_clients", "fitted_change"), GAIN),
    }
    return pd.DataFrame(rows, columns=["shock", *units]), units


def _fitted_client_shift_bp(solved: SolvedMonth, shock: str) -> float:
    """Return what a lasting shock adds to the outlook's client rate, as a mean of months 1 to 12."""
    years = np.array(solved.problem.key_rates) / 12
    points = shifts_bp(shock, solved.problem.curve, years, solved.settings.risk) / 100
    shifts = np.outer(points, np.arange(13) > 0)
    return 100 * float(solved.fit.behaviour.client_rate.effect(shifts)[1:].mean())


def _risk(solved: SolvedMonth, value: float, shocks: pd.DataFrame, income: pd.DataFrame) -> Columns:
    """The headline figures of risk in one row, with the chances of a shortfall."""
    by_month, added_up = month_liquidity(solved)
    book, risk, problem = solved.book, solved.settings.risk, solved.problem
    return one_row(
        regime=(risk.regime, None),
        currency=(risk.currency, None),
        parallel_bp=(risk.sizes.parallel, "basis points"),
        short_bp=(risk.sizes.short, "basis points"),
        long_bp=(risk.sizes.long, "basis points"),
        floored=(risk.floor is not None, None),
        average_maturity=(book.life_years(solved.month), "years"),
        longest_maturity=(valuation.longest_years(book, solved.month), "years"),
        transfer_price=(solved.desk.book_rate(book), PERCENT),
        economic_value=(value, _SIGNED_VALUE),
        unrealised=(solved.desk.unrealised_gain(book, solved.month, problem.curve), GAIN),
        worst_shock=(shocks["shock"].iloc[shocks["change"].argmin()], None),
        worst_value_change=(shocks["change"].min(), GAIN),
        worst_income_change=(income["change"].min(), GAIN),
        pass_through_source=("set" if "pass_through" in risk.model_fields_set else "default", None),
        shortfall_chance=(by_month.any_shortfall_chance, _IN_A_YEAR),
        cumulative_shortfall_chance=(added_up.shortfall_chance[-1], _IN_A_YEAR),
        borrowing_chance=(solved.outlook.borrowing_chance, _IN_A_YEAR),
        **dict(_limits(solved, income)),
    )


def _limits(solved: SolvedMonth, income: pd.DataFrame) -> Iterator[tuple[str, tuple[float, str]]]:
    """The columns of ``risk`` that need a house mix, Tier 1, a category or a limit, with their units."""
    risk, reference, problem = solved.settings.risk, solved.reference, solved.problem
    if risk.tier1:
        yield "tier1_income_share", (max(0.0, -income["change"].min()) / risk.tier1, "share of Tier 1")
    if reference is None:
        return
    loss = _worst_net_loss(solved, reference)
    yield "reference_life", (reference.life_years(solved.month), "years")
    yield "reference_unrealised", (solved.desk.unrealised_gain(reference, solved.month, problem.curve), GAIN)
    yield "worst_net_loss", (loss, AMOUNT)
    if risk.tier1:
        yield "tier1_value_share", (loss / risk.tier1, "share of Tier 1")
    if risk.category and problem.side == "deposit":
        yield "core_life_limit", (_CORE_YEARS[risk.category], "years")
        yield "life_limit", (_CORE_YEARS[risk.category] * CAPS[risk.category], "years, over the whole volume")
    if problem.net_loss:
        cost = solved.limit_prices.net_loss_cost
        yield "max_net_loss", (problem.net_loss.limit, AMOUNT)
        yield "net_loss_cost", (cost, VALUE)
        yield "net_loss_cost_bp", (cost / problem.basis_point, BP)


def net_loss_findings(solved: SolvedMonth) -> Iterator[Finding]:
    problem, words = solved.problem, solved.words
    if problem.net_loss is None or solved.reference is None:
        return
    loss, limit = _worst_net_loss(solved, solved.reference), problem.net_loss.limit
    message = f"After the trades the worst net loss is {words.small(loss)}"
    if loss <= limit + AMOUNT_ROUNDING * problem.volume:
        yield Finding("net loss", "book", "passed", f"{message}, within the limit of {words.small(limit)}.")
        return
    message += f", past the max_net_loss of {words.small(limit)}."
    if solved.posed.inherited.executed is None:
        rules = ["the limits", *["the maturity cap"] * bool(problem.trading.max_average_maturity)]
        rules += ["whole lots"] * bool(problem.trading.lot_size)
        message += (
            f" The trades come as near as {listed(rules)} allow. Higher [trading] limits, or the house mix's "
            "own maturities, bring the book back sooner."
        )
    else:
        message += " The next recommendations come as near as the limits allow until it is back."
    plain = f"The worst net loss is {words.money(loss - limit)} past its limit of {words.money(limit)}."
    yield Finding("net loss", "book", "warning", message, plain)


def reference_life_findings(solved: SolvedMonth) -> Iterator[Finding]:
    """Only the core of the deposits may have a maturity, so the whole volume's limit is the product."""
    category = solved.settings.risk.category
    if category is None or solved.reference is None or solved.problem.side != "deposit":
        return
    life, years, share = solved.reference.life_years(solved.month), _CORE_YEARS[category], CAPS[category]
    message = (
        f"The reference book's average maturity is {life:.2f} years. The standardised approach allows "
        f"{category} deposits {years:g} years on at most {share:.0%} of the volume, which is "
        f"{years * share:g} on all of it."
    )
    if life <= years * share:
        yield Finding("reference life", "reference book", "passed", message)
        return
    message += " Shorten the house mix, unless the bank reports by its own model."
    plain = f"The house mix runs {life:.2f} years, longer than the standardised limit of {years * share:g}."
    yield Finding("reference life", "reference book", "warning", message, plain)


def currency_findings(solved: SolvedMonth) -> Iterator[Finding]:
    """The currency has a default, so an account in another one would get the wrong shocks unnoticed."""
    unit, currency = solved.settings.account.unit or "", solved.settings.risk.currency
    if (named := currencies_named(unit)) and currency not in named:
        plain = f"The amounts are in {unit}, but the supervisory shocks are those of {currency}."
        yield Finding("currency", "shocks", "warning", f'{plain} Set [risk] currency = "{named[0]}".', plain)

"""The constraints on one month's trades, the trades that keep them, and what given trades break.

The maturity cap and the limit on the net loss are both linear rows on today's trades. Where no trades can
keep a row, it is widened just enough. The cap comes first, and the net loss has the room that it leaves.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from nma.basics.arrays import Flags, Floats, least_squares_mixture
from nma.basics.months import tenor_label
from nma.book.valuation import SHOCKS
from nma.errors import SolverError
from nma.model import NetLoss, Problem
from nma.settings import TradingSettings
from nma.solver import Constraints, Row, build_program, solve_variants
from nma.solver.components import whole
from nma.solver.highs import WarmSolver
from nma.trees import Tree

_AVERAGE_MATURITY = "average_maturity"

# Amounts that differ by less than this share of the program's unit, or of a lot, are the same.
_SAME_AMOUNT = 1e-9
# Least squares has ended when no corner lowers the squared error, in squared units, by more than this.
_NO_PROGRESS = 1e-10
_MOST_CORNERS = 500
_INFEASIBLE_STATUS = 2
# An amount this close below a whole number of lots has that many.
_LOT_ROUNDING = 1e-9
# The share of the volume by which a row's bound stays above the least that can be had.
_SLACK = 1e-12

# Amounts by term in months, positive in the account's usual direction.
GivenTrades = Mapping[int, float]
BreachKind = Literal["limit", "maturity", "window", "net short", "cap", "net loss"]

# An excess below this share of the volume is rounding.
AMOUNT_ROUNDING = 1e-8
# So is an average maturity this far past the cap.
CAP_ROUNDING_YEARS = 1e-6


def whole_lots(amount: Floats | float, lot_size: float) -> Floats:
    """The lots that fit into an amount, forgiving its rounding."""
    return np.asarray(np.floor(amount / lot_size + _LOT_ROUNDING))


def constraints_for(problem: Problem, limits_today: Floats | None = None) -> Constraints:
    """The month's constraints in amounts, with other ``limits_today`` (D,) if those are given."""
    return _own_constraints(problem) if limits_today is None else _constraints(problem, limits_today)


@lru_cache(maxsize=8)  # Each step of a decision asks again, and the rows take a solve.
def _own_constraints(problem: Problem) -> Constraints:
    return _constraints(problem, problem.limits)


def _constraints(problem: Problem, limits_today: Floats) -> Constraints:
    """With a lot size, what is left over is carried whatever the policy, so the program knows it too."""
    trading, due = problem.trading, problem.due
    placeable = max(due, 0)
    if lot := trading.lot_size:
        limits_today = whole_lots(limits_today, lot) * lot
        placeable = float(whole_lots(placeable, lot) * lot)
    carry = due - min(placeable, float(limits_today.sum()))
    constraints = Constraints(
        maturities=trading.maturities,
        limits=problem.limits,
        limits_today=limits_today,
        window=trading.window,
        net_short=trading.net_short,
        ladder=problem.ladder,
        volume_changes=problem.volume_changes,
        # Only an outflow that reverse trades can meet leaves a choice.
        carry=(carry, 0.0 if due < 0 and trading.window > 1 else carry),
    )
    if trading.max_average_maturity is not None:
        cap = _cap_row(problem, trading.max_average_maturity, constraints)
        constraints = replace(constraints, rows=(cap,))
    if problem.net_loss is not None:
        rows = _net_loss_rows(problem, problem.net_loss, constraints)
        constraints = replace(constraints, rows=(*constraints.rows, *rows))
    return constraints


def _cap_row(problem: Problem, cap_years: float, constraints: Constraints) -> Row:
    """The sum of amount times months over the book and today's trades is at most 12 * cap * volume."""
    inherited = float(problem.ladder @ np.arange(len(problem.ladder)))
    room = 12 * cap_years * problem.volume - inherited
    most = max(room, _least_term(constraints) + _SLACK * problem.volume)
    return Row(_AVERAGE_MATURITY, problem.terms.astype(float), most)


def term_budget(constraints: Constraints) -> float:
    """The most amount times months that the maturity cap leaves to today's trades."""
    return next((row.most for row in constraints.rows if row.name == _AVERAGE_MATURITY), np.inf)


def without_net_loss(constraints: Constraints) -> Constraints:
    """The same program, in which the rows of the net loss allow any trades."""
    rows = [row if row.name == _AVERAGE_MATURITY else replace(row, most=np.inf) for row in constraints.rows]
    return replace(constraints, rows=tuple(rows))


def _net_loss_rows(problem: Problem, loss: NetLoss, constraints: Constraints) -> list[Row]:
    """Under each shock, the inherited net loss plus the loss on today's trades is at most the limit.

    The rows price a reverse trade at the usual side of the spread. They keep back the most that this can
    miss, which is about a thousandth of that trade's own change in value.
    """
    terms, usual = problem.terms, np.ones(len(problem.terms))
    weights = loss.weights(terms, np.append(usual[:-1], problem.due))
    reversible = max(float(problem.ladder[1 : problem.trading.window].sum()), 0.0)
    kept_back = reversible * (weights - loss.weights(terms, -usual)).max(axis=1, initial=0)
    rows = [
        Row(f"net_loss_{shock.replace(' ', '_')}", each, float(room))
        for shock, each, room in zip(SHOCKS, weights, loss.limit - loss.inherited - kept_back, strict=True)
    ]
    excess = FeasibleTrades(constraints).least_excess(rows, problem.trading.lot_size)
    return [replace(row, most=row.most + max(excess + _SLACK * problem.volume, 0.0)) for row in rows]


def _least_term(constraints: Constraints) -> float:
    """The least sum of amount times months that today's trades can have. No tree changes it."""
    program = build_program(constraints, Tree(len(constraints.volume_changes), 1, (), ()))
    objective = np.zeros(len(program.lower))
    objective[program.today] = -program.terms, program.terms
    # Without a window the carry is fixed, and no part of the component that is solved.
    carried = constraints.carry[0] if constraints.window == 1 else 0
    return carried - float(solve_variants(program, objective, [constraints])[0])


class FeasibleTrades:
    """Today's trades (D + 1,) that keep today's constraints, and leave a way to keep all later ones.

    A reverse trade can use up a later month's window. Whether it does depends on no rate and no volume, as
    the excess meets any balance. So the program on a single path decides it for every tree.
    """

    def __init__(self, constraints: Constraints) -> None:
        months = 1 if constraints.window == 1 else constraints.maturities[-1]
        changes = constraints.volume_changes[:months]
        self._constraints = replace(constraints, volume_changes=changes)
        self._program = build_program(self._constraints, Tree(len(changes), 1, (), ()))
        # A row for each of today's trades: the usual amount less the reverse one.
        self._net = np.zeros((len(constraints.terms), len(self._program.lower)))
        for direction, columns in zip((1, -1), self._program.today, strict=True):
            self._net[np.arange(len(columns)), columns] = direction

    def allows(self, trades: Floats) -> bool:
        fixed = trades / self._program.unit
        no_costs = np.zeros(self._net.shape[1])
        return self._solve(no_costs, LinearConstraint(self._net, fixed, fixed)) is not None

    def nearest_lots(self, trades: Floats, lot_size: float) -> Floats | None:
        """The whole lots whose amounts differ least from these in sum, or None if no whole lots are allowed.

        After the program's own columns come each maturity's number of lots, and each trade's distance.
        """
        lot, count = lot_size / self._program.unit, len(trades)
        # Rounded, so that the solver's last digits do not decide between lots that are equally near.
        wanted = np.round(trades / lot_size, 6) * lot
        no_lots, distance = np.zeros((count, count - 1)), np.eye(count)
        above = LinearConstraint(np.hstack([self._net, no_lots, -distance]), -np.inf, wanted)
        below = LinearConstraint(np.hstack([self._net, no_lots, distance]), wanted, np.inf)
        costs = np.append(np.zeros(self._net.shape[1] + count - 1), np.ones(count))
        return self._in_lots(costs, lot_size, above, below)

    def shortest_lots(self, lot_size: float) -> Floats:
        """The whole lots with the least sum of amount times months. There must be no rows."""
        costs = np.append(self._constraints.terms @ self._net, np.zeros(len(self._constraints.maturities)))
        trades = self._in_lots(costs, lot_size)
        assert trades is not None  # Without rows, whole lots without a reverse trade are always allowed.
        return trades

    def least_excess(self, rows: Sequence[Row], lot_size: float | None) -> float:
        """The least amount by which further ``rows`` must all be widened, so that some trades keep them.

        With a ``lot_size`` those are whole lots, where the constraints allow any. The last column is the
        excess, which is free but for the rows.
        """
        weights, most = np.array([row.weights for row in rows]), np.array([row.most for row in rows])

        def least(counts: int) -> tuple[Floats, LinearConstraint]:
            excess = np.append(np.zeros(counts), 1)
            entries = np.hstack([weights @ self._net, np.tile(-excess, (len(rows), 1))])
            costs = np.append(np.zeros(self._net.shape[1]), excess)
            return costs, LinearConstraint(entries, -np.inf, most / self._program.unit)

        solution = self._solve(*least(0))
        assert solution is not None  # The maturity cap is never tighter than can be met.
        found = [self._net @ solution[:-1] * self._program.unit]
        if lot_size:
            costs, widened = least(len(self._constraints.maturities))
            if (lots := self._in_lots(costs, lot_size, widened)) is not None:
                found.append(lots)
        return float((np.array(found) @ weights.T - most).max())

    def least_squares(self, weights: Floats, target: Floats) -> Floats:
        """The trades x that minimise |weights @ x - target|, by Wolfe's method.

        It keeps the best mixture of some corners of the feasible set, and asks the program for the corner
        that lies furthest downhill from there, until that gains nothing. The corners are finitely many,
        so the answer is exact.
        """
        solver, unit = WarmSolver(whole(self._program)), self._program.unit

        def furthest(direction: Floats) -> Floats:
            solver.set_objective(direction @ self._net / (np.abs(direction).max() or 1.0))
            solver.solve()
            return np.asarray(self._net @ solver.amounts())

        corners = furthest(weights.T @ target)[None, :]
        for _ in range(_MOST_CORNERS):
            errors = (weights @ corners.T - target[:, None]) / unit
            shares = least_squares_mixture(errors)
            trades, downhill = shares @ corners, -weights.T @ (errors @ shares)
            corner = furthest(downhill)
            known = np.abs(corners - corner).max(axis=1).min() <= _SAME_AMOUNT * unit
            if known or downhill @ (corner - trades) / unit <= _NO_PROGRESS:
                return np.asarray(trades)
            corners = np.vstack([corners, corner])
        raise SolverError(f"The hedge's trades were not found in {_MOST_CORNERS} steps.")

    def _in_lots(self, costs: Floats, lot_size: float, *rows: LinearConstraint) -> Floats | None:
        """The cheapest trades in whole lots. The columns of their numbers follow the program's own."""
        count, own = len(self._constraints.maturities), self._net.shape[1]
        links = np.zeros((count, len(costs)))
        links[:, :own] = self._net[:-1]
        links[:, own : own + count] = -np.eye(count) * lot_size / self._program.unit
        is_count = np.isin(np.arange(len(costs)), range(own, own + count))
        solution = self._solve(costs, LinearConstraint(links, 0, 0), *rows, whole_numbers=is_count)
        if solution is None:
            return None
        amounts = np.round(solution[is_count]) * lot_size
        carry = self._constraints.ladder[0] + self._constraints.volume_changes[0] - amounts.sum()
        return np.append(amounts, carry if abs(carry) > _SAME_AMOUNT * lot_size else 0.0) + 0.0

    def _solve(
        self, costs: Floats, *rows: LinearConstraint, whole_numbers: Flags | None = None
    ) -> Floats | None:
        """Minimise over the program, with more ``rows``, and with free columns after its own."""
        program, unit, more = self._program, self._program.unit, len(costs) - self._net.shape[1]
        matrix = sparse.hstack([program.matrix, sparse.csc_array((program.matrix.shape[0], more))])
        rows = (LinearConstraint(matrix, program.row_lower / unit, program.row_upper / unit), *rows)
        free = np.full(more, np.inf)
        bounds = Bounds(np.append(program.lower / unit, -free), np.append(program.upper / unit, free))
        exactly = {"mip_rel_gap": 0}
        result = milp(
            costs, integrality=whole_numbers, bounds=bounds, constraints=list(rows), options=exactly
        )
        if not result.success and result.status != _INFEASIBLE_STATUS:
            raise SolverError(f"Today's trades could not be checked against the limits: {result.message}")
        return np.asarray(result.x) if result.success else None


@dataclass(frozen=True)
class Breach:
    """``amount`` is above ``allowed``. Both are sizes, in years for the cap. ``term`` is in months."""

    kind: BreachKind
    term: int | None
    amount: float
    allowed: float

    @property
    def text(self) -> str:
        """The name of what is broken, to follow the word "breaks"."""
        maturity = tenor_label(self.term) if self.term else ""
        return {
            "limit": f"the {maturity} limit",
            "maturity": f"the list of maturities, which lacks {maturity}",
            "window": "the limit on reverse trades",
            "net short": f"the ban on a short position in {maturity}",
            "cap": "the cap on the average maturity",
            "net loss": "the limit on the net loss",
        }[self.kind]


def breaches(
    trading: TradingSettings, ladder: Floats, volume: float, amounts: GivenTrades, loss: NetLoss | None = None
) -> tuple[Breach, ...]:
    """Of the limits, maturities, window, net-short rule, maturity cap and net ``loss``. Lots are no limit.

    ``ladder[j]`` matures in j months, before the trades. What the trades leave open runs for a month, and
    so does a 1M trade where 1M is not a traded maturity: neither has a limit.
    """
    limited = {term: x for term, x in sorted(amounts.items()) if term > 1 or term in trading.maturities}
    over = [
        breach
        for breach in _sizes(trading, ladder, volume, limited)
        if breach.amount > breach.allowed + AMOUNT_ROUNDING * volume
    ]
    cap, life = trading.max_average_maturity, life_after(ladder, volume, amounts)
    if cap is not None and life > cap + CAP_ROUNDING_YEARS:
        over.append(Breach("cap", None, life, cap))
    if loss is not None:
        worst = net_loss_after(loss, ladder, volume, amounts)
        if worst > loss.limit + AMOUNT_ROUNDING * volume:
            over.append(Breach("net loss", None, worst, loss.limit))
    return tuple(over)


def net_loss_after(loss: NetLoss, ladder: Floats, volume: float, amounts: GivenTrades) -> float:
    """The worst net loss after the trades, with what they leave open held for a month."""
    left_open = volume - ladder[1:].sum() - sum(amounts.values())
    return loss.worst(np.array([*amounts, 1]), np.array([*amounts.values(), left_open]))


def life_after(ladder: Floats, volume: float, amounts: GivenTrades) -> float:
    """The book's average maturity in years after the trades, with what they leave open held for a month."""
    left_open = volume - ladder[1:].sum() - sum(amounts.values())
    months = ladder @ np.arange(len(ladder)) + sum(term * x for term, x in amounts.items()) + left_open
    return float(months / volume / 12)


def _sizes(trading: TradingSettings, ladder: Floats, volume: float, amounts: GivenTrades) -> Iterator[Breach]:
    """Each size that has a limit, whether it keeps it or not."""
    limits = dict(zip(trading.maturities, trading.limit_amounts(volume), strict=True))
    for term, amount in amounts.items():
        yield Breach("limit" if term in limits else "maturity", term, abs(amount), limits.get(term, 0.0))
    reverse = {term: -amount for term, amount in amounts.items() if amount < 0}
    yield Breach("window", None, sum(reverse.values()), max(float(ladder[1 : trading.window].sum()), 0.0))
    if trading.window > 1 and not trading.net_short:
        for term, amount in reverse.items():
            yield Breach("net short", term, amount, max(float(ladder[term : term + 1].sum()), 0.0))

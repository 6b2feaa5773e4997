"""Turn optimal first stages into trades that a desk can deal: feasible today, in whole lots, and distinct."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from nma.basics.arrays import Flags, Floats, least_squares_mixture
from nma.decision.constraints import constraints_for, whole_lots
from nma.errors import SolverError
from nma.model import Problem
from nma.solver import Constraints, build_program
from nma.solver.components import whole
from nma.solver.highs import WarmSolver
from nma.trees import Tree

# Amounts that differ by less than this share of the program's unit, or of a lot, are the same.
_SAME_AMOUNT = 1e-9
# Least squares has ended when no corner lowers the squared error, in squared units, by more than this.
_NO_PROGRESS = 1e-10
_MOST_CORNERS = 500
_INFEASIBLE_STATUS = 2


# The solver's noise, as a share of the volume and of a lot.
NO_TRADE = 1e-12
_NO_CARRY = 1e-9
# A total this little above a whole number of lots is that number.
_TOTAL_ROUNDING = 1e-6


# First stages that differ by less than this share of the volume are one policy.
_SAME = 1e-7
# Trades keep as many decimals as give the volume this many digits. The solver's noise lies further out.
_DIGITS = 14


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
        return (
            self._solve(np.zeros(self._net.shape[1]), LinearConstraint(self._net, fixed, fixed)) is not None
        )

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
        """The whole lots with the least sum of amount times months. There must be no cap."""
        costs = np.append(self._constraints.terms @ self._net, np.zeros(len(self._constraints.maturities)))
        trades = self._in_lots(costs, lot_size)
        assert trades is not None  # Without a cap, whole lots without a reverse trade are always allowed.
        return trades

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
        program, more = self._program, len(costs) - self._net.shape[1]
        matrix = sparse.hstack([program.matrix, sparse.csc_array((program.matrix.shape[0], more))])
        own_rows = LinearConstraint(
            matrix, program.row_lower / program.unit, program.row_upper / program.unit
        )
        bounds = Bounds(
            np.append(program.lower / program.unit, np.full(more, -np.inf)),
            np.append(program.upper / program.unit, np.full(more, np.inf)),
        )
        result = milp(
            costs,
            integrality=whole_numbers,
            bounds=bounds,
            constraints=[own_rows, *rows],
            options={"mip_rel_gap": 0},
        )
        if not result.success and result.status != _INFEASIBLE_STATUS:
            raise SolverError(f"Today's trades could not be checked against the limits: {result.message}")
        return np.asarray(result.x) if result.success else None


def without_noise(problem: Problem, trades: Floats) -> Floats:
    return np.where(np.abs(trades) < NO_TRADE * problem.volume, 0.0, trades)


def optima_in_lots(first_stages: Floats, constraints: Constraints, lot_size: float, deciding: int) -> Floats:
    """Each of the scenarios' best trades (n, D + 1) in lots. The first ``deciding`` depend on no others.

    Rounding can leave a reverse trade uncovered in a later month's window, or every policy past the
    maturity cap. Such trades give way to the nearest lots that are feasible.
    """
    rounded = np.array([in_lots(trades, constraints, lot_size) for trades in first_stages])
    rounded = _within_cap(rounded, constraints, deciding)
    uncapped = cache(lambda: FeasibleTrades(replace(constraints, term_budget=None)))
    budget = np.inf if constraints.term_budget is None else constraints.term_budget

    @cache
    def blocks_a_later_month(trades: tuple[float, ...]) -> bool:
        return min(trades[:-1]) < 0 and not uncapped().allows(np.array(trades))

    for index, (wanted, trades) in enumerate(zip(first_stages, rounded, strict=True)):
        if blocks_a_later_month(tuple(trades)):
            rounded[index] = nearest_feasible_lots(wanted, constraints, lot_size)
        elif trades @ constraints.terms > budget:
            nearest = FeasibleTrades(constraints).nearest_lots(wanted, lot_size)
            rounded[index] = trades if nearest is None else nearest
    return rounded


def tradable_mixture(problem: Problem, mixture: Floats) -> Floats:
    """A mixture of allowed trades, in whole lots if there is a lot size."""
    trades, lot_size = without_noise(problem, mixture), problem.trading.lot_size
    if not lot_size:
        return trades
    constraints = constraints_for(problem)
    rounded = in_lots(trades, constraints, lot_size)
    if FeasibleTrades(constraints).allows(rounded):
        return rounded
    return nearest_feasible_lots(trades, constraints, lot_size)


def nearest_feasible_lots(trades: Floats, constraints: Constraints, lot_size: float) -> Floats:
    """By an integer program. Where no whole lots can meet the maturity cap, the shortest ones."""
    nearest = FeasibleTrades(constraints).nearest_lots(trades, lot_size)
    if nearest is None:
        return FeasibleTrades(replace(constraints, term_budget=None)).shortest_lots(lot_size)
    return nearest


def _within_cap(rounded: Floats, constraints: Constraints, deciding: int) -> Floats:
    """What rounding has left past the cap gives way to the nearest policy within it, or else the shortest."""
    if constraints.term_budget is None:
        return rounded
    terms = rounded @ constraints.terms
    fits = terms <= max(constraints.term_budget, terms[:deciding].min())
    stand_ins = rounded[:deciding][fits[:deciding]]
    nearest = np.abs(rounded[:, None] - stand_ins).sum(axis=2).argmin(axis=1)
    return np.where(fits[:, None], rounded, stand_ins[nearest])


def in_lots(trades: Floats, constraints: Constraints, lot_size: float) -> Floats:
    """The nearest whole lots within the limits and the maturity cap, with the rest in the carry.

    Reverse trades are only ever rounded down in size, which keeps today's window and net-short rules.
    """
    # Rounded, so that the solver's last digits do not decide between equal claims to a lot.
    wanted, most = np.round(trades[:-1] / lot_size, 9), whole_lots(constraints.limits_today, lot_size)
    lots = np.sign(wanted) * whole_lots(np.abs(wanted), 1)
    total = np.ceil(wanted.sum() - _TOTAL_ROUNDING)
    while lots.sum() < total:
        lots[np.where(lots < most, wanted - lots, -np.inf).argmax()] += 1
    while lots.sum() > total and (lots > 0).any():
        lots[np.where(lots > 0, wanted - lots, np.inf).argmin()] -= 1
    carry = trades.sum() - lots.sum() * lot_size

    while (
        constraints.term_budget is not None
        and lots @ constraints.maturities * lot_size + carry > constraints.term_budget
    ):
        held, has_room = np.flatnonzero(lots > 0), np.flatnonzero(lots < most)
        moves = [(long, short) for long in held for short in has_room if short < long]
        if not moves:
            break
        long, short = min(moves, key=lambda move: (wanted - lots)[move[0]] - (wanted - lots)[move[1]])
        lots[[long, short]] += -1, 1
    return np.append(lots * lot_size, carry if abs(carry) > _NO_CARRY * lot_size else 0.0) + 0.0


def distinct_policies(
    problem: Problem, constraints: Constraints, first_stages: Floats, deciding: int
) -> tuple[Floats, list[int]]:
    """The tradable policies (P, D + 1) in order of appearance, and the one that each first stage became.

    The first ``deciding`` stages are the lower tree's, and what they become depends on no others.
    """
    tradable = without_noise(problem, first_stages)
    if lot_size := problem.trading.lot_size:
        tradable = optima_in_lots(tradable, constraints, lot_size, deciding)
    policies: list[Floats] = []
    became = []
    for policy in _rounded(problem, constraints, tradable):
        became.append(place_among(problem, policies, policy))
        if became[-1] == len(policies):
            policies.append(policy)
    return np.array(policies), became


def _rounded(problem: Problem, constraints: Constraints, trades: Floats) -> Floats:
    """Without the last digits, which depend on where a solve started. A trade at its limit is exact."""
    decimals = _DIGITS - 1 - int(np.floor(np.log10(problem.volume)))
    limits = np.append(constraints.limits_today, abs(constraints.carry[0]))
    at_limit = np.abs(np.abs(trades) - limits) < 10.0**-decimals
    return np.asarray(np.where(at_limit, np.sign(trades) * limits, trades.round(decimals)) + 0.0)


def place_among(problem: Problem, policies: Sequence[Floats], trades: Floats) -> int:
    """The first policy that is the same as ``trades``, or else the number of policies."""
    same = [np.abs(trades - policy).max() <= _SAME * problem.volume for policy in policies]
    return [*same, True].index(True)

"""The steady rule's program on plain arrays: against its check values, simulated paths and Pyomo."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.decision import breaches, steady
from nma.decision.steady import STAGES, MarginModel, margin_figures, steady_plan, steady_trades
from nma.errors import SolverError
from nma.model import Curve, Problem
from nma.settings import TradingSettings

CURVE = {12: 1.5, 24: 1.4, 36: 1.3, 48: 1.225, 60: 1.15, 84: 1.05, 120: 0.95}
KEY_RATES = (12, 60, 120)
COVARIANCE = 0.2**2 * np.array([[1, 0.8, 0.7], [0.8, 1, 0.95], [0.7, 0.95, 1]])
WEIGHTS = 0.8 ** np.arange(10)
# The key rate, the response and the speed of each fit of the client rate.
ONE_FIT, TWO_FITS = [(0, 0.5, 0.1)], [(0, 0.4, 0.15), (1, 0.8, 0.05)]


def account(side="deposit", volume=100.0, inflow=0.0, curve=CURVE, fits=ONE_FIT, **trading):
    """Half 2Y and half 5Y, all at 1.5 %, with a client rate of 0.5 %. ``inflow`` is part of the volume."""
    ladder = (volume - inflow) * np.repeat([0.5 / 24 + 0.5 / 60, 0.5 / 60], [24, 36])
    changes = np.append(inflow, np.zeros(119))
    problem = Problem(
        side, TradingSettings(**trading), KEY_RATES, Curve.of(curve), ladder, changes, np.zeros(3), np.eye(4)
    )
    response = np.zeros((120, 3))
    for key, share, speed in fits:
        response[:, key] += share * (1 - (1 - speed) ** np.arange(1, 121)) / len(fits)
    return MarginModel(problem, 1.5 * ladder, COVARIANCE, np.full(120, 0.5), response, problem.sign * 100.0)


def figures_of(model, plan):
    return margin_figures(model, STAGES, model.problem.trading.maturities, plan)


@pytest.mark.parametrize(
    ("steadiness", "trades", "expected_bp", "change_bp"),
    [
        (0.003, [1.247, 1.67, 0, 0, 0, 0, 0], 92.13, 17.02),
        (0.03, [0, 1.67, 1.247, 0, 0, 0, 0], 91.52, 16.03),
        (0.1, [0, 0, 0, 0, 1.577, 0.67, 0.67], 86.04, 12.85),
    ],
)
def test_the_check_values(steadiness, trades, expected_bp, change_bp):
    model = account()
    figures = figures_of(model, steady_plan(model, steadiness))
    assert steady_trades(model, steadiness) == pytest.approx([*trades, 0], abs=5e-4)
    assert (figures.expected_bp, figures.yearly_change_bp) == pytest.approx(
        (expected_bp, change_bp), abs=5e-3
    )


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
def test_the_closed_form_is_what_a_book_earns_on_simulated_paths(side):
    """The book is kept month by month, and each stage's trades are spread evenly over its months."""
    model = account(side, volume=30_000, inflow=2_400, fits=TWO_FITS, spread_bp=12, day_count="ACT/360")
    plan, sign, paths = steady_plan(model, 0.03), model.problem.sign, 4_000
    shocks = np.random.default_rng(0).multivariate_normal(np.zeros(3), COVARIANCE, (120, paths // 2))
    shocks[0] = 0
    shifts = np.concatenate([shocks, -shocks], axis=1).cumsum(axis=0)

    def mid_rates(term):
        return CURVE[term] + shifts @ [np.interp(term, KEY_RATES, unit) for unit in np.eye(3)]

    held, interest = np.zeros(120), np.zeros((120, paths))
    for matures, amount in enumerate(model.problem.ladder / 300):
        held[:matures] += amount
        interest[:matures] += 1.5 * amount
    for term, by_stage in zip(CURVE, plan.T, strict=True):
        dealt = mid_rates(term) - sign * 0.06
        for months, amount in zip(STAGES, by_stage, strict=True):
            for month in months:
                held[month : month + term] += amount / len(months)
                interest[month : month + term] += amount / len(months) * dealt[month]
    client_rate = np.full((120, paths), 0.5)
    for key, response, speed in TWO_FITS:
        followed = np.zeros(paths)
        for month in range(120):
            followed += speed * (shifts[month, :, key] - followed)
            client_rate[month] += response * followed / 2

    assert held[11::12] == pytest.approx(100)
    margins = sign * (365.25 / 360 * interest - 100 * client_rate)[11::12]
    squares = np.diff(margins, axis=0, prepend=sign * 100) ** 2
    figures = figures_of(model, plan)
    assert figures.expected_bp == pytest.approx(np.average(margins.mean(axis=1), weights=WEIGHTS))
    simulated_change = np.sqrt(np.average(squares.mean(axis=1), weights=WEIGHTS))
    assert figures.yearly_change_bp == pytest.approx(simulated_change, rel=0.02)


def pyomo_trades(model, steadiness):
    """Today's trades from the program written out term by term, with covariances in place of loadings."""
    problem, trading = model.problem, model.problem.trading
    terms, stages, percent = trading.maturities, range(11), 100 / problem.volume
    months = [[0], range(1, 12), *(range(12 * year, 12 * year + 12) for year in range(1, 10))]
    year_of, ladder = [0, 0, *range(1, 10)], np.pad(problem.ladder, (0, 120)) * percent
    limits = dict(zip(terms, problem.limits * percent, strict=True))

    m = pyo.ConcreteModel()
    m.x = pyo.Var(stages, terms, bounds=lambda _, s, d: (0, limits[d] * len(months[s])))
    m.hold, m.borrow = (pyo.Var(stages[1:], bounds=(0, None)) for _ in range(2))
    m.rows = pyo.ConstraintList()
    placed = min(max(problem.due * percent, 0), sum(limits.values()))
    m.rows.add(sum(m.x[0, d] for d in terms) == placed)
    left_open = carry = problem.due * percent - placed
    for s in stages[1:]:
        back = sum(m.x[t, d] for t in stages for d in terms if year_of[t] + d // 12 == year_of[s])
        due = ladder[months[s]].sum() + back + left_open
        m.rows.add(sum(m.x[s, d] for d in terms) - m.borrow[s] + m.hold[s] == due)
        left_open = m.hold[s] - m.borrow[s]
    if trading.max_average_maturity:
        after = ladder @ np.arange(len(ladder)) + carry + sum(d * m.x[0, d] for d in terms)
        m.rows.add(after <= 1200 * trading.max_average_maturity)

    def rate(s, d):
        """The mean, and then the weight of each month's change of each key rate."""
        after = [np.mean([month >= shock for month in months[s]]) for shock in range(1, 120)]
        moves = [np.interp(d, KEY_RATES, unit) for unit in np.eye(3)]
        return np.append(CURVE[d], np.outer(after, moves))

    # Each year's margin is a sum of these unknowns times a rate. The first is the constant 1.
    unknowns, rates = [1, *m.x.values()], {index: rate(*index) for index in m.x}
    mean_only = np.eye(358)[0]
    moments = np.block([[1, np.zeros((1, 357))], [np.zeros((357, 1)), np.kron(np.eye(119), COVARIANCE)]])
    before, objective = np.zeros((len(unknowns), 358)), 0
    before[0, 0] = model.last_margin_bp
    for year in range(10):
        end, rho = 12 * year + 11, trading.accrual * rate(year + 1, 12)
        client = np.zeros((119, 3))
        client[:end] = model.client_response[:end][::-1]
        running = ladder[end + 1 :].sum()
        margin = np.zeros_like(before)
        margin[0] = trading.accrual * 1.5 * running * mean_only + (100 - running) * rho
        margin[0] -= 100 * np.append(0.5, client)
        for row, (s, d) in enumerate(m.x, 1):
            if year_of[s] <= year < year_of[s] + d // 12:
                dealt = rates[s, d] - problem.sign * trading.spread_bp[0] / 200 * mean_only
                margin[row] = trading.accrual * dealt - rho
        margin *= problem.sign
        square = (margin - before) @ moments @ (margin - before).T
        mean = sum(value * unknown for value, unknown in zip(margin[:, 0], unknowns, strict=True))
        pairs = zip(*np.nonzero(square), strict=True)
        objective += 0.8**year * (
            mean - steadiness * sum(square[i, j] * unknowns[i] * unknowns[j] for i, j in pairs)
        )
        before = margin
    m.value = pyo.Objective(expr=1e3 * (10 * (sum(m.hold.values()) + sum(m.borrow.values())) - objective))
    assert pyo.check_optimal_termination(pyo.SolverFactory("highs").solve(m))
    return np.array([*(m.x[0, d].value for d in terms), carry]) / percent


@pytest.mark.parametrize(
    "model",
    [
        account(inflow=1.0, fits=TWO_FITS, maturities=["1Y", "3Y", "10Y"], limits=3, spread_bp=10),
        account("mortgage", 500, maturities=["2Y", "5Y", "7Y"], limits=9, day_count="ACT/360"),
        account(maturities=["1Y", "4Y", "10Y"], limits=3, max_average_maturity=1.8),
    ],
    ids=["deposit", "mortgage", "cap"],
)
def test_pyomo_finds_the_same_trades(model):
    trades = steady_trades(model, 0.1)
    assert trades == pytest.approx(pyomo_trades(model, 0.1), abs=1e-5 * model.problem.volume)
    at_a_bound = np.isclose(trades[:-1], 0) | np.isclose(trades[:-1], model.problem.limits)
    assert (~at_a_bound).any()


def test_a_mortgage_account_is_the_mirror_of_a_deposit_account():
    """With all rates negated, the mortgages' margin is the deposits', so the trades are the same."""
    deposits = account(spread_bp=8)
    mortgages = account("mortgage", curve={term: -rate for term, rate in CURVE.items()}, spread_bp=8)
    mortgages = replace(
        mortgages, interest=-deposits.interest, client_rates=-deposits.client_rates, last_margin_bp=100.0
    )
    assert steady_plan(mortgages, 0.03) == pytest.approx(steady_plan(deposits, 0.03), abs=1e-6)


def test_a_wide_spread_turns_the_rule_away_from_a_maturity():
    assert steady_trades(account(), 0.03)[2] > 1
    assert steady_trades(account(spread_bp=[0, 0, 60, 0, 0, 0, 0]), 0.03)[2] == 0


def test_more_steadiness_gives_less_margin_and_smaller_changes():
    model = account()
    frontier = [figures_of(model, steady_plan(model, steadiness)) for steadiness in (0, 0.01, 0.1, 1, 10)]
    assert (np.diff([point.expected_bp for point in frontier]) < 0).all()
    assert (np.diff([point.yearly_change_bp for point in frontier]) < 0).all()


def test_ties_give_the_same_trades_in_any_unit_and_after_any_rounding():
    """On a flat curve that never moves, every plan is as good as any other."""

    def shares(volume, noise):
        curve = {term: 1.5 + noise * (-1) ** index for index, term in enumerate(CURVE)}
        model = replace(account(volume=volume, curve=curve), covariance=np.zeros((3, 3)))
        return steady_trades(model, 0.03) / volume

    expected = shares(100, 0)
    assert expected.sum() == pytest.approx(0.5 / 24 + 0.5 / 60)
    for volume, noise in ((3e10, 0), (0.03, 0), (100, 1e-14), (100, -1e-14)):
        assert shares(volume, noise) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("window", [1, 6])
def test_an_outflow_is_borrowed_for_a_month_and_never_met_by_reverse_trades(window):
    model = account(inflow=-10, window=window)
    assert steady_trades(model, 0.03).tolist() == [0] * 7 + [pytest.approx(model.problem.due)]
    assert model.problem.due < 0


def test_what_the_limits_do_not_take_is_held_for_a_month():
    model = account(inflow=20)
    limits = model.problem.limits
    assert steady_trades(model, 0.03) == pytest.approx([*limits, model.problem.due - limits.sum()])


@pytest.mark.parametrize("lot_size", [None, 25])
@pytest.mark.parametrize("window", [1, 6])
def test_the_trades_keep_the_limits_the_lots_and_the_maturity_cap(lot_size, window):
    free, capped = (
        account(volume=30_000, inflow=110, lot_size=lot_size, window=window, max_average_maturity=cap)
        for cap in (None, 1.82)
    )
    problem = capped.problem

    def broken(trades):
        amounts = dict(zip(CURVE, trades, strict=False))
        return [breach.kind for breach in breaches(problem.trading, problem.ladder, problem.volume, amounts)]

    trades = steady_trades(capped, 0.1)
    assert (broken(steady_trades(free, 0.1)), broken(trades)) == (["cap"], [])
    assert trades.min() >= 0
    assert trades.sum() == pytest.approx(problem.due)
    if lot_size:
        assert (trades[:-1] % lot_size == 0).all()
        assert 0 < trades[-1] < lot_size


def test_a_cap_that_cannot_be_met_gives_the_shortest_trades():
    trades = steady_trades(account(max_average_maturity=1), 0.1)
    assert trades == pytest.approx([1.67, 100 / 48 + 100 / 120 - 1.67, 0, 0, 0, 0, 0, 0], abs=1e-8)


@pytest.mark.parametrize("due", 10.0 ** np.arange(-11, -2))
def test_a_tiny_amount_due_is_placed(due):
    """HiGHS fails on some of these at any one scale. A billionth of the volume counts as nothing."""
    model = account()
    ladder = np.append([due, model.problem.ladder[:2].sum() - due], model.problem.ladder[2:])
    model = replace(model, problem=replace(model.problem, ladder=ladder), interest=1.5 * ladder)
    assert steady_trades(model, 0.03).sum() == pytest.approx(due, abs=100 * AMOUNT_TOLERANCE)


def test_a_solve_that_stops_early_is_an_error(monkeypatch):
    monkeypatch.setattr(steady, "_MOST_ITERATIONS", 3)
    with pytest.raises(SolverError, match=r"Iteration limit.*no advice"):
        steady_trades(account(), 0.03)

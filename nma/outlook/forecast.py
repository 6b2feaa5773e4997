"""A month's outlook: each strategy's book, carried along random paths and through the named cases."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nma.basics.arrays import Floats
from nma.book import Book, Market
from nma.decision import Fit, Optimiser, TradesOnly
from nma.model import Behaviour
from nma.outlook.cases import PLAN, OutlookSettings
from nma.outlook.ledger import Ledger, Paths, Rollover, run_ledger
from nma.outlook.paths import PathModel
from nma.outlook.plan import plan_rollover, planned_trades
from nma.solver import SAME_THREAD

YEARS = 5
PERCENTILES = (5, 50, 95)

# By series, its three percentiles in each month from today, (3, M).
Bands = Mapping[str, Floats]
Steadiness = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The mappings are by strategy, with the plan first.

    ``planned_trades`` (M, D + 1) are the plan's amounts on the expected path, by month from today.
    Each ledger of ``projections`` has a path for each of the ``cases``. ``below_target`` (YEARS,) is the
    chance that the margin is under the target in some month of each year. It is empty without a target or
    a client rate. The plan must borrow in a month whose outflow exceeds what matures in it:
    ``borrowing_chances`` (12,) are for each of the next months, and ``borrowing_chance`` for any of them.
    ``volumes`` (13, paths) are the random paths of the volume over the next year, from today.
    ``steadiness`` has each strategy's ``steadiness_of`` on the random paths. Under the steady rule,
    ``margin_alone`` has the same for following it with a steadiness of zero, from the first open month on.
    """

    planned_trades: Floats
    bands: Mapping[str, Bands]
    cases: tuple[str, ...]
    projections: Mapping[str, Ledger]
    below_target: Mapping[str, Floats]
    volumes: Floats
    borrowing_chances: Floats
    borrowing_chance: float
    steadiness: Mapping[str, Steadiness]
    margin_alone: Steadiness | None


def look_ahead(
    optimiser: Optimiser, market: Market, inherited: Book, traded: Book, fit: Fit, questions: OutlookSettings
) -> Outlook:
    """Carry the plan on from the ``traded`` book, and each mix from the ``inherited`` one before it."""
    desk, today, months, behaviour = optimiser.desk, market.month, 12 * YEARS + 1, fit.behaviour
    path_model = PathModel.of(desk, market, fit.estimates, fit.behaviour, months)
    trades = planned_trades(optimiser, traded, market, fit, path_model)
    rollovers = {PLAN: plan_rollover(traded, desk.trading, trades)}
    rollovers |= {name: Rollover.of_mix(inherited, mix, months) for name, mix in questions.mixes.items()}
    terms = sorted({1, *(term for rollover in rollovers.values() for term in rollover.terms)})
    paths, cases = path_model.random_paths(terms), path_model.case_paths(terms, questions.cases.values())

    ledgers = {name: run_ledger(rollover, desk, today, paths) for name, rollover in rollovers.items()}
    of_clients, target = _client_bands(paths, behaviour), questions.target_margin
    below_target = {}
    if target is not None and "client_rate" in of_clients:
        below_target = {name: _chance_below(ledger.margin, target) for name, ledger in ledgers.items()}
    must_borrow = ledgers[PLAN].must_borrow[1:13]
    margin_alone = None
    if questions.prices_steadiness and optimiser.decision.rule == "steady" and optimiser.decision.steadiness:
        eager = replace(optimiser, decision=optimiser.decision.model_copy(update={"steadiness": 0.0}))
        book = traded if questions.is_executed else _after_advice(eager, inherited, market, fit)
        rollover = plan_rollover(book, desk.trading, planned_trades(eager, book, market, fit, path_model))
        ledger = run_ledger(rollover, desk, today, paths)
        margin_alone = steadiness_of(ledger.margin, ledger.life)
    return Outlook(
        planned_trades=trades,
        bands={name: _book_bands(ledger) | of_clients for name, ledger in ledgers.items()},
        cases=tuple(questions.cases),
        projections={name: run_ledger(rollover, desk, today, cases) for name, rollover in rollovers.items()},
        below_target=below_target,
        volumes=paths.volume[:13],
        borrowing_chances=must_borrow.mean(axis=1),
        borrowing_chance=float(must_borrow.any(axis=0).mean()),
        steadiness={name: steadiness_of(ledger.margin, ledger.life) for name, ledger in ledgers.items()},
        margin_alone=margin_alone,
    )


def _after_advice(optimiser: Optimiser, book: Book, market: Market, fit: Fit) -> Book:
    desk, today = optimiser.desk, optimiser.decide(book, market, fit, SAME_THREAD, TradesOnly())
    return desk.settle(book, desk.deal_advice(market, today.evaluation.trades), market)


def steadiness_of(margin: Floats, life: Floats) -> Steadiness:
    """Return the mean margin, the root mean square of its twelve-month changes, and the mean life.

    Both arrays are (M, paths), and start today. The means are over all paths and all later months.
    """
    changes = margin[12:] - margin[:-12]
    return float(margin[1:].mean()), float(np.sqrt(np.mean(changes**2))), float(life[1:].mean())


def forecast_bands(optimiser: Optimiser, market: Market, traded: Book | None, fit: Fit, months: int) -> Bands:
    """Return the plan's bands alone, for ``months`` from today. Without a book, only the clients' bands."""
    desk = optimiser.desk
    path_model = PathModel.of(desk, market, fit.estimates, fit.behaviour, months)
    if traded is None:
        return _client_bands(path_model.random_paths([]), fit.behaviour)
    trades = planned_trades(optimiser, traded, market, fit, path_model)
    paths = path_model.random_paths(sorted({1, *desk.trading.maturities}))
    ledger = run_ledger(plan_rollover(traded, desk.trading, trades), desk, market.month, paths)
    return _book_bands(ledger) | _client_bands(paths, fit.behaviour)


def _book_bands(ledger: Ledger) -> dict[str, Floats]:
    return {"margin": _band(ledger.margin), "income": _band(ledger.income)}


def _client_bands(paths: Paths, behaviour: Behaviour) -> dict[str, Floats]:
    """They are the same for every strategy. An account without a client rate has the volume's alone."""
    rate = {} if behaviour.client_rate.latest is None else {"client_rate": _band(paths.client_rate)}
    return rate | {"volume": _band(paths.volume)}


def _band(values: Floats) -> Floats:
    # A full sort is several times as fast as the partitions of a percentile, and makes those trivial.
    return np.asarray(np.percentile(np.sort(values, axis=1), PERCENTILES, axis=1))


def _chance_below(margin: Floats, target: float) -> Floats:
    lowest = margin[1:].reshape(YEARS, 12, -1).min(axis=1)
    return np.asarray((lowest < target).mean(axis=1))

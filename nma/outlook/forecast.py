"""A month's outlook: each strategy's book, carried along random paths and through the named cases."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import Floats
from nma.basics.months import Month
from nma.book import Book, Desk, Market
from nma.model import Behaviour, Estimates, Problem
from nma.outlook.cases import PLAN, OutlookSettings
from nma.outlook.ledger import Ledger, Paths, Rollover, run_ledger
from nma.outlook.paths import PathModel
from nma.outlook.plan import plan_rollover

YEARS = 5
PERCENTILES = (5, 50, 95)

# By series, its three percentiles in each month from today, (3, M).
Bands = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The mappings are by strategy, with the plan first.

    Each ledger of ``projections`` has a path for each of the ``cases``. ``below_target`` (YEARS,) is the
    chance that the margin is under the target in some month of each year. It is empty without a target or
    a client rate. The plan must borrow in a month whose outflow exceeds what matures in it:
    ``borrowing_chances`` (12,) are for each of the next months, and ``borrowing_chance`` for any of them.
    ``volumes`` (13, paths) are the random paths of the volume over the next year, from today.
    """

    bands: Mapping[str, Bands]
    cases: tuple[str, ...]
    projections: Mapping[str, Ledger]
    below_target: Mapping[str, Floats]
    volumes: Floats
    borrowing_chances: Floats
    borrowing_chance: float


def look_ahead(
    problem: Problem,
    market: Market,
    inherited: Book,
    traded: Book,
    estimates: Estimates,
    behaviour: Behaviour,
    questions: OutlookSettings,
) -> Outlook:
    """The plan goes on from the book after today's trades, and each mix from the ``inherited`` one."""
    desk, today, months = Desk(problem.side, problem.trading), market.month, 12 * YEARS + 1
    path_model = PathModel.of(desk, market, estimates, behaviour, questions.breaks, months)
    rollovers = {PLAN: plan_rollover(problem, traded, today, path_model, questions.hedge)}
    rollovers |= {name: Rollover.of_mix(inherited, mix, months) for name, mix in questions.mixes.items()}
    terms = sorted({1, *(term for rollover in rollovers.values() for term in rollover.terms)})
    paths, cases = path_model.random_paths(terms), path_model.case_paths(terms, questions.cases.values())

    ledgers = {name: run_ledger(rollover, desk, today, paths) for name, rollover in rollovers.items()}
    of_clients, target = _client_bands(paths, behaviour), questions.target_margin
    below_target = {}
    if target is not None and "client_rate" in of_clients:
        below_target = {name: _chance_below(ledger.margin, target) for name, ledger in ledgers.items()}
    must_borrow = ledgers[PLAN].must_borrow[1:13]
    return Outlook(
        bands={name: _book_bands(ledger) | of_clients for name, ledger in ledgers.items()},
        cases=tuple(questions.cases),
        projections={name: run_ledger(rollover, desk, today, cases) for name, rollover in rollovers.items()},
        below_target=below_target,
        volumes=paths.volume[:13],
        borrowing_chances=must_borrow.mean(axis=1),
        borrowing_chance=float(must_borrow.any(axis=0).mean()),
    )


def plan_bands(problem: Problem, traded: Book, today: Month, path_model: PathModel, hedge: float) -> Bands:
    """Only the plan's bands, for as many months as the ``path_model`` have."""
    rollover = plan_rollover(problem, traded, today, path_model, hedge)
    paths = path_model.random_paths(sorted({1, *rollover.terms}))
    ledger = run_ledger(rollover, path_model.desk, today, paths)
    return _book_bands(ledger) | _client_bands(paths, path_model.behaviour)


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

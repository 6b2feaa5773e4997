"""Quick accounts on the synthetic data, and the monthly steps without Prefect."""

import json
import shutil
import tomllib

from nma.book import Desk, inherit
from nma.data import load_panel
from nma.decision import build_bracket, cross_evaluate, price_limits, solve_scenarios
from nma.example import EXAMPLE_SETTINGS
from nma.model import estimate, stress_scenarios
from nma.months import parse_month
from nma.results import OutputFolder, SolvedMonth, month_results, recommendations
from nma.settings import load_settings
from nma.solver import thread_pool

SMALL = {
    "data": {
        "curve": "synthetic-curve.csv",
        "volume": "synthetic-volume.csv",
        "client_rate": "synthetic-client-rate.csv",
    },
    "account": {"name": "synthetic savings", "unit": "CHF million"},
    "model": {"branch_months": [12], "rate_vertices": 5, "rate_cells": 2},
}


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def small_account(folder, toml=""):
    """Write an nma.toml with small trees, overridden key by key by ``toml``. Existing data is kept."""
    folder.mkdir(parents=True, exist_ok=True)
    for source in EXAMPLE_SETTINGS.parent.glob("*.csv"):
        if not (folder / source.name).exists():
            shutil.copy(source, folder)
    own = tomllib.loads(toml)
    lines = []
    for name in SMALL | own:
        table = SMALL.get(name, {}) | own.get(name, {})
        lines += [f"[{name}]", *(f"{json.dumps(key)} = {_toml(value)}" for key, value in table.items())]
    (folder / "nma.toml").write_text("\n".join(lines) + "\n")
    return folder / "nma.toml"


def output_of(config):
    return OutputFolder(config.parent / "out")


def inherited_book(config, month):
    settings, folder, month = load_settings(config), output_of(config), parse_month(month)
    panel = load_panel(settings.data, folder.downloads, month)
    return inherit(settings, panel, month, recommendations(folder, settings.account.start, month))


def solved_month(config, month):
    settings, inherited = load_settings(config), inherited_book(config, month)
    panel = load_panel(settings.data, output_of(config).downloads, inherited.market.month)
    estimates = estimate(inherited.market.past, settings.model.key_rates, settings.estimation)
    desk = Desk(settings.account.side, settings.trading)
    problem = desk.pose(inherited.book, inherited.market, estimates, settings.model)
    scenarios = stress_scenarios(problem.covariance, settings.decision.scenarios)
    with thread_pool() as pool:
        bracket = build_bracket(problem, settings.model, pool)
        optima = solve_scenarios(problem, bracket.trees, scenarios, pool)
        evaluation = cross_evaluate(problem, bracket.trees, scenarios, optima, settings.decision.rule, pool)
        prices = price_limits(problem, bracket.trees["lower"], pool)
    return SolvedMonth(
        settings,
        panel.origins,
        (),
        inherited,
        estimates,
        problem,
        scenarios,
        bracket,
        optima,
        evaluation,
        prices,
    )


def published_month(config, month):
    """Publish a month's tables into ``out`` beside the settings, and return them."""
    results = month_results(solved_month(config, month))
    output_of(config).publish(month, results.files("<html></html>"))
    return results

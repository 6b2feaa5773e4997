"""Quick accounts on the synthetic data, and their months without Prefect."""

import json
import shutil
import tomllib
from datetime import UTC, datetime

from nma.basics.months import parse_month
from nma.pipeline import pose_month, review_month, solve_month
from nma.record import with_versions
from nma.settings import load_settings
from nma.solver import thread_pool
from nma.store import OutputFolder, Results
from nma.topics import month_results
from nma_cli.init import EXAMPLE_SETTINGS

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


def posed_month(config, month):
    return pose_month(load_settings(config), parse_month(month), output_of(config))


def inherited_book(config, month):
    return posed_month(config, month).inherited


def solved_month(config, month):
    with thread_pool() as pool:
        return review_month(solve_month(posed_month(config, month), pool), output_of(config), pool)


def published_month(config, month):
    """Publish a month's tables into ``out`` beside the settings, and return them."""
    results = month_results(with_versions(solved_month(config, month), output_of(config)))
    results = Results(results.tables, {**results.manifest, "published_at": datetime.now(UTC).isoformat()})
    output_of(config).publish(month, results.files("<html><body><main></main></body></html>"))
    return results

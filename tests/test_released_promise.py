"""What the releases promised: their names, arguments, flags, settings and tables, and their trades."""

import inspect
import shutil
from dataclasses import fields, is_dataclass
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

import nma
from flows.backfill import backfill
from flows.backtest import backtest
from flows.monthly import monthly
from nma.settings import Settings
from nma.settings.data import Source, TradesSource
from nma.store import Publication
from nma_cli.app import app

FIXTURES = Path(__file__).parent / "fixtures"


def arguments(name, function):
    for place, (argument, parameter) in enumerate(inspect.signature(function).parameters.items()):
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name} argument {place}: {argument}{default}"


def python_surface():
    for name, thing in [*((name, getattr(nma, name)) for name in nma.__all__), ("Publication", Publication)]:
        if is_dataclass(thing):
            yield from (f"{name} field {place}: {field.name}" for place, field in enumerate(fields(thing)))
        elif inspect.isclass(thing):
            yield from (f"nma.{name} is a {base.__name__}" for base in thing.__mro__[1:-2])
        else:
            yield from arguments(f"nma.{name}", thing)
    for flow in (monthly, backfill, backtest):
        yield from arguments(f"flow {flow.name}", flow.fn)


def command_surface():
    for name, command in get_command(app).commands.items():
        for option in command.params:
            default = getattr(option.default, "value", option.default)
            yield f"nma {name} {option.opts[0]}" + (" is required" if option.required else f" = {default}")


def settings_surface():
    defaults = Settings.model_validate({"data": {"curve": "a", "volume": "b"}}).model_dump(mode="json")
    defaults["data"] |= {"curve": "a source", "volume": "a source"}
    defaults["source"] = Source(file="a").model_dump(mode="json")
    defaults["trades"] = TradesSource(file="a").model_dump(mode="json")
    for table, keys in defaults.items():
        yield f"[{table}]"
        yield from (f"[{table}] {key} = {default}" for key, default in keys.items())


def surface():
    return [*python_surface(), *command_surface(), *settings_surface()]


def test_every_released_name_flag_and_default_is_still_there():
    promised = (FIXTURES / "surface-1.txt").read_text(encoding="utf-8").splitlines()
    assert len(promised) > 150
    assert sorted(set(promised) - set(surface())) == []


def test_no_released_call_or_command_needs_anything_more():
    promised = set((FIXTURES / "surface-1.txt").read_text(encoding="utf-8").splitlines())
    released = {tuple(line.split()[:2]) for line in promised if line.startswith(("nma", "flow"))}
    added = [line for line in set(surface()) - promised if tuple(line.split()[:2]) in released]
    assert [line for line in added if " = " not in line] == []


@pytest.mark.parametrize(
    ("release", "month"), [("format-1", "2025-05"), ("format-1", "2025-06"), ("format-1-approved", "2025-06")]
)
def test_the_released_settings_give_the_released_trades_and_tables(tmp_path, release, month):
    account = shutil.copytree(FIXTURES / release, tmp_path / "account")
    released = nma.read_results(account / "out" / month)
    today = nma.plan(account / "nma.toml", month, out=account / "out")

    for name in ("decision", "positions", "policies", "bounds", "cross_evaluation", "summary", "liquidity"):
        # What is added up from today rests on the model of the volume, which may be corrected.
        kept = released[name].filter(regex="^(?!cumulative_|borrowing_chance)")
        pd.testing.assert_frame_equal(today[name][kept.columns], kept, atol=1e-6)
    for name, table in released.tables.items():
        assert set(table.frame.columns) <= set(today[name].columns), name
        assert table.units.items() <= today.tables[name].units.items(), name
    assert set(released.manifest) - set(today.manifest) <= {
        "files",
        "format_version",
        "published_at",
        "timings",
    }

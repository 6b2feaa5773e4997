"""The versions that the package allows, and the parts of Prefect that are not promised to stay."""

import ast
import asyncio
import re
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace

from nma_prefect import server_process
from nma_prefect.pipeline_task import TaskCache

import pytest
import xlsxwriter
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from prefect.filesystems import LocalFileSystem
from prefect.server.utilities.messaging.memory import Topic

from nma.data.reading.series import read_series
from nma.settings.data import Source

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_dependencies_are_just_what_the_source_imports():
    ours = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    modules = set()
    for path in (path for package in ours for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    modules -= {*ours, *sys.stdlib_module_names}
    modules -= {"distributed", "prefect_dask", "pydantic_core"}  # The dask extra, and what pydantic pins.
    owners = packages_distributions()
    imported = {canonicalize_name(name) for module in modules for name in owners[module]} - {"pandas-stubs"}
    declared = {Requirement(each).name for each in PYPROJECT["project"]["dependencies"]}
    assert imported == declared - {"tzdata"}  # zoneinfo reads that, on Windows.


def test_ci_runs_on_the_very_floors_that_are_declared():
    """If this fails after a change to pyproject.toml, run `make lowest`."""
    pins = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / ".ci" / "lowest.txt").read_text(), flags=re.M))
    for requirement in map(Requirement, PYPROJECT["project"]["dependencies"]):
        [floor] = [each.version for each in requirement.specifier if each.operator == ">="]
        assert Version(pins[requirement.name]) == Version(floor), requirement.name


def test_a_spill_error_beside_the_data_does_not_spoil_a_workbook():
    plain, spilled = BytesIO(), BytesIO()
    with xlsxwriter.Workbook(plain) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([("month", "volume"), ("2025-01", 100), ("2025-02", 101)]):
            sheet.write_row(row, 0, cells)
        sheet.write_formula("E1", "=A1:A3", None, "#N/A")
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(spilled, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"#N/A", b"#SPILL!"))
    reading = read_series(spilled.getvalue(), "input", Source(file="input", column="volume"), "volume")
    assert reading.values.iloc[:, 0].tolist() == [100, 101]


def test_the_cache_needs_no_private_method_of_prefect(tmp_path, monkeypatch):
    monkeypatch.delattr(LocalFileSystem, "_resolve_path", raising=False)
    cache = TaskCache(basepath=str(tmp_path))
    assert cache.read_path(cache.write_path("key", b"result")) == cache.read_path("key") == b"result"


@pytest.fixture
def pauses(monkeypatch):
    """Those that the server makes before it stops. The first empties the queues."""

    async def sleep(seconds):
        pauses.append(seconds)
        queued.clear()

    pauses, queued = [], ["an event"]
    monkeypatch.setattr(Topic, "_topics", {})
    monkeypatch.setattr("asyncio.Queue.empty", lambda queue: not queued)
    monkeypatch.setattr(server_process, "asyncio", SimpleNamespace(sleep=sleep))
    return pauses


def test_the_server_waits_for_the_queues_of_this_prefect(pauses):
    Topic.by_name("events").subscribe()
    asyncio.run(server_process._drain_events())
    assert pauses == [0.05]


@pytest.mark.parametrize("name", ["_queue", "_subscriptions"])
def test_it_waits_blindly_for_a_prefect_that_has_moved_them(pauses, name):
    topic = Topic.by_name("events")
    subscription = topic.subscribe()
    delattr(subscription if name == "_queue" else topic, name)
    asyncio.run(server_process._drain_events())
    assert pauses == [server_process._BLIND_DRAIN_SECONDS]

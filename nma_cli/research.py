"""``nma solve``, ``export`` and ``study``: the program on its own, without Prefect."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from nma.basics.months import parse_month
from nma.decision import Optimiser, build_bracket
from nma.errors import InputError, StorageError
from nma.model import Problem, Scenarios
from nma.pipeline import pose_month
from nma.problem_file import Bounds, problem_text, solve_file
from nma.reference import export_program
from nma.settings import Settings, load_settings
from nma.solver import thread_pool
from nma.store import OutputFolder
from nma.study import check_claims, run_study, write_study
from nma.study.page import first_and_last
from nma.trees import Bound
from nma_cli.terminal import print_table


def solve(file: Path, solver: str | None, as_json: bool) -> None:
    result = solve_file(file, solver)
    for finding in result.findings if isinstance(result, Bounds) else ():
        print(f"{finding.severity.capitalize()}: {finding.message}", file=sys.stderr)
    if as_json:
        print(json.dumps({name: value for name, value in asdict(result).items() if name != "findings"}))
        return
    optima = (
        {"lower tree": result.lower, "upper tree": result.upper}
        if isinstance(result, Bounds)
        else {"amount": result}
    )
    trades = [optimum.trades for optimum in optima.values()]
    rows = [[label, *(f"{amounts[label]:,.2f}" for amounts in trades)] for label in trades[0]]
    print_table(["today", *optima], rows)
    if isinstance(result, Bounds):
        print(
            f"\nThe value lies between {result.lower.value:,.4f} and {result.upper.value:,.4f}: "
            f"a gap of {result.gap_bp:.2f} bp a year."
        )
    else:
        print(f"\nThe value is {result.value:,.4f}.")


def export(config: Path, out: Path, month: str | None, file: Path, tree: Bound, scenario: str | None) -> None:
    suffix = file.suffix.lower()
    if suffix not in (".lp", ".mps", ".toml"):
        raise InputError(f"{file}: end the name in .lp or .mps, or in .toml for a problem file.")
    if suffix == ".toml" and scenario is not None:
        raise InputError(
            f"{file}: a problem file holds no stress scenario. Drop --scenario, or use .lp or .mps."
        )
    if file.exists():
        raise InputError(f"{file} exists, and is left as it is. Remove it, or choose another name.")
    settings = load_settings(config)
    posed = pose_month(settings, parse_month(month) if month else None, OutputFolder(out))
    optimiser, book, market = Optimiser.of(settings), posed.inherited.book, posed.inherited.market
    problem, scenarios = optimiser.pose(book, market, optimiser.fit(market.past))
    if suffix == ".toml" and problem.net_loss:
        raise InputError(f"{file}: a problem file cannot hold [risk] max_net_loss. Use .lp or .mps.")
    today = market.month
    try:
        if suffix == ".toml":
            file.write_text(problem_text(problem, settings.model), encoding="utf-8")
            print(f"Wrote the problem of {today} to {file}. `nma solve` takes it.")
        else:
            name = _write_program(settings, problem, scenarios, file, tree, scenario)
            print(f"Wrote the program of {today} on the {tree} tree, in scenario {name}, to {file}.")
    except OSError as error:
        raise StorageError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None


def _write_program(
    settings: Settings, problem: Problem, scenarios: Scenarios, file: Path, tree: Bound, name: str | None
) -> str:
    name = scenarios.names[scenarios.unstressed] if name is None else name
    if name not in scenarios.names:
        raise InputError(
            f"There is no scenario {name!r}. Choose from {', '.join(map(repr, scenarios.names))}."
        )
    with thread_pool(settings.operations.threads) as pool:
        trees = build_bracket(problem, settings.model, pool).trees
    scenario = scenarios.names.index(name)
    shift = scenarios.shifts(problem.horizon)[scenario]
    export_program(scenarios.problem_in(scenario, problem), trees[tree], shift, file)
    return name


def study(out: Path) -> None:
    with Console(stderr=True).status("Refining the paper's three cases"), thread_pool() as pool:
        figures = run_study(pool)
        claims = check_claims(figures)
        page = write_study(figures, claims, out / "study")

    summary = first_and_last(figures)
    columns = [Column(name, justify="right" if i > 1 else "left") for i, name in enumerate(summary.columns)]
    bounds = Table(*columns, box=None, pad_edge=False)
    for row in summary.to_numpy():
        bounds.add_row(*row)
    findings = Table(Column("Reproduces", no_wrap=True), "The paper's finding", box=None, pad_edge=False)
    for claim in claims:
        findings.add_row("yes" if claim.reproduces else "no", f"{claim.finding} {claim.evidence}")

    console = Console(highlight=False)
    console.print(bounds, "", findings, "", sep="\n")
    console.print(Text(f"Charts and tables: {page}"), soft_wrap=True)

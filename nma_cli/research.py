"""``nma solve``, ``export`` and ``study``: the program on its own, without Prefect."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from rich.console import Console

from nma.basics.months import parse_month
from nma.decision import Optimiser, build_bracket
from nma.errors import InputError, StorageError
from nma.model import Problem
from nma.pipeline import pose_month
from nma.problem_file import Bounds, problem_text, solve_file
from nma.reference import export_program
from nma.settings import ModelSettings, load_settings
from nma.solver import thread_pool
from nma.store import OutputFolder
from nma.study import check_claims, run_study, write_study
from nma.study.page import first_and_last
from nma.trees import Bound
from nma_cli.terminal import narrow, print_table


def solve(file: Path, solver: str | None, as_json: bool) -> None:
    result = solve_file(file, solver)
    if isinstance(result, Bounds):
        for finding in result.findings:
            print(f"{finding.severity.capitalize()}: {finding.message}", file=sys.stderr)
        optima = {"lower tree": result.lower, "upper tree": result.upper}
        between = f"between {result.lower.value:,.4f} and {result.upper.value:,.4f}"
        verdict = f"The value lies {between}: a gap of {result.gap_bp:.2f} bp a year."
    else:
        optima, verdict = {"amount": result}, f"The value is {result.value:,.4f}."
    if as_json:
        print(json.dumps({name: value for name, value in asdict(result).items() if name != "findings"}))
        return
    trades = [optimum.trades for optimum in optima.values()]
    rows = [[label, *(f"{amounts[label]:,.2f}" for amounts in trades)] for label in trades[0]]
    print_table(["today", *optima], rows)
    print(f"\n{verdict}")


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
    if suffix == ".toml":
        _write_problem(problem, settings.model, file)
        print(f"Wrote the problem of {market.month} to {file}. `nma solve` takes it.")
        return
    names = scenarios.names
    name = names[scenarios.unstressed] if scenario is None else scenario
    if name not in names:
        raise InputError(f"There is no scenario {name!r}. Choose from {', '.join(map(repr, names))}.")
    with thread_pool(settings.operations.threads) as pool:
        trees = build_bracket(problem, settings.model, pool).trees
    index = names.index(name)
    shift = scenarios.shifts(problem.horizon)[index]
    export_program(scenarios.problem_in(index, problem), trees[tree], shift, file)
    print(f"Wrote the program of {market.month} on the {tree} tree, in scenario {name}, to {file}.")


def _write_problem(problem: Problem, model: ModelSettings, file: Path) -> None:
    if problem.net_loss:
        raise InputError(f"{file}: a problem file cannot hold [risk] max_net_loss. Use .lp or .mps.")
    try:
        file.write_text(problem_text(problem, model), encoding="utf-8")
    except OSError as error:
        raise StorageError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None


def study(out: Path) -> None:
    with Console(stderr=True).status("Refining the paper's three cases"), thread_pool() as pool:
        figures = run_study(pool)
        claims = check_claims(figures)
        page = write_study(figures, claims, out / "study")

    summary = first_and_last(figures)
    print_table(list(summary.columns), summary.to_numpy().tolist(), text_columns=2)
    print()
    findings = [["yes" if c.reproduces else "no", narrow(f"{c.finding} {c.evidence}", 85)] for c in claims]
    print_table(["Reproduces", "The paper's finding"], findings, text_columns=2)
    print(f"\nCharts and tables: {page}")

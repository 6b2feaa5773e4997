"""``nma solve``: one problem file, without data or Prefect."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from nma.problem_file import Bounds, solve_file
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

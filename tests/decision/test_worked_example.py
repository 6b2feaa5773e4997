"""The tables of docs/example.md, which are worked by hand, against the production program."""

from pathlib import Path

import numpy as np
import pytest

from nma.decision import SolvedTrees, cross_evaluate, solve_scenarios
from nma.model import Scenarios
from nma.problem_file import ProblemFile
from nma.solver import thread_pool

PAGE = (Path(__file__).parents[2] / "docs/example.md").read_text("utf-8")


def table(heading):
    """The numbers of the first table under a heading, by row."""
    rows = [
        line for line in PAGE.split(f"## {heading}")[1].split("##")[0].splitlines() if line.startswith("|")
    ]
    return np.array([row.strip("|").split("|")[1:] for row in rows[2:]], dtype=float)


def example(surprises):
    return ProblemFile.model_validate(
        {
            "trading": {"maturities": ["1Y", "2Y"], "limits": 100, "spread_bp": 0},
            "model": {"key_rates": ["1Y", "2Y"], "horizon": 36},
            "state": {"curve": {"1Y": 0, "2Y": 0}, "ladder": [100]},
            "stage": [{"month": 12, "branches": [[1 / len(surprises), 0, e, 0] for e in surprises]}],
        }
    )


def solved(lower=(0,), rule="worst_regret", rise=1.0):
    problem, shifts = example([0]).problem, np.outer([-2, 0, rise], [1, 1])
    scenarios = Scenarios(("down", "as expected", "up"), shifts, shifts, unstressed=1)
    trees = {"lower": example(lower).own_tree, "upper": example([-1, 1]).own_tree}
    with thread_pool(1) as pool:
        optima = solve_scenarios(problem, trees, scenarios, pool)
        return optima, cross_evaluate(SolvedTrees(problem, trees, scenarios, optima), rule, pool)


def test_both_bounds_hold_the_true_value():
    bounds, _ = solved()
    fine, _ = solved(lower=np.linspace(-0.95, 0.95, 20).tolist())  # Midpoints are exact for max(e, 0).
    found = np.column_stack([bounds["lower"].values, fine["lower"].values, bounds["upper"].values])
    assert found == pytest.approx(table("Both bounds"), abs=1e-6)


def test_the_regrets():
    _, crossed = solved()
    one_then_two = np.argsort(crossed.policies[:, 1])
    found = np.hstack([each["lower"][:, one_then_two] for each in (crossed.values, crossed.regrets)])
    assert found == pytest.approx(table("The regrets"), abs=1e-6)


@pytest.mark.parametrize(("row", "rule"), [(0, "worst_regret"), (1, "blend")])
def test_the_choice(row, rule):
    _, crossed = solved(rule=rule)
    worst = crossed.regrets["lower"][:, crossed.recommended].max()
    assert [*crossed.trades[:2], worst] == pytest.approx(table("The choice")[row], abs=0.005)


def test_a_larger_rise_turns_the_choice():
    assert solved(rise=3.0)[1].trades[:2] == pytest.approx([100, 0])

"""Write a tree's program as an LP or MPS file.

It is the program without ladder variables: on a default tree the paper's form has over a million of them.
"""

import tempfile
from pathlib import Path

import highspy
import numpy as np

from nma.basics.arrays import Floats
from nma.basics.disk import write_whole
from nma.basics.months import tenor_label
from nma.decision.constraints import constraints_for
from nma.errors import InputError, StorageError
from nma.model import Problem
from nma.model.pricing import level_constant, prices
from nma.solver import Constraints, Program, build_program
from nma.trees import Tree

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}


def export_program(problem: Problem, tree: Tree, shift: Floats, path: Path) -> None:
    """Write the program whose maximum is the value under ``shift`` (H, K). Its heading gives the unit."""
    if (suffix := path.suffix.lower()) not in _COMMENT_MARKS:
        raise InputError(f"{path}: a program is written as LP or MPS. End the name in .lp or .mps.")
    constraints, unit = constraints_for(problem), _column_unit(problem.volume)
    program = build_program(constraints, tree)
    used = np.flatnonzero(program.upper > 0)
    matrix = program.matrix[:, used]
    nodes = tree.node_months
    places = [f"m{month}_n{node}" for month, node in zip(nodes.month, nodes.node, strict=True)]
    columns, rows = _column_names(problem, places), _row_names(program, constraints, places)

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.sense_, lp.offset_ = highspy.ObjSense.kMaximize, level_constant(problem, tree)
    lp.col_cost_ = program.objective(prices(problem, tree, shift))[used] * unit
    lp.col_lower_, lp.col_upper_ = program.lower[used] / unit, program.upper[used] / unit
    lp.row_lower_, lp.row_upper_ = program.row_lower / unit, program.row_upper / unit
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.col_names_, lp.row_names_ = [columns[column] for column in used], rows
    heading = (
        f"Maximise the value of a {problem.side} account. The objective includes the level constant.",
        f"In columns and rows, 1 stands for an amount of {unit:g}.",
        "usual_5Y_m12_n3 is the 5Y trade in the usual direction in month 12 of node 3. Today is m0_n0.",
    )
    _write(lp, "".join(f"{_COMMENT_MARKS[suffix]} {line}\n" for line in heading), path)


def _column_unit(volume: float) -> float:
    """Return the columns' unit, a power of ten. It keeps the costs of unlikely nodes above tolerances."""
    above = 10.0 ** np.ceil(np.log10(volume))
    return float(np.clip(1000, above / 100, above))


def _column_names(problem: Problem, places: list[str]) -> list[str]:
    tenors = [tenor_label(months) for months in problem.trading.maturities]
    return [
        f"{direction}_{instrument}_{place}"
        for direction in ("usual", "reverse")
        for index, place in enumerate(places)
        for instrument in (*tenors, "excess" if index else "carry")
    ]


def _row_names(program: Program, constraints: Constraints, places: list[str]) -> list[str]:
    today_only = {row.name for row in constraints.rows}
    names = [""] * len(program.row_lower)
    for block, rows in program.rows.items():
        names[rows] = [block] if block in today_only else [f"{block}_{place}" for place in places]
    return names


def _write(lp: highspy.HighsLp, heading: str, path: Path) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export-") as folder:
            body = Path(folder) / f"body{path.suffix.lower()}"
            if highspy.HighsStatus.kError in (highs.passModel(lp), highs.writeModel(str(body))):
                raise StorageError(f"{path}: HiGHS could not write the program. Check the free space.")
            write_whole(path, heading.encode() + body.read_bytes())
    except OSError as error:
        raise StorageError(f"{path}: {error.strerror}. Choose a folder that can be written.") from None

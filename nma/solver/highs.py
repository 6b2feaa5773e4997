"""Solve one component again and again with HiGHS, each time from the last basis."""

import tempfile
from pathlib import Path

import highspy
import numpy as np
from numpy.typing import NDArray

from nma.basics.arrays import Floats, Ints
from nma.errors import SolverError
from nma.solver.components import Component

# Costs reach HiGHS in basis points. Left as they are, those of unlikely nodes fall under its dual
# tolerance, and it calls a wrong value optimal.
_COST_UNIT = 1e-4
_TOLERANCES = {"dual_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
# The matrix holds little but ones, so scaling gains nothing, and the perturbation costs iterations.
_WARM: dict[str, object] = {
    "presolve": "off",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
_FROM_SCRATCH: dict[str, object] = {"presolve": "on"}

# The status of each column, then of each row.
Basis = NDArray[np.int8]
LOWER, BASIC, UPPER = range(3)
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in (LOWER, BASIC, UPPER)], dtype=object)


class WarmSolver:
    """Maximises over one component. Each thread needs its own."""

    def __init__(self, component: Component) -> None:
        self._component, self._costs = component, np.zeros(len(component.columns))
        self._lower, self._upper = component.lower.copy(), component.upper.copy()
        self._row_lower, self._row_upper = component.row_lower.copy(), component.row_upper.copy()
        self._highs = self._load(_WARM)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        unit = self._component.unit
        self._lower[columns], self._upper[columns] = lower, upper
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower / unit, upper / unit)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        unit = self._component.unit
        self._row_lower[rows], self._row_upper[rows] = lower, upper
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower / unit, upper / unit)

    def switch_to(self, twin: Component) -> None:
        """Take the bounds of a component with the same matrix."""
        columns = np.flatnonzero((twin.lower != self._lower) | (twin.upper != self._upper))
        if len(columns):
            self.set_column_bounds(columns, twin.lower[columns], twin.upper[columns])
        rows = np.flatnonzero((twin.row_lower != self._row_lower) | (twin.row_upper != self._row_upper))
        if len(rows):
            self.set_row_bounds(rows, twin.row_lower[rows], twin.row_upper[rows])

    def set_objective(self, objective: Floats) -> None:
        """Set the value of each column."""
        self._costs = -objective / _COST_UNIT
        self._highs.changeColsCost(len(objective), np.arange(len(objective), dtype=np.int32), self._costs)

    def solve(self, far: bool = False) -> float:
        """Return the optimal value. A failed solve is tried once more from scratch, and then raises an error.

        ``far`` says that no basis near the optimum is at hand. A dense component then gets one from an
        interior point. The simplex always ends the solve.
        """
        if far and self._component.dense:
            self._highs.setOptionValue("solver", "ipx")
            self._run()
            self._highs.setOptionValue("solver", "simplex")
        if not self._run():
            self._highs = self._load(_FROM_SCRATCH)
            if not self._run():
                raise self._failure()
        return float(-self._highs.getObjectiveValue() * _COST_UNIT * self._component.unit)

    def amounts(self) -> Floats:
        return np.fromiter(self._highs.getSolution().col_value, float) * self._component.unit

    def reduced_costs(self) -> Floats:
        """Return the dual value of each column: one more unit of it adds at most this much to the value."""
        return np.fromiter(self._highs.getSolution().col_dual, float) * -_COST_UNIT

    def basis(self, amounts: Floats) -> Basis:
        """Return the basis of the last solve, which found ``amounts``, in a form that can be pickled."""
        _, basic = self._highs.getBasicVariables()
        columns_at_upper = self._upper - amounts < amounts - self._lower
        rows_at_upper = self._row_lower < self._row_upper  # every inequality is an upper bound
        basis = np.where(np.append(columns_at_upper, rows_at_upper), UPPER, LOWER).astype(np.int8)
        # HiGHS numbers the basic rows -1, -2, ...
        basis[np.where(basic >= 0, basic, len(amounts) - 1 - basic)] = BASIC
        return basis

    def start_from(self, basis: Basis | None) -> bool:
        """Go on from a basis, if it has the component's size. Any such basis leads to the optimum."""
        if basis is None or len(basis) != sum(self._component.matrix.shape):
            return False
        start, statuses = highspy.HighsBasis(), _STATUSES[basis].tolist()
        start.col_status, start.row_status = statuses[: len(self._lower)], statuses[len(self._lower) :]
        start.alien = False
        return bool(self._highs.setBasis(start) == highspy.HighsStatus.kOk)

    def _run(self) -> bool:
        outcome = self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
            # HiGHS refuses to start where other code has used it with another number of threads.
            self._highs.setOptionValue("threads", 0)
            outcome = self._highs.run()
        optimal = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return bool(optimal and outcome != highspy.HighsStatus.kError)

    def _load(self, options: dict[str, object]) -> highspy.Highs:
        highs, part = highspy.Highs(), self._component
        for name, value in {"output_flag": False, **_TOLERANCES, **options}.items():
            highs.setOptionValue(name, value)
        rows, columns = part.matrix.shape
        highs.passModel(
            columns,
            rows,
            part.matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            self._costs,
            *(bound / part.unit for bound in (self._lower, self._upper, self._row_lower, self._row_upper)),
            part.matrix.indptr.astype(np.int32),
            part.matrix.indices.astype(np.int32),
            part.matrix.data,
            np.zeros(columns, dtype=np.int32),
        )
        return highs

    def _failure(self) -> SolverError:
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        path = Path(tempfile.mkdtemp(prefix="nma-")) / "unsolved.mps"
        self._highs.writeModel(str(path))
        return SolverError(
            f"HiGHS ended with '{status}', also from scratch, so there is no result. The likely causes are "
            "limits or volume shocks many orders of magnitude away from the volume, or too little memory. "
            f"The program is in {path}."
        )

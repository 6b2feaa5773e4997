"""Plan the monthly trades of a non-maturing account by multistage stochastic programming.

The names in ``__all__`` are the library's public API. The subpackages are private; in the order of a run:

    settings   nma.toml
    data       files and downloads, read into a Panel and validated
    book       the Book of trades, and the monthly step that carries it
    model      the Curve, the Estimates, stress Scenarios, and the month's Problem
    trees      Branchings and the lower and upper Tree
    solver     the compact Program, split and solved with HiGHS
    decision   bounds, policies, cross-evaluation and the recommendation
    risk       liquidity and supervisory figures
    results    Parquet tables and the output folder
    reports    pages, charts and workbooks

``backtest`` runs the decision on history, ``reference`` is the paper's program in Pyomo, and ``study``
repeats the paper's numerical results.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nma.errors import DataNotOutError, InputError, NmaError, SolverError, StorageError

if TYPE_CHECKING:
    from nma.problem_file import Bounds, Optimum, solve_file
    from nma.results import Results, read_results

__all__ = [
    "Bounds",
    "DataNotOutError",
    "InputError",
    "NmaError",
    "Optimum",
    "Results",
    "SolverError",
    "StorageError",
    "read_results",
    "solve_file",
]


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'nma' has no attribute {name!r}")
    return getattr(
        import_module("nma.results" if name in ("Results", "read_results") else "nma.problem_file"), name
    )

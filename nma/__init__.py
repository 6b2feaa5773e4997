"""Plan the monthly trades of a non-maturing account by multistage stochastic programming.

The names in ``__all__`` are the library's public API. The rest is private. Each part imports only those
above it:

    basics     arrays, months, money, wording, findings, digests and the disk
    settings   nma.toml
    data       files and downloads, read into a Panel and validated
    trees      Branchings and the lower and upper Tree
    model      the Curve, the clients, the Estimates, stress Scenarios, and the month's Problem
    book       the Book of trades, its value, and the Desk that carries it on
    solver     the compact Program, split and solved with HiGHS
    decision   the Optimiser: bounds, policies, cross-evaluation and the advice
    reference  the paper's program in Pyomo, to check against
    outlook    the margin, income and volume of five years
    store      Results as Parquet tables, the output folder, approvals and versions
    topics     a month's tables and findings, topic by topic
    record     earlier months: their book, their standing and the executed trades
    backtest   the advice on history, beside its rivals
    total      several accounts added up
    reports    pages, charts and workbooks
    study      the paper's numerical results, run again
    pipeline   the month and the backtest, composed of these
    trials     the trials that an output folder keeps, and their comparison
    approval   a month made final or opened again, with its pages
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nma.errors import DataNotOutError, InputError, NmaError, SolverError, StorageError

if TYPE_CHECKING:
    from nma.api import Results, compare, plan, read_results, run_backtest
    from nma.problem_file import Bounds, Optimum, solve_file

__all__ = [
    "Bounds",
    "DataNotOutError",
    "InputError",
    "NmaError",
    "Optimum",
    "Results",
    "SolverError",
    "StorageError",
    "compare",
    "plan",
    "read_results",
    "run_backtest",
    "solve_file",
]


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'nma' has no attribute {name!r}")
    module = "nma.problem_file" if name in ("Bounds", "Optimum", "solve_file") else "nma.api"
    return getattr(import_module(module), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

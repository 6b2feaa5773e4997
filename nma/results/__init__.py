"""What a run publishes: Parquet tables and a manifest, in an account's output folder."""

from nma.results.folder import OutputFolder
from nma.results.month import SolvedMonth, is_current, recommendations
from nma.results.parquet import Table
from nma.results.results import Results, read_results
from nma.results.tables import month_results

__all__ = [
    "OutputFolder",
    "Results",
    "SolvedMonth",
    "Table",
    "is_current",
    "month_results",
    "read_results",
    "recommendations",
]

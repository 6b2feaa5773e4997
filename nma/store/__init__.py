"""What is kept on disk: results as Parquet tables with a manifest, the output folder, approvals and versions.

``read_results(path)`` opens a published folder as ``Results``. ``publish_results`` puts results into an
account's ``OutputFolder``, whole or not at all. The store knows no topic: a table is a frame with units.
"""

from nma.store.folder import OutputFolder, Publication, previous_results, publish_results
from nma.store.results import Results, read_results
from nma.store.tables import Table

__all__ = [
    "OutputFolder",
    "Publication",
    "Results",
    "Table",
    "previous_results",
    "publish_results",
    "read_results",
]

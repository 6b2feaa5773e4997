"""What is kept on disk: results as Parquet tables with a manifest, the output folder, approvals and versions.

``read_results(path)`` opens a published folder as ``Results``. ``publish_results`` puts results into an
account's ``OutputFolder``, whole or not at all. The store knows no topic: a table is a frame with units.
"""

from nma.store.folder import OutputFolder, Publication, publish_results
from nma.store.inputs import PosedMonth
from nma.store.results import Results, read_results
from nma.store.tables import Table
from nma.store.versions import previous_results

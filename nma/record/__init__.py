"""An account's record over the months: its book, its approvals, the versions of its advice, and the trades
that were executed. All of it is read from the output folder.
"""

from nma.record.approving import approve, require_approval, seen_digest, unapprove
from nma.record.execution import Execution, Review, breach_findings, executions_to_review, with_reviews
from nma.record.history import MonthRecord, read_history, stale_months
from nma.record.published import (
    months_to_redo,
    read_book,
    standing,
    warnings_since,
    with_published_advice,
    with_versions,
)
from nma.store.versions import Version, versions_of

__all__ = [
    "Execution",
    "MonthRecord",
    "Review",
    "Version",
    "approve",
    "breach_findings",
    "executions_to_review",
    "months_to_redo",
    "read_book",
    "read_history",
    "require_approval",
    "seen_digest",
    "stale_months",
    "standing",
    "unapprove",
    "versions_of",
    "warnings_since",
    "with_published_advice",
    "with_reviews",
    "with_versions",
]

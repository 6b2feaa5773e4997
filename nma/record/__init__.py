"""An account's record over the months: its book, its approvals, its versions and the executed trades.

All of it is read from the ``OutputFolder``. ``read_book`` gives the book that a month starts from, and
``standing`` says whether a published month still has today's inputs. ``with_reviews`` and ``with_versions``
add the record's tables to a ``SolvedMonth``. Nothing here writes.
"""

from nma.record.execution import Execution, Review, breach_findings, executions_to_review, with_reviews
from nma.record.history import MonthRecord, read_history, stale_months
from nma.record.published import months_to_redo, read_book, standing, warnings_since, with_versions

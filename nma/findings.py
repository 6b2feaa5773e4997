"""What a check has to say about a run."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["passed", "note", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    """One check's outcome. Errors stop a run; warnings go to the top of its report.

    ``subject`` is what was checked (``curve 5Y``, ``volume``, ``book``), and ``message`` is plain
    text that names the place and the remedy.
    """

    check: str
    subject: str
    severity: Severity
    message: str

"""Check the months that a run uses."""

from collections.abc import Iterable

from nma.data.needs import Needs
from nma.data.panel import Panel
from nma.errors import DataNotOutError, InputError
from nma.findings import Finding

PUBLISHED = "published"


def validate(panel: Panel, needs: Needs) -> tuple[Finding, ...]:
    wanted = {"curve": needs.last, "volume": needs.last - needs.volume_lag}
    return tuple(
        Finding(
            PUBLISHED,
            series,
            "passed" if month in getattr(panel, series).index else "error",
            f"The run needs {month}, and {panel.coverage(series)}.",
        )
        for series, month in wanted.items()
    )


def require_valid(findings: Iterable[Finding]) -> None:
    """Raise on errors: DataNotOutError if waiting may cure them all, else InputError."""
    errors = [finding for finding in findings if finding.severity == "error"]
    if errors:
        early = all(finding.check == PUBLISHED for finding in errors)
        raise (DataNotOutError if early else InputError)("\n".join(finding.message for finding in errors))

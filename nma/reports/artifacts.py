"""A report, and the artifacts that a flow shows of it in the Prefect UI."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

import pandas as pd

from nma.basics.findings import Finding
from nma.basics.wording import MISSING
from nma.reports.drawing import Chart
from nma.reports.layout import Column, columns_of
from nma.store import Results

_GRAVEST_FIRST = ("error", "warning", "note", "passed")
_MARKUP = re.compile(r"<\S|\]\(|[*~]|__|&#?\w+;")


@dataclass(frozen=True)
class Artifact:
    """Markdown text, the rows of a table, or an image as a ``data:`` URL."""

    key: str
    kind: Literal["markdown", "table", "image"]
    description: str
    data: str | list[dict]


@dataclass(frozen=True)
class Report:
    """One page that needs no other file, and its artifacts with the summary first."""

    html: str
    artifacts: tuple[Artifact, ...]


def findings_of(results: Results) -> list[Finding]:
    rows = results["validation"].filter(["check", "subject", "severity", "message", "plain"]).to_numpy()
    return gravest_first(Finding(*row) for row in rows)


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: _GRAVEST_FIRST.index(finding.severity))


def findings_artifact(findings: Iterable[Finding]) -> Artifact:
    frame = pd.DataFrame(
        map(asdict, gravest_first(findings)), columns=["severity", "subject", "check", "message"]
    )
    counts = frame["severity"].value_counts(sort=False)
    tally = ", ".join(f"{severity}: {count}" for severity, count in counts.items()) or "none was made"
    return table_artifact("validation", f"Every check, the gravest first ({tally}).", columns_of(frame))


def table_artifact(key: str, description: str, columns: Sequence[Column]) -> Artifact:
    """``description`` is Markdown, and states the units."""
    cells = [[_cell(value, column.decimals) for value in column.values] for column in columns]
    headings = [column.heading for column in columns]
    rows = [dict(zip(headings, row, strict=True)) for row in zip(*cells, strict=True)]
    return Artifact(key, "table", description, rows)


def image_artifact(key: str, chart: Chart) -> Artifact:
    return Artifact(key, "image", f"{chart.title}.", chart.url)


def _cell(value: object, decimals: int | None) -> object:
    """The older Prefect UI reads a cell as Markdown, so text that looks like markup is put in backticks."""
    if isinstance(value, float):
        return round(value, decimals) + 0.0 if math.isfinite(value) else MISSING
    if isinstance(value, str) and _MARKUP.search(value):
        fence = "`" * (1 + max(map(len, re.findall("`+", value)), default=0))
        return f"{fence} {' '.join(value.split())} {fence}"
    return value

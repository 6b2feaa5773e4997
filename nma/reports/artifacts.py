"""A report, and the artifacts that a flow shows of it in the Prefect UI."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from nma.basics.findings import Finding
from nma.basics.wording import MISSING
from nma.reports.drawing import Chart
from nma.reports.layout import appendix_grids, markdown_text, render, trial_note
from nma.store import Results
from nma.store.tables import findings_frame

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


def report_of(
    results: Results, name: str, gist: str, tables: list[Artifact], charts: dict[str, Chart], **values: object
) -> Report:
    """Fill in the page ``name``.html and the summary ``name``.md, which the ``gist`` describes."""
    findings, manifest = findings_of(results), results.manifest
    values |= {"charts": charts, "findings": findings, "trial": trial_note(manifest)}
    html = render(f"{name}.html", **values, checked=appendix_grids(findings, manifest))
    summary = Artifact("summary", "markdown", markdown_text(gist), render(f"{name}.md", **values))
    images = (Artifact(f"{key}-chart", "image", f"{each.title}.", each.url) for key, each in charts.items())
    return Report(html, (summary, *tables, findings_artifact(findings), *images))


def warnings_of(results: Results) -> list[Finding]:
    return [finding for finding in findings_of(results) if finding.severity in ("error", "warning")]


def findings_of(results: Results) -> list[Finding]:
    rows = results["validation"].filter(["check", "subject", "severity", "message", "plain"]).to_numpy()
    return _gravest_first(Finding(*row) for row in rows)


def _gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: _GRAVEST_FIRST.index(finding.severity))


def findings_artifact(findings: Iterable[Finding]) -> Artifact:
    frame = findings_frame(_gravest_first(findings))[["severity", "subject", "check", "message"]]
    counts = frame["severity"].value_counts(sort=False)
    tally = ", ".join(f"{severity}: {count}" for severity, count in counts.items()) or "none was made"
    return table_artifact("validation", f"Every check, the gravest first ({tally}).", frame)


def table_artifact(key: str, description: str, frame: pd.DataFrame, decimals: int = 4) -> Artifact:
    """``description`` is Markdown, and states the units."""
    rows = frame.drop(columns="month", errors="ignore").to_dict("records")
    return Artifact(key, "table", description, [{k: _cell(row[k], decimals) for k in row} for row in rows])


def _cell(value: object, decimals: int) -> object:
    """The older Prefect UI reads a cell as Markdown, so text that looks like markup is put in backticks."""
    if isinstance(value, float):
        return round(value, decimals) + 0.0 if math.isfinite(value) else MISSING
    if isinstance(value, str) and _MARKUP.search(value):
        fence = "`" * (1 + max(map(len, re.findall("`+", value)), default=0))
        return f"{fence} {' '.join(value.split())} {fence}"
    return value

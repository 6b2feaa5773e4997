"""A report, and the cards that a flow shows as artifacts."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal

from nma.findings import Finding


@dataclass(frozen=True)
class Card:
    """Markdown text, the rows of a table, or an image as a ``data:`` URL."""

    key: str
    kind: Literal["markdown", "table", "image"]
    description: str
    data: str | list[dict]


@dataclass(frozen=True)
class Report:
    """One page that needs no other file, and its cards with the summary first."""

    html: str
    cards: tuple[Card, ...]


def findings_card(findings: Iterable[Finding]) -> Card:
    return Card("validation", "table", "The outcome of every check.", [asdict(f) for f in findings])

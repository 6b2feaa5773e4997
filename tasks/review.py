"""Show a run in the Prefect UI."""

import re
from collections.abc import Callable, Iterable

from prefect.artifacts import (
    create_image_artifact,
    create_markdown_artifact,
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)

from nma.reports import Card
from tasks.progress import MonthsDone, announce


def show(cards: Iterable[Card], account: str, name: str) -> None:
    """An artifact for each card, keyed by account, month and card."""
    for card in cards:
        key = re.sub(r"[^a-z0-9]+", "-", f"{account} {name} {card.key}".lower()).strip("-")
        if isinstance(card.data, list):
            create_table_artifact(card.data, key=key, description=card.description)
        elif card.kind == "image":
            create_image_artifact(card.data, key=key, description=card.description)
        else:
            create_markdown_artifact(card.data, key=key, description=card.description)


def months_progress(total: int) -> Callable[[int], None]:
    """Start a progress bar, in the UI and for listeners. The result takes the number of months done."""
    artifact = create_progress_artifact(0.0, description=f"{total} months")
    announce(MonthsDone(0, total))

    def advance(done: int) -> None:
        update_progress_artifact(artifact, 100 * done / total)
        announce(MonthsDone(done, total))

    return advance

"""Show a run in the Prefect UI."""

import re
from collections.abc import Callable, Iterable
from typing import cast
from uuid import UUID

from prefect.artifacts import TableArtifact, create_progress_artifact, update_progress_artifact
from prefect.client.schemas.actions import ArtifactCreate
from prefect.context import FlowRunContext

from nma.reports import Card
from tasks.progress import MonthsDone, announce


def show(cards: Iterable[Card], account: str, name: str) -> None:
    """An artifact for each card, keyed by account, month and card.

    They belong to the flow run alone: on a task, their labels would crowd the tasks out of the timeline.
    """
    context = FlowRunContext.get()
    assert context and context.flow_run
    for card in cards:
        context.client.create_artifact(
            ArtifactCreate(
                key=re.sub(r"[^a-z0-9]+", "-", f"{account} {name} {card.key}".lower()).strip("-"),
                type=card.kind,
                description=card.description,
                data=TableArtifact(table=card.data).format() if isinstance(card.data, list) else card.data,
                flow_run_id=context.flow_run.id,
            )
        )


def months_progress(total: int) -> Callable[[int], None]:
    """Start a progress bar, in the UI and for listeners. The result takes the number of months done."""
    artifact = cast(UUID, create_progress_artifact(0.0, description=f"{total} months"))
    announce(MonthsDone(0, total))

    def advance(done: int) -> None:
        update_progress_artifact(artifact, 100 * done / total)
        announce(MonthsDone(done, total))

    return advance

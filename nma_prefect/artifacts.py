"""Show a run in the Prefect UI."""

import re
from collections.abc import Callable, Iterable
from typing import cast
from uuid import UUID

from nma_prefect.progress import MonthsDone, SummaryShown, announce

from prefect import get_client, get_run_logger
from prefect.artifacts import TableArtifact, create_progress_artifact, update_progress_artifact
from prefect.client.schemas import objects
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.filters import ArtifactFilter
from prefect.client.schemas.sorting import ArtifactSort
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings

from nma.reports import Artifact


def show_artifacts(artifacts: Iterable[Artifact], account: str, name: str) -> None:
    """Put a report's artifacts on the running flow, each keyed by account, month and its own key.

    They belong to the flow run alone: on a task, their labels would crowd the tasks out of the timeline.
    The UI lists them in no fixed order, so the run's log links to the summary.
    """
    context = FlowRunContext.get()
    assert context and context.flow_run
    for artifact in artifacts:
        data = artifact.data
        created = context.client.create_artifact(
            ArtifactCreate(
                key=re.sub(r"[^a-z0-9]+", "-", f"{account} {name} {artifact.key}".lower()).strip("-"),
                type=artifact.kind,
                description=artifact.description,
                data=TableArtifact(table=data).format() if isinstance(data, list) else data,
                flow_run_id=context.flow_run.id,
            )
        )
        if artifact.key == "summary" and (url := _url(cast(objects.Artifact, created).id)):
            get_run_logger().info("The summary of %s is at %s", name, url)
            announce(SummaryShown(url))


def newest_summary() -> str | None:
    """Return the address of the newest summary, if a run has made one."""
    wanted = ArtifactFilter.model_validate({"key": {"like_": "-summary"}, "type": {"any_": ["markdown"]}})
    with get_client(sync_client=True) as client:
        found = client.read_artifacts(artifact_filter=wanted, sort=ArtifactSort.CREATED_DESC, limit=1)
    return _url(found[0].id) if found else None


def _url(artifact: UUID) -> str | None:
    """Return the address of an artifact in Prefect's V2 UI, by way of its login page.

    A direct link breaks in Prefect 3.9: the page adds ``?tab=Artifact`` before the login and again after it,
    and then refuses its own address. The login page lets through whoever needs no login.
    """
    settings, page = get_current_settings(), f"/artifacts/artifact/{artifact}"
    if not settings.ui_url:
        return None
    if settings.connected_to_cloud:  # which has one UI, and a login of its own
        return settings.ui_url + page
    return f"{settings.ui_url.rstrip('/').removesuffix('/v2')}/v2/login?redirectTo={page}"


def months_progress(total: int) -> Callable[[int], None]:
    """Start a progress bar, in the UI and for listeners. The result takes the number of months done."""
    artifact = cast(UUID, create_progress_artifact(0.0, description=f"{total} months"))
    announce(MonthsDone(0, total))

    def advance(done: int) -> None:
        update_progress_artifact(artifact, 100 * done / total)
        announce(MonthsDone(done, total))

    return advance

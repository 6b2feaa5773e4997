"""The steps that read and check an account's data."""

from pathlib import Path
from typing import Any

from prefect.context import TaskRunContext

from nma import book, data
from nma.findings import Finding
from nma.months import Month
from nma.results import OutputFolder, recommendations
from nma.settings import DataSettings, Settings
from tasks.step import content_key, step


def _files_key(context: TaskRunContext, inputs: dict[str, Any]) -> str | None:
    """Files are read alike for any month. Only the portal can tell whether a download has changed."""
    sources: DataSettings = inputs["sources"]
    if any(source and source.snb for source in (*sources.curve, sources.volume, sources.client_rate)):
        return None
    return content_key(context, {"sources": sources})


@step("ingest", key=_files_key)
def ingest(sources: DataSettings, downloads: Path, through: Month | None) -> data.Panel:
    return data.load_panel(sources, downloads, through)


@step("validate")
def validate(panel: data.Panel, needs: data.Needs) -> tuple[Finding, ...]:
    return (*panel.findings, *data.validate(panel, needs))


@step("read the book", key=None)
def read_book(settings: Settings, panel: data.Panel, month: Month, folder: OutputFolder) -> book.Inheritance:
    """Never cached, as it reads the months published so far."""
    return book.inherit(settings, panel, month, recommendations(folder, settings.account.start, month))

"""The tasks that write a result up and put it in place."""

from collections.abc import Mapping
from typing import Any

from nma_prefect.artifacts import show_artifacts
from nma_prefect.pipeline_task import pipeline_task

from prefect import get_run_logger

from nma.reports import Report, month_report
from nma.store import OutputFolder, Publication, Results, publish_results
from nma.topics import SolvedMonth, month_results


@pipeline_task("report")
def report(solved: SolvedMonth, previous: Results | None) -> tuple[Results, Report]:
    results = month_results(solved)
    return results, month_report(results, previous)


@pipeline_task("publish", key=None)
def publish(
    folder: OutputFolder, name: str, results: Results, report: Report, run: Mapping[str, Any]
) -> Publication:
    publication = publish_results(folder, name, results, report.html, **run)
    show_artifacts(report.artifacts, results.manifest["account"], name)
    logger = get_run_logger()
    logger.info("%s", publication.describe())
    for warning in publication.warnings:
        logger.warning("%s", warning)
    return publication

"""Published results for people: pages, artifacts for the Prefect UI, and workbooks.

``month_report`` and ``backtest_report`` take ``Results`` and give a ``Report``: the page and its artifacts.
They read nothing but the tables and the manifest, which may be those of an earlier release. A module that is
named after a topic of ``nma.topics`` shows that topic.
"""

from nma.reports.artifacts import Artifact, Report, findings_artifact
from nma.reports.backtest import backtest_report
from nma.reports.derived import (
    approval_artifact,
    kept_fresh,
    published_artifacts,
    write_history,
    write_workbook,
)
from nma.reports.history import history_page
from nma.reports.month import month_report
from nma.reports.workbook import month_workbook

"""The report of a backtest."""

from nma.reports.cards import Card, Report
from nma.results import Results


def backtest_report(results: Results) -> Report:
    margins = results["summary"].round(3)
    summary = Card("summary", "markdown", "The margins.", f"```\n{margins.to_string(index=False)}\n```")
    return Report(margins.to_html(index=False), (summary,))

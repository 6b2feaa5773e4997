"""The report of a month."""

from nma.findings import Finding
from nma.reports.cards import Card, Report, findings_card
from nma.results import Results


def month_report(results: Results, previous: Results | None) -> Report:
    findings = [Finding(*row) for row in results["validation"].drop(columns="month").to_numpy()]
    trades = results["decision"].round(3)
    summary = Card("summary", "markdown", "The trades.", f"```\n{trades.to_string(index=False)}\n```")
    return Report(trades.to_html(index=False), (summary, findings_card(findings)))

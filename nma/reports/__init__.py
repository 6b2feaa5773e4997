"""Published results for people: pages, cards for the Prefect UI, and workbooks."""

from nma.reports.backtest import backtest_report
from nma.reports.cards import Card, Report, findings_card
from nma.reports.month import month_report

__all__ = ["Card", "Report", "backtest_report", "findings_card", "month_report"]

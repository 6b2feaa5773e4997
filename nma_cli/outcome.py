"""What a run ends with in the terminal: a month's first page, or a backtest's comparison."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from nma.basics.months import describe_months, parse_month
from nma.basics.wording import number
from nma.reports.backtest_view import BacktestView, Standing
from nma.reports.comparison import NOTES, proposal_grid
from nma.reports.first_page import FirstPage, Section, first_page_of
from nma.reports.layout import Grid, trial_note
from nma.reports.month_view import MonthView, wording_of
from nma.store import OutputFolder, Publication, Results, previous_results, read_results
from nma.store.folder import warnings_in
from nma_cli.terminal import narrow, print_table, print_wrapped

# So that the tables fit the 100 columns of the text.
_HEADING_WIDTH, _CELL_WIDTH = 10, 34


def print_outcome(result: Publication | list[Publication]) -> None:
    """Print what a flow has returned: a month, a backtest, or the months of a backfill."""
    if isinstance(result, list):
        return _print_backfill(result)
    if result.folder.name == "backtest":
        _print_comparison(read_results(result.folder))
    else:
        print_first_page(read_results(result.folder), result.folder)
    return _print_end([result], result.warnings, result.folder / "report.html")


def print_trial(results: Results, report: Path) -> None:
    print_first_page(results, report.parent)
    if grid := proposal_grid(results):
        print_side_by_side(grid)
    _print_end([], warnings_in(results), report)
    print("This was a trial: nothing is published.")


def print_side_by_side(grid: Grid) -> None:
    for block in grid.blocks(1, 6):
        print()
        rows = [[textwrap.fill(str(x), 18 if at else 42) for at, x in enumerate(row)] for row in block.rows]
        print_table([textwrap.fill(str(heading), 18) for heading in block.headings], rows)
    print()
    print_wrapped(" ".join(NOTES))


def _print_backfill(publications: Sequence[Publication]) -> None:
    rows = []
    for publication in publications:
        results = read_results(publication.folder, ["summary", "decision", "validation"])
        summary, words = results["summary"].iloc[0], wording_of(results)
        amounts = results["decision"].set_index("maturity")["amount"]
        trades = ", ".join(f"{maturity} {words.amount(x)}" for maturity, x in amounts.items() if x)
        warned = (results["validation"]["severity"] == "warning").sum()
        figures = [number(summary["margin"], 2), number(summary["gap_bp"], 1), str(warned or "")]
        rows.append([summary["month"], publication.status, trades, *figures])
    print_table(["Month", "Status", "Trades", "Margin %", "Gap bp", "Warnings"], rows, text_columns=3)
    last = publications[-1]
    changed = [publication for publication in publications if publication.kept or publication.changes]
    warnings = [f"{last.folder.name}: {warning}" for warning in last.warnings]
    _print_end(changed, warnings, last.folder.with_name("YYYY-MM") / "report.html")
    if older := [parse_month(p.folder.name) for p in publications if p.status == "current" and p.other_code]:
        print(
            f"Only the code has changed since {describe_months(older)} came out, so that advice stands. "
            "To decide it anew, add --redo."
        )


def _print_end(publications: Iterable[Publication], warnings: Sequence[str], report: Path) -> None:
    if warnings:
        print()
    for warning in warnings:
        print_wrapped(warning, "Warning")
    print()
    for publication in publications:
        print(publication.describe())
    print(f"The report is {report}, with the tables beside it.")


def print_first_page(results: Results, folder: Path) -> None:
    """``folder`` holds the results. The published months are beside it."""
    view = MonthView(results)
    previous = previous_results(OutputFolder(folder.parent), view.month)
    page = first_page_of(view, MonthView(previous) if previous else None)
    print_opening(page)
    for section in page.sections[1:]:
        _print_section(section, bullets=section is page.attention)
    print_wrapped(f"{page.notes} {page.digest}")
    if results.manifest.get("verified"):
        print("Verified: a second, independent program gives the same values on a small copy of this month.")


def print_opening(page: FirstPage) -> None:
    print()
    print_wrapped(f"{page.account}. {page.subtitle}.")
    print()
    print_wrapped(f"{page.headline}.")
    _print_section(page.trades)


def _print_section(section: Section, bullets: bool = False) -> None:
    print(f"\n{section.title.upper()}")
    for text in section.sentences:
        print_wrapped(text, bullet=bullets)
    if grid := section.grid:
        corner, *others = map(str, grid.headings)
        headings = [corner, *(narrow(heading, _HEADING_WIDTH) for heading in others)]
        rows = [[narrow(str(cell), _CELL_WIDTH) for cell in row] for row in grid.rows]
        print_table(headings, rows, grid.words)


def _print_comparison(results: Results) -> None:
    view, manifest = BacktestView(results), results.manifest
    print(f"\n{manifest['account']}, {manifest['first']} to {manifest['last']}. Margins in percent a year.")
    if trial := trial_note(manifest):
        print(trial)
    print()
    headings = ["Strategy", "Mean", "Swing", "Yearly\nswing", "Worst", "Life,\nyears"]
    months = [view.shortfall_heading.replace(" ", "\n"), "Months\npast limits"]
    print_table([*headings, *months], [_row(strategy) for strategy in view.strategies])
    print()
    print_wrapped(f"{view.headline}. {view.against_refitted}")
    print()
    print("Swing is the standard deviation of the margin, and yearly swing that of its twelve-month changes.")
    print("(h) Chosen in hindsight to be as long as the optimiser's book: a term premium is no skill.")
    if any(mix["off_mix_months"] for mix in view.mixes):
        print("(r) Still running off the opening book, which had other maturities than the mix.")


def _row(strategy: Standing) -> list[str]:
    hindsight = " (h)" if strategy["kind"] in ("equal-life", "steadiest") else ""
    return [
        strategy["policy"] + hindsight + (" (r)" if strategy["off_mix_months"] else ""),
        *(number(strategy[name], 4) for name in ("mean", "std", "change_std", "worst")),
        number(strategy["life"], 1),
        *(number(strategy[name], 0) for name in ("borrowing_months", "breach_months")),
    ]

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
from nma_cli.terminal import print_table, print_wrapped

# So that the tables fit the 100 columns of the text.
_HEADING_WIDTH, _CELL_WIDTH = 10, 34


def print_month(publication: Publication) -> None:
    print_first_page(read_results(publication.folder), publication.folder)
    _print_end([publication], publication.warnings, publication.folder / "report.html")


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


def print_backfill(publications: Sequence[Publication]) -> None:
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


def print_backtest(publication: Publication) -> None:
    print_comparison(read_results(publication.folder))
    _print_end([publication], publication.warnings, publication.folder / "report.html")


def _print_end(publications: Iterable[Publication], warnings: Sequence[str], report: Path) -> None:
    if warnings:
        print()
    for warning in warnings:
        print_wrapped(warning, "Warning")
    print()
    for publication in publications:
        print(publication.describe())
    print(f"The report is {report}, with the tables beside it.")


def print_trades(results: Results) -> None:
    _print_opening(first_page_of(MonthView(results), None))
    print()


def print_first_page(results: Results, folder: Path) -> None:
    """``folder`` holds the results. The published months are beside it."""
    view = MonthView(results)
    previous = previous_results(OutputFolder(folder.parent), view.month)
    page = first_page_of(view, MonthView(previous) if previous else None)
    _print_opening(page)
    for section in page.sections[1:]:
        _print_section(section, bullets=section is page.attention)
    print_wrapped(f"{page.notes} {page.digest}")
    if results.manifest.get("verified"):
        print("Verified: a second, independent program gives the same values on a small copy of this month.")


def _print_opening(page: FirstPage) -> None:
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
        headings = [corner, *(_narrow(heading, _HEADING_WIDTH) for heading in others)]
        rows = [[_narrow(str(cell), _CELL_WIDTH) for cell in row] for row in grid.rows]
        print_table(headings, rows, grid.words)


def _narrow(text: str, width: int) -> str:
    """Break a text into lines. A unit in brackets starts a new one."""
    parts = text.replace(" (", "\n(").splitlines() if len(text) > width else [text]
    return "\n".join(textwrap.fill(p, width, break_long_words=False, break_on_hyphens=False) for p in parts)


def print_comparison(results: Results) -> None:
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
    print(
        "\nSwing is the standard deviation of the margin, and yearly swing that of its twelve-month changes."
    )
    print("(h) Chosen in hindsight to be as long as the optimiser's book: a term premium is no skill.")
    if any(mix["off_mix_months"] for mix in view.mixes):
        print("(r) Still running off the opening book, which had other maturities than the mix.")


def _row(strategy: Standing) -> list[str]:
    marks = " (h)" * (strategy["kind"] in ("equal-life", "steadiest")) + " (r)" * bool(
        strategy["off_mix_months"]
    )
    return [
        strategy["policy"] + marks,
        *(number(strategy[name], 4) for name in ("mean", "std", "change_std", "worst")),
        number(strategy["life"], 1),
        *(number(strategy[name], 0) for name in ("borrowing_months", "breach_months")),
    ]

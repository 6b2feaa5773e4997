"""What a run ends with, in words that a treasurer reads."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from nma.results import Publication, Results, read_results
from nma_cli.terminal import print_table, print_wrapped


def print_month(publication: Publication) -> None:
    results = read_results(publication.folder)
    summary, account = results["summary"].iloc[0], results.manifest["settings"]["account"]
    usual, reverse = ("invest", "borrow") if account["side"] == "deposit" else ("borrow", "invest")
    digits = _digits(summary["volume"])

    def amount(value: float) -> str:
        return f"{value:,.{digits}f}"

    unit = account["unit"] or "the unit of the volume"
    print(f"\n{account['name']}, {summary['month']}. Amounts in {unit}.\n")
    print(
        f"{amount(summary['maturing'])} matures and the volume changed by "
        f"{amount(summary['volume_change'])}, so there is {amount(abs(summary['due']))} to "
        f"{usual if summary['due'] >= 0 else reverse}.\n"
    )
    rows = [
        [
            f"{usual if trade['amount'] > 0 else reverse} {trade['maturity'].replace('carry', '1M (carry)')}",
            amount(abs(trade["amount"])),
            f"{trade['rate']:.3f} %",
        ]
        for trade in results["decision"].to_dict("records")
        if trade["amount"]
    ]
    print_table(["Trade", "Amount", "Rate"], rows)
    print()
    _print_assurance(results, summary, digits)
    _print_end([publication], publication.warnings, publication.folder / "report.html")


def _print_assurance(results: Results, summary: Any, digits: int) -> None:
    bounds = results["bounds"].set_index("scenario").loc[summary["unstressed"]]
    dates, scenarios = results.manifest["input_dates"], results["scenarios"]
    life = f"The book's mean life is {summary['life']:.1f} years."
    if math.isnan(summary["margin"]):
        print_wrapped(f"unknown without a client rate. {life}", "Margin:   ")
    else:
        print_wrapped(f"{summary['margin']:.2f} % a year after the trades. {life}", "Margin:   ")
    print_wrapped(
        f"without stress, the best plan's value lies between {bounds['lower']:,.{digits}f} and "
        f"{bounds['upper']:,.{digits}f}, a gap of {summary['gap_bp']:.1f} bp a year. That holds within the "
        "model, and says nothing of errors in its estimates.",
        "Bounds:   ",
    )
    worst = scenarios[scenarios["scenario"] == summary["worst_scenario"]]
    moves = ", ".join(
        f"{key} {bp:+.0f} bp" for key, bp in zip(worst["key_rate"], worst["shift_bp"], strict=True)
    )
    regret = (
        f"at worst these trades give up {summary['worst_regret']:,.{digits}f} "
        f"({summary['worst_regret'] / summary['basis_point']:.1f} bp a year) against the best ones for a "
        f"scenario. That is scenario {summary['worst_scenario']}: {moves}."
    )
    print_wrapped(
        regret if summary["worst_regret"] else "none: no other trades do better in any scenario.",
        "Regret:   ",
    )
    inputs = [f"{name.replace('_', ' ')} of {date}" for name, date in dates.items() if date]
    book = results.manifest["book"]
    assumed = f", with {len(book['assumed'])} earlier months only assumed" if book["assumed"] else ""
    print_wrapped(f"{', '.join(inputs)}. Book: {book['source']}{assumed}.", "Inputs:   ")
    if results.manifest["verified"]:
        print_wrapped("the paper's program in Pyomo gives the same values on small trees.", "Verified: ")


def print_backfill(publications: Sequence[Publication]) -> None:
    rows = []
    for publication in publications:
        results = read_results(publication.folder, ["summary", "decision", "validation"])
        summary, decision = results["summary"].iloc[0], results["decision"]
        digits, traded = _digits(summary["volume"]), decision[decision["amount"] != 0]
        trades = ", ".join(
            f"{m} {x:,.{digits}f}" for m, x in zip(traded["maturity"], traded["amount"], strict=True)
        )
        warnings = (results["validation"]["severity"] == "warning").sum()
        figures = [_percent(summary["margin"]), f"{summary['gap_bp']:.1f} bp", str(warnings or "")]
        rows.append([summary["month"], publication.status, *figures, trades])
    print_table(["Month", "Status", "Margin", "Gap", "Warnings", "Trades"], rows)
    last = publications[-1]
    changed = [publication for publication in publications if publication.kept]
    _print_end(
        changed,
        [f"in {last.folder.name}: {w}" for w in last.warnings],
        last.folder.parent / "YYYY-MM" / "report.html",
    )


def print_backtest(publication: Publication) -> None:
    results = read_results(publication.folder, ["summary"])
    manifest = results.manifest
    print(f"\n{manifest['account']}, {manifest['first']} to {manifest['last']}. Margins in percent a year.\n")
    rows = [
        [
            row["policy"],
            *(f"{row[name]:.4f}" for name in ("mean", "std", "worst")),
            f"{row['life']:.1f} years",
            f"{row['turnover']:.0%}",
            str(row["carry_months"]),
        ]
        for row in results["summary"].to_dict("records")
    ]
    print_table(
        ["Policy", "Mean", "St. dev.", "Worst", "Mean life", "Turnover a year", "Months with carry"], rows
    )
    print("\nA longer book usually earns more, so judge the optimiser against the equal-life mix.")
    _print_end([publication], publication.warnings, publication.folder / "report.html")


def _print_end(publications: Iterable[Publication], warnings: Sequence[str], report: Path) -> None:
    if warnings:
        print()
    for warning in warnings:
        print_wrapped(warning, "Warning:  ")
    print()
    for publication in publications:
        print(publication.describe())
    print(f"The report is {report}, with the tables beside it.")


def _digits(volume: float) -> int:
    """Decimals that show amounts to about a millionth of the volume."""
    return max(0, 5 - math.floor(math.log10(volume)))


def _percent(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2f} %"

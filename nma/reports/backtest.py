"""The report of a backtest, with how its outlooks came true."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from nma.basics.money import MoneyUnit, Scale
from nma.basics.wording import counted, listed, number
from nma.reports.artifacts import Report, report_of, table_artifact, warnings_of
from nma.reports.backtest_view import BacktestView, backtest_charts
from nma.reports.layout import Cell, Column, Grid, KeyFigure, Row
from nma.store import Results

# A band should leave 5% of the outcomes on each side. With twice that on one, it was too narrow.
_TOO_MANY = 0.1


def backtest_report(results: Results) -> Report:
    view, manifest = BacktestView(results), results.manifest
    summary, account = results["summary"].copy(), manifest["settings"]["account"]
    summary.insert(2, "weights", [view.weights(strategy) for strategy in view.strategies])
    table_2 = (
        "The paper's Table 2. Margins are in percent a year, the life in years, and the turnover in volumes "
        "a year. The equal-life and the steadiest mix are chosen in hindsight."
    )
    # An earlier release lacks this table, and a single month leaves it empty.
    outcomes = results["calibration"].to_dict("records") if "calibration" in results else []
    return report_of(
        results,
        "backtest",
        f"{view.headline}.",
        [table_artifact("comparison", table_2, summary)],
        backtest_charts(view),
        account=manifest["account"],
        subtitle=f"Backtest of {counted(view.months, 'month')}, {manifest['first']} to {manifest['last']}. "
        f"{account['side'].capitalize()} account.",
        headline=view.headline,
        why=list(filter(None, [view.against_refitted, _against_hindsight(view)])),
        warnings=warnings_of(results),
        figures=_figures(view),
        comparison=_margins_grid(view),
        conduct=_conduct_grid(view),
        basis=_basis(view).items(),
        conduct_terms=_conduct_terms(view).items(),
        calibration=CalibrationView(outcomes, account["unit"]) if outcomes else None,
    )


def _against_hindsight(view: BacktestView) -> str:
    optimiser, (close,) = view.optimiser, view.of_kind("equal-life")
    sentences = [
        f"A longer book tends to {'earn' if view.deposit else 'pay'} a term premium, which is no skill, so "
        "other rivals are as long as the optimiser's book. They are chosen in hindsight: nobody could "
        "have followed them."
    ]
    for steadiest in view.of_kind("steadiest"):
        breaking = steadiest["breach_months"]
        sentences += [
            f"The optimiser's mean margin was {view.lead(close)} that of a mix of two close maturities, and "
            f"{view.lead(steadiest)} that of the steadiest mix.",
            f"It swung by {number(optimiser['std'], 2)} points, and theirs by {number(close['std'], 2)} and "
            f"{number(steadiest['std'], 2)}.",
            f"The steadiest broke the optimiser's limits in {breaking} of {view.months} months."
            * bool(breaking),
        ]
    best = max(view.mixes, key=lambda mix: mix["mean"])
    if best["kind"] not in ("equal-life", "steadiest"):
        sentences.append(
            f"The optimiser was {view.lead(best)} the mix that earned most, {best['policy']}, whose mean "
            f"life was {best['life']:.1f} years against its own {optimiser['life']:.1f}."
        )
    return " ".join(filter(None, sentences))


def _figures(view: BacktestView) -> list[KeyFigure]:
    optimiser = view.optimiser
    shortfall = f"In which more {'flowed out' if view.deposit else 'was repaid'} than matured."
    return [
        ("Mean margin", number(optimiser["mean"], 2), "% a year", "Of the optimiser's book."),
        ("Swing", number(optimiser["std"], 2), "points", "The margin's standard deviation."),
        ("Worst month", number(optimiser["worst"], 2), "% a year", f"In {optimiser['worst_month']}."),
        ("Mean life", number(optimiser["life"], 2), "years", "The book's weighted average life."),
        (view.shortfall_heading, number(optimiser["borrowing_months"], 0), f"of {view.months}", shortfall),
    ]


def _margins_grid(view: BacktestView) -> Grid:
    table = pd.DataFrame(view.strategies)
    leads_bp = 100 * (view.optimiser["mean"] - table["mean"])
    return Grid.of(
        Column("Strategy", list(map(view.label, view.strategies))),
        Column("Weights", list(map(view.weights, view.strategies))),
        Column("Mean margin", table["mean"], "% a year", 3),
        Column("Optimiser's lead", ["", *leads_bp[1:]], "bp", 1, signed=True),
        Column("Swing", table["std"], "points", 3),
        Column("Yearly swing", table["change_std"], "points", 3),
        Column("Worst margin", table["worst"], "% a year", 3),
        Column("Worst month", table["worst_month"]),
        Column("Mean life", table["life"], "years", 2),
        words=(0, 1),
    ).marked(0, "chosen")


def _conduct_grid(view: BacktestView) -> Grid:
    table = pd.DataFrame(view.strategies)
    rare = {
        "overflow_months": "Months with more due than the limits take",
        "remainder_months": "Months with less than a lot left over",
    }
    return Grid.of(
        Column("Strategy", table["policy"]),
        Column("Change in market value", table["value_change_rate"], "% a year", 3, signed=True),
        Column("Margin with that change", table["mean"] + table["value_change_rate"], "% a year", 3),
        Column("Turnover", table["turnover"], "volumes a year", 2),
        Column("Months beyond the limits", table["breach_months"], decimals=0),
        Column(view.shortfall_heading, table["borrowing_months"], decimals=0),
        *(Column(heading, table[name], decimals=0) for name, heading in rare.items() if table[name].any()),
    ).marked(0, "chosen")


def _basis(view: BacktestView) -> dict[str, str]:
    margin = "The book's rate less the client rate" if view.deposit else "The client rate less the funding's"
    basis = {
        "Margin": f"{margin}, after each month's trades. Unrealised gains and losses do not count.",
        "Swing": "The margin's volatility, or standard deviation. The yearly swing is that of its changes "
        "over twelve months. Less is steadier.",
        "Optimiser": "What the monthly run advises. It saw only the past, and kept to the limits.",
    }
    if view.of_kind("variant"):
        basis["Variants"] = "The optimiser with the one setting changed that their name gives."
    if view.of_kind("refitted"):
        basis["Refitted"] = (
            "Each year, the mix with the best mean margin less twice its yearly swing over the last ten "
            "years. It trades towards those weights as far as the limits allow. They say what did well, and "
            "not what will."
        )
    basis["Other mixes" if view.of_kind("refitted") else "Mixes"] = (
        "They start from the same book, renew each tranche at its own maturity, and have no limits, lots or "
        "maturity cap."
    )
    if any(mix["off_mix_months"] for mix in view.mixes):
        basis["Running off"] = (
            "The mix's figures are partly the opening book's: in these months over 5% of the book was in "
            "other maturities than its weights say. Opening tranches in its own maturities are renewed, so "
            "that can last."
        )
    if view.of_kind("replicating"):
        basis["Replicating"] = (
            "The mix whose margin varied least before the first month, fitted with the volume's changes and "
            "with a constant volume."
        )
    basis["Evidence"] = (
        "This is one path of history, and neighbouring months share most of their book. A lead of a few "
        "basis points proves nothing about the future."
    )
    return basis


def _conduct_terms(view: BacktestView) -> dict[str, str]:
    terms = {
        "Market value": "The unrealised gain at the end less that at the start, spread over the years and "
        "the volume. Positive is a gain for the bank. It depends much on the rates of the last month.",
        "Turnover": "The amount traded in a year, as a multiple of the volume.",
        "Limits": "Those that bind the optimiser: the maturities, the most that may be traded in each, the "
        "rules on reverse trades and the cap on the average maturity. The optimiser holds for a month what "
        "they do not take.",
    }
    if view.deposit:
        terms["Borrowing"] = "More flowed out than matured, so the desk had to borrow the difference."
    else:
        terms["Overfunded"] = "Clients repaid more than matured, so the desk had to invest the rest."
    return terms


@dataclass(frozen=True, eq=False)
class CalibrationView:
    """The ``rows`` of the table ``calibration``, of an account in this ``unit``."""

    rows: list[dict[Any, Any]]
    unit: str | None

    def verdict(self) -> str:
        """Say where the band was too narrow, and where the middle did worse than no forecast."""
        narrow = [row for row in self.rows if max(row["below"], row["above"]) > _TOO_MANY]
        worse = [row for row in self.rows if row["error"] > row["naive_error"]]
        text = f"No band left out more than {_TOO_MANY:.0%} of the outcomes on either side."
        if narrow:
            text = f"The band was too narrow for {self._named(narrow)}."
        if worse:
            text += f" Assuming no change would have been closer than the middle for {self._named(worse)}."
        return text

    def evidence(self) -> str:
        longest = max(self.rows, key=lambda row: row["months_ahead"])
        if longest["months_ahead"] == 1:
            return "This backtest is too short to judge a year ahead, which takes 13 months or more."
        return (
            "Neighbouring forecasts share most of their months, so there are far fewer separate periods than "
            f"cases: {self._separate(longest)} at {longest['months_ahead']} months ahead. One surprise "
            "can put many cases outside a band, and calm years can flatter it."
        )

    def grid(self) -> Grid:
        counts = ["Months ahead", "Cases", "Separate periods"]
        shares = ["Below the band (should be 5%)", "Above the band (should be 5%)"]
        errors = ["Mean error (of the middle)", "Mean error (of no change)"]
        return Grid(["", *counts, *shares, *errors], [self._cells(row) for row in self.rows])

    def _cells(self, row: dict[Any, Any]) -> Row:
        """Errors have the decimals that show the series' largest error to three digits."""
        largest = max(each["error"] for each in self.rows if each["series"] == row["series"])
        is_rate = row["series"] in ("margin", "client_rate")
        scale = Scale(divisor=0.01, unit="bp") if is_rate else MoneyUnit.of(self.unit).scale(largest)
        decimals = sum(largest / scale.divisor < size for size in (1, 10, 100))
        return [
            self._name(row["series"]).capitalize() + f" (errors in {scale.unit})" * bool(scale.unit),
            *map(str, (row["months_ahead"], row["cases"], self._separate(row))),
            *(Cell(f"{x:.0%}", "warning" * (x > _TOO_MANY)) for x in (row["below"], row["above"])),
            *(number(row[name] / scale.divisor, decimals) for name in ("error", "naive_error")),
        ]

    def _separate(self, row: dict[Any, Any]) -> int:
        """Count the periods that fit end to end. The margin's fewer cases span the same months."""
        months = max(each["cases"] for each in self.rows if each["months_ahead"] == row["months_ahead"])
        return int(min(row["cases"], (months - 1) // row["months_ahead"] + 1))

    def _name(self, series: str) -> str:
        has_client_rate = any(row["series"] == "client_rate" for row in self.rows)
        gross = " before the clients' interest" * (series in ("margin", "income") and not has_client_rate)
        return series.replace("_", " ") + gross

    def _named(self, rows: list[dict[Any, Any]]) -> str:
        """Name the rows, as in "the margin at 1 and 12 months; the volume at 36 months"."""
        names = []
        for series in dict.fromkeys(row["series"] for row in rows):
            *first, last = (row["months_ahead"] for row in rows if row["series"] == series)
            names.append(f"the {self._name(series)} at {listed([*map(str, first), counted(last, 'month')])}")
        return "; ".join(names)

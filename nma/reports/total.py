"""Several accounts on one page and in one workbook."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.months import parse_month, parse_tenor
from nma.basics.wording import MISSING, Wording, counted
from nma.reports.artifacts import findings_of, warnings_of
from nma.reports.drawing import BLUE, ORANGE, Chart, Panel, ordinals
from nma.reports.income import Bridge
from nma.reports.layout import Cell, Column, Grid, KeyFigure, render
from nma.reports.month_view import wide
from nma.reports.outlook import case_name
from nma.reports.rate_risk import net_grids, tier1_sentence, worst_net_loss
from nma.reports.workbook import Workbook
from nma.store import Results

_BOOKS = {"opening mix": "an assumed mix", "positions": "the bank's positions", "carried": "carried on"}


def total_page(results: Results) -> str:
    view = TotalView(results)
    bridge = Bridge(results["bridge"], view.summary["income"], view.words) if "bridge" in results else None
    net = net_grids(results, view.words)
    return render("total.html", total=view, warnings=warnings_of(results), bridge=bridge, net=net)


def total_workbook(results: Results) -> bytes:
    view = TotalView(results)
    book, accounts = Workbook(view.summary["month"]), results["accounts"]
    sources = ", ".join(accounts["account"] + " (digest " + accounts["digest"] + ")")
    warnings = [f"Attention, {each.subject}: {each.plain}" for each in findings_of(results)]
    book.add_table("Net trades", view.trades_columns(), [view.subtitle, f"From {sources}.", *warnings])
    book.add_published(results, view.words)
    return book.content()


@dataclass(frozen=True, eq=False)
class TotalView:
    results: Results

    @cached_property
    def summary(self) -> dict[Any, Any]:
        return self.results["summary"].to_dict("records")[0]

    @cached_property
    def words(self) -> Wording:
        """Positive is to invest, as for deposits."""
        manifest = self.results.manifest
        return Wording("deposit", manifest["unit"], self.summary["volume"], book_lag=manifest["trade_lag"])

    @property
    def subtitle(self) -> str:
        unit = self.words.unit or "the unit of the volume series"
        accounts = counted(len(self.results["accounts"]), "account")
        return f"{accounts}, {self.summary['month']}. Amounts are in {unit}."

    @cached_property
    def trades(self) -> pd.DataFrame:
        """By maturity and account, without the maturities that no account trades."""
        table = self.results["trades_by_account"].replace({"maturity": {"carry": "1M"}})
        trades = wide(table, "maturity", "account", "amount")
        trades = trades.where(trades.abs() > AMOUNT_TOLERANCE * self.words.volume, 0.0)
        return trades[trades.any(axis=1)].sort_index(key=lambda names: names.map(parse_tenor))

    @cached_property
    def net_trades(self) -> dict[str, float]:
        net = self.trades.sum(axis=1)
        return {str(name): x for name, x in net.items() if abs(x) > AMOUNT_TOLERANCE * self.words.volume}

    @property
    def headline(self) -> str:
        sums = {sign: sum(sign * x for x in self.net_trades.values() if sign * x > 0) for sign in (1, -1)}
        parts = [f"{self.words.verb(sign)} {self.words.money(x)}" for sign, x in sums.items() if x]
        return f"Net, {' and '.join(parts) or 'there is nothing to deal'}"

    @property
    def figures(self) -> list[KeyFigure]:
        words, summary, net = self.words, self.summary, self.summary["net_volume"]
        larger = "More deposits than mortgages." if net >= 0 else "More mortgages than deposits."
        volumes = [
            ("Deposits", summary["deposits"], "Invested in the market."),
            ("Mortgages", summary["mortgages"], "Funded in the market."),
            ("Net", abs(net), larger),
        ]
        figures = [(label, words.money(x) if x else "none", "", text * bool(x)) for label, x, text in volumes]
        income = words.money(summary["income"])
        yearly = "It needs every client rate." if income == MISSING else "A year's worth at today's margins."
        return [*figures, ("Income", income, "", yearly), self._worst_shock()]

    def _worst_shock(self) -> KeyFigure:
        if "net_position" in self.results:
            worst = self.results["net_position"].sort_values("net").iloc[0]
            loss = self.words.money(max(0.0, -worst["net"]))
            return "Worst net loss", loss, "", f"Of value, under “{worst['shock']}”."
        worst = self.results["shocks"].sort_values("change", kind="stable").iloc[0]
        change = self.words.money(worst["change"], signed=True)
        return "Worst supervisory shock", change, "", f"Under “{worst['shock']}”, and not net."

    def trades_columns(self) -> list[Column]:
        words, month = self.words, parse_month(self.summary["month"])
        dealt = sorted({month + each["trade_lag"] for each in self.results.manifest["accounts"]})
        names, decimals = self.trades.index.tolist(), words.decimals
        net = [self.net_trades.get(name, 0.0) for name in names]
        return [
            Column("Maturity", names),
            Column("Net trade", [words.verb(x) if x else "none" for x in net]),
            Column("Amount", [abs(x) or math.nan for x in net], words.unit, decimals, style="strong"),
            Column("Matures", [" or ".join(str(m + parse_tenor(name)) for m in dealt) for name in names]),
            *(
                Column(str(account), [x or math.nan for x in amounts], None, decimals, True, "quiet")
                for account, amounts in self.trades.items()
            ),
        ]

    def trades_grid(self) -> Grid:
        return Grid.of(*self.trades_columns(), missing="")

    def split_grid(self) -> Grid:
        table, words = self.results["income_split_by_account"], self.words
        columns = [Column("A year's income", [*table["account"], "Total"], words.unit)]
        for name in ("sales", "treasury"):
            amounts = [*table[name], math.fsum(table[name])]
            columns.append(Column(name.capitalize(), amounts, decimals=words.decimals))
        return Grid.of(*columns, missing="")

    @property
    def risk_text(self) -> str:
        table = self.results.get("net_position")
        net = "" if table is None else f"{worst_net_loss(table, self.words)}. "
        return net + tier1_sentence(self.summary, "these accounts'")

    def accounts_grid(self) -> Grid:
        table, words = self.results["accounts"], self.words
        approvals = [f"by {name}" if name else Cell("not yet", "quiet") for name in table["approved_by"]]
        return Grid.of(
            Column("Account", [*table["account"], "Total"]),
            Column("Side", [*table["side"], ""]),
            Column("Volume", [*table["volume"], self.summary["volume"]], words.unit, words.decimals),
            Column("Margin", [*table["margin"], ""], "% a year", 2),
            Column("Income", [*table["income"], self.summary["income"]], "a year", words.decimals),
            Column("Average maturity", [*table["life"], ""], "years", 2),
            Column("Book", [*table["book"].map(_BOOKS), ""]),
            Column("Approved", [*approvals, ""]),
        ).marked(-1, "total")

    def cases_grid(self) -> Grid | None:
        if "projections" not in self.results or math.isnan(self.summary["income"]):
            return None
        table = self.results["projections"]
        yearly = table[(table["months_ahead"] > 0) & (table["months_ahead"] % 12 == 0)]
        rows = [
            [case_name(str(case), "of each volume leaves"), *map(self.words.amount, own["income"])]
            for case, own in yearly.groupby("case", sort=False)
        ]
        years = [f"Year {ahead // 12}" for ahead in yearly["months_ahead"].unique()]
        return Grid([self.words.label("Income"), *years], rows)

    def shocks_grid(self, table: str, heading: str) -> Grid:
        changes = wide(self.results[f"{table}_by_account"], "shock", "account", "change")
        return self._with_sums(heading, changes.rename(index=str.capitalize), "Total")

    def ladder_grid(self) -> Grid:
        table = self.results["ladder_by_account"].query("months_ahead > 0")
        years = ((table["months_ahead"] + 11) // 12).map("Year {}".format)
        amounts = wide(table.assign(year=years), "year", "account", "after")
        return self._with_sums("Matures in", amounts.fillna(0.0), "Net")

    def _with_sums(self, corner: str, by_account: pd.DataFrame, total: str) -> Grid:
        unit, decimals = self.words.unit, self.words.decimals
        columns = [Column(str(name), amounts, None, decimals, True) for name, amounts in by_account.items()]
        sums = Column(total, by_account.sum(axis=1, skipna=False), None, decimals, True, "strong")
        return Grid.of(Column(corner, by_account.index.tolist(), unit), *columns, sums)

    def ladder_chart(self) -> Chart:
        ladder = self.words.dated(self.results["ladder"]).query("months_ahead > 0")
        months, net = ordinals(ladder["matures"]), ladder["after"]
        panel = Panel("What matures each month, net, after this month's trades", self.words)
        panel.bar(months, net.clip(lower=0), color=BLUE, label="net investments that mature")
        panel.bar(months, net.clip(upper=0), color=ORANGE, label="net borrowing that matures")
        panel.month_axis(months, 12)
        return Chart("The net ladder", [panel], 2.9)

    def sources_grid(self) -> Grid:
        accounts = self.results.manifest["accounts"]
        names = (Column(key.capitalize(), [each[key] for each in accounts]) for key in ("account", "folder"))
        return Grid.of(*names, Column("Digest", self.results["accounts"]["digest"], style="code"))

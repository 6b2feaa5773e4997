"""The outlook on the page: margin and income by year, with chance and in named cases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from nma.basics.money import Scale, side_sign
from nma.basics.months import months_of
from nma.basics.wording import chance, number
from nma.outlook.cases import CASES, HELD, PLAN, RUN_OFF_SHARE, SHOCK_BP
from nma.outlook.forecast import YEARS
from nma.reports.drawing import BLUE, GREY, INK, ORANGE, PALE, RED, Chart, Panel, line_looks, short
from nma.reports.layout import Cell, Column, Grid, Row, styled
from nma.reports.month_view import MonthView

YEAR_ENDS = [12 * year for year in range(1, YEARS + 1)]
_YEAR_HEADINGS = [f"Year {year}" for year in range(1, YEARS + 1)]
_PAST_MONTHS = 60
# A smaller difference is within the noise of the random paths.
_WORTH_A_SENTENCE_BP = 2


@dataclass(frozen=True, eq=False)
class OutlookView:
    view: MonthView

    @classmethod
    def of(cls, view: MonthView) -> Self | None:
        """None for a month that was published without an outlook."""
        return cls(view) if "outlook" in view.results else None

    @property
    def margin_name(self) -> str:
        return "Margin" if self.view.has_client_rate else self.view.words.by_side("Yield", "Funding cost")

    @property
    def income_name(self) -> str:
        gross = self.view.words.by_side("Interest earned", "Interest paid")
        return "Income" if self.view.has_client_rate else gross

    @property
    def sign(self) -> int:
        """Without a client rate a mortgage's margin is minus its funding cost, which is shown as a cost."""
        return 1 if self.view.has_client_rate else side_sign(self.view.words.side)

    @cached_property
    def strategies(self) -> list[str]:
        return list(self.view["outlook"]["strategy"].unique())

    @cached_property
    def cases(self) -> list[str]:
        return list(self.view["projections"]["case"].unique())

    @cached_property
    def distinct_cases(self) -> list[str]:
        """The cases without those of the bank's that repeat a built-in one."""
        figures = {case: self.path(case)[["margin", "volume"]] for case in self.cases}
        built_in = [figures[case] for case in self.cases if case in CASES]
        repeated = {case for case in self.cases if any(np.allclose(figures[case], each) for each in built_in)}
        return [case for case in self.cases if case in CASES or case not in repeated]

    @property
    def follows_advice(self) -> bool:
        """Earlier releases planned the later trades without the scenarios, and published no client rates."""
        return "planned_trades" in self.view.results

    def case_name(self, case: str) -> str:
        return case_name(case, self.view.words.by_side("leaves", "is repaid"))

    def band(self, series: str, strategy: str = PLAN) -> pd.DataFrame:
        """``p05``, ``p50`` and ``p95`` by months ahead."""
        band = self._bands[strategy, series]
        if self.sign < 0 and series in ("margin", "income"):
            return (-band).rename(columns={"p05": "p95", "p95": "p05"})
        return band

    def path(self, case: str, strategy: str = PLAN) -> pd.DataFrame:
        """``margin``, ``income``, ``volume`` and ``borrowed`` by months ahead."""
        return self._paths[strategy, case]

    def past(self, series: str) -> pd.Series:
        """By months ahead, which end at zero. The volume is the one known by then.

        Before the book's first month, the margin is the one that the opening mix would have had.
        """
        history = self.view["history"].set_axis(range(1 - len(self.view["history"]), 1))
        volume = history["volume"].shift(self.view.settings["data"]["volume_lag"])
        margin = self.sign * history["margin"].fillna(history["opening_mix_margin"])
        income = (margin * volume / 1200).rolling(12).sum()
        return {"margin": margin, "income": income, "volume": volume}.get(series, history["client_rate"])

    def assumed_and_own(self, past: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Cut the ``past`` at the book's first month. Both parts have that month, so their lines meet."""
        first = min(1 - self.view["history"]["margin"].count(), 0)
        return past.loc[:first], past.loc[first:]

    @property
    def margin_now(self) -> float:
        return float(self.band("margin")["p50"][0])

    @property
    def income_now(self) -> float:
        """A year's income at today's margin and volume."""
        return self.margin_now * self.view.words.volume / 100

    def most_borrowed(self, case: str, strategy: str = PLAN) -> tuple[float, int]:
        """The most that is outstanding in the five years, and the months until then."""
        borrowed = self.path(case, strategy)["borrowed"]
        return float(borrowed.max()), int(borrowed.to_numpy().argmax())

    def borrowing(self) -> str:
        """A sentence on the most that any case makes the desk borrow."""
        words, case = self.view.words, max(self.cases, key=self.most_borrowed)
        amount, ahead = self.most_borrowed(case)
        if not amount:
            return f"In none of these cases {words.by_side('must the desk borrow', 'is funding left over')}."
        what = words.by_side("that must be borrowed", "funding that is left over")
        return (
            f"The most {what} in these cases is {words.money(amount)}, in "
            f"{words.date(self.view.month + ahead)} (“{self.case_name(case)}”)."
        )

    def caveat(self) -> str:
        """What a reader of the figures alone must know, if anything."""
        doubts = [row["series"].replace("_", " ") for row in self.view.rows("behaviour") if row["doubt"]]
        sentences = []
        if not self.follows_advice:
            sentences.append(
                "An earlier release made this outlook, with other trades than the advice in later months. On "
                "a rising curve it can be far too high."
            )
        if not self.view.has_client_rate:
            doubts = [series for series in doubts if series != "client rate"]
            what = self.view.words.by_side("the book's yield", "the funding's cost")
            sentences.append(f"There is no client rate, so this is {what}, before the clients' interest.")
        if doubts:
            follow = "follows" if len(doubts) == 1 else "follow"
            sentences.append(
                f"The history cannot tell how the {' and the '.join(doubts)} {follow} market rates, so what "
                "a move in rates would do is a rough guess."
            )
        return " ".join(sentences)

    def client_rate_assumption(self) -> str:
        """Say how far the model moves the client rate if rates stay, and what that does to the margin."""
        if not (self.follows_advice and self.view.has_client_rate):
            return ""
        end = YEAR_ENDS[2]
        unchanged, held = self.path("unchanged"), self.path(HELD)
        now, later = map(_percent, unchanged["client_rate"][[0, end]])
        if 100 * abs(unchanged["client_rate"][end] - held["client_rate"][end]) < _WORTH_A_SENTENCE_BP:
            return f"If rates stay as they are, the model keeps the client rate near {now}%."
        return (
            f"Even if rates stay as they are, the model moves the client rate from {now}% to {later}% in "
            "three years, as it still follows earlier moves. The margin is then "
            f"{_percent(unchanged['margin'][end])}%, against {_percent(held['margin'][end])}% with the "
            "client rate held."
        )

    def floor_effect(self) -> str:
        """Say why the middle of the margin is not the case of unchanged rates, if the floor is the reason."""
        if not self.view.has_client_rate:
            return ""
        rate, middle = self.band("client_rate")["p05"], self.band("margin")["p50"]
        floor = min(self.view.settings["risk"]["client_rate_floor"], rate[0])
        worse_for_deposits = side_sign(self.view.words.side) * (self.path("unchanged")["margin"] - middle)
        gaps_bp = (100 * worse_for_deposits).where(rate <= floor + 1e-9, 0)[YEAR_ENDS]
        if gaps_bp.max() < _WORTH_A_SENTENCE_BP:
            return ""
        return (
            f"In year {gaps_bp.argmax() + 1} the middle lies {gaps_bp.max():.0f} bp "
            f"{self.view.words.by_side('below', 'above')} the case “{self.case_name('unchanged')}”, because "
            f"on random paths the client rate can rise but not fall below its floor of {_percent(floor)}%."
        )

    def by_year(self) -> Grid:
        """The plan's margin at the end of each year and its income in it, with their ranges."""
        margin, income = (self.band(series).loc[YEAR_ENDS] for series in ("margin", "income"))
        margins = [f"{self.margin_name} at year end (%)", *map(_percent, [self.margin_now, *margin["p50"]])]
        incomes = [self._label(f"{self.income_name} in the year")]
        incomes += map(self._money, [self.income_now, *income["p50"]])
        rows: list[Row] = []
        for middle, band, text in ((margins, margin, _percent), (incomes, income, self._money)):
            ranges = band["p05"].map(text) + " to " + band["p95"].map(text)
            rows += [styled("strong", *middle), styled("quiet", "in 9 cases of 10", "", *ranges)]
        if chances := self._target_row(PLAN):
            rows.insert(2, [f"Chance of a margin below {self._target}", "", *chances])
        if self.follows_advice:
            rows.append(["Mean term of the trades (years)", *self._mean_terms()])
        return Grid(["", "Now", *_YEAR_HEADINGS], rows)

    def _mean_terms(self) -> list[str]:
        """Return the mean term of today's trades and of each later year's, without reverse trades."""
        trades = pd.concat([self.view["decision"].assign(months_ahead=0), self.view["planned_trades"]])
        year, placed = (trades["months_ahead"] + 11) // 12, trades["amount"].clip(lower=0)
        weighted = placed * trades["maturity"].map(months_of) / 12
        terms = weighted.groupby(year).sum() / placed.groupby(year).sum()
        return ["none" if np.isnan(term) else number(term, 1) for term in terms]

    def margins_by_case(self) -> Grid:
        names, paths = [*map(self.case_name, self.distinct_cases)], [*map(self.path, self.distinct_cases)]
        columns = [Column(f"{self.margin_name} at the end of the year", names, "%")]
        for heading, end in zip(_YEAR_HEADINGS, YEAR_ENDS, strict=True):
            columns.append(Column(heading, [path["margin"][end] for path in paths], decimals=2))
        if self.follows_advice and self.view.has_client_rate:
            columns.append(Column("Client rate", [p["client_rate"].iloc[-1] for p in paths], "%, year 5", 2))
        changes = [100 * (path["volume"].iloc[-1] / path["volume"][0] - 1) for path in paths]
        return Grid.of(*columns, Column("Volume", changes, "% in 5 years", 1, signed=True))

    def incomes_by_case(self) -> Grid:
        rows = [
            [self.case_name(case), *map(self._money, self.path(case)["income"][YEAR_ENDS]), self._most(case)]
            for case in self.distinct_cases
        ]
        corner = self._label(f"{self.income_name} in the year")
        return Grid([corner, *_YEAR_HEADINGS, self._most_heading], rows)

    def leads(self) -> Grid:
        """Set the plan's lead over each mix beside what it rests on: a longer book, and rates that stay."""
        mixes = self.strategies[1:]
        columns = [Column("The plan's lead in five years, over", mixes)]
        for case in ("unchanged", "forwards"):
            leads = [self.sign * (self._total(case, PLAN) - self._total(case, mix)) for mix in mixes]
            texts = [self._money(lead, signed=True) for lead in leads]
            columns.append(Column(self.case_name(case), texts, self._scale.unit, decimals=0))
        if self.follows_advice:
            plan, *others = (self.path("unchanged", name)["life"][1:].mean() for name in self.strategies)
            longer = [plan - life for life in others]
            columns.append(Column("The plan's life is longer by", longer, "years, on average", 1, True))
        return Grid.of(*columns)

    def strategies_by_case(self) -> list[Grid]:
        """Each strategy's income over the five years, and the most that it borrows, by case."""
        totals, borrowed = [], []
        for case in self.distinct_cases:
            incomes = (self._money(self._total(case, name)) for name in self.strategies)
            totals.append([self.case_name(case), *incomes])
            borrowed.append([self.case_name(case), *(self._most(case, name) for name in self.strategies)])
        names = ["The plan", *self.strategies[1:]]
        grids = Grid([self._label(f"{self.income_name} in five years"), *names], totals).blocks(1, 6)
        if self.view["projections"]["borrowed"].any():
            grids += Grid([self._most_heading, *names], borrowed).blocks(1, 6)
        return grids

    def strategies_by_year(self) -> Grid:
        rows: list[Row] = []
        for name in self.strategies:
            band = self.band("margin", name).loc[YEAR_ENDS, ["p05", "p50", "p95"]].map(_percent)
            cells = [f"{middle} ({low} to {high})" for low, middle, high in band.to_numpy()]
            rows.append(["The plan" if name == PLAN else name, *cells])
            if chances := self._target_row(name):
                rows.append([Cell(f"chance below {self._target}", "quiet"), *chances])
        return Grid([f"{self.margin_name} (%, and its range in 9 cases of 10)", *_YEAR_HEADINGS], rows)

    @cached_property
    def _bands(self) -> dict[object, pd.DataFrame]:
        groups = self.view["outlook"].set_index("months_ahead").groupby(["strategy", "series"])
        return {key: rows[["p05", "p50", "p95"]] for key, rows in groups}

    @cached_property
    def _paths(self) -> dict[object, pd.DataFrame]:
        table = self.view["projections"].set_index("months_ahead")
        table[["margin", "income"]] *= self.sign
        return dict(iter(table.groupby(["strategy", "case"])))

    @cached_property
    def _largest_income(self) -> float:
        return float(self.view["projections"]["income"].abs().max())

    @cached_property
    def _scale(self) -> Scale:
        return self.view.words.scale(self._largest_income)

    def _money(self, amount: float, signed: bool = False) -> str:
        """All amounts have the decimals that show the largest income to three digits."""
        largest = self._largest_income / self._scale.divisor
        decimals = next((count for count in range(6) if largest * 10**count >= 100), 2)
        return number(amount / self._scale.divisor, decimals, signed)

    def _label(self, heading: str) -> str:
        return f"{heading} ({self._scale.unit})" if self._scale.unit else heading

    def _total(self, case: str, strategy: str) -> float:
        return float(self.path(case, strategy)["income"][YEAR_ENDS].sum())

    def _most(self, case: str, strategy: str = PLAN) -> str:
        amount, _ = self.most_borrowed(case, strategy)
        return self._money(amount) if amount else "none"

    @property
    def _most_heading(self) -> str:
        return self._label(self.view.words.by_side("Most borrowed", "Most funding left over"))

    @property
    def _target(self) -> str:
        return f"{number(self.view.settings['risk']['target_margin'], 2)}%"

    def _target_row(self, strategy: str) -> list[Cell]:
        if "target" not in self.view.results:
            return []
        table, most = self.view["target"], self.view.settings["risk"]["max_target_chance"]
        chances = table["chance"][table["strategy"] == strategy]
        return [Cell(chance(each), "warning" * (each > most)) for each in chances]


def _percent(value: float) -> str:
    return number(value, 2)


def case_name(case: str, run_off: str) -> str:
    """``run_off`` follows the share, as "leaves" does. Other cases keep their names."""
    names = {
        "unchanged": "Rates stay as they are",
        HELD: "Rates stay, client rate held",
        "forwards": "Rates follow the forwards",
        "up": f"Rates up {SHOCK_BP} bp",
        "down": f"Rates down {SHOCK_BP} bp",
        "run-off": f"Rates up {SHOCK_BP} bp, a further {RUN_OFF_SHARE:.0%} {run_off}",
    }
    return names.get(case, case)


def fan_chart(outlook: OutlookView) -> Chart:
    words = outlook.view.words
    panels = {
        "margin": Panel(outlook.margin_name, "% a year"),
        "income": Panel(f"{outlook.income_name} in the 12 months before", words),
        **({"client_rate": Panel("Client rate", "% a year")} if outlook.view.has_client_rate else {}),
        "volume": Panel("Volume", words),
    }
    for series, panel in panels.items():
        _fan(panel, outlook, series)
    rows = 2 if len(panels) == 4 else 1
    return Chart("The outlook for five years", list(panels.values()), 0.4 + 2.1 * rows, rows=rows)


def _fan(panel: Panel, outlook: OutlookView, series: str) -> None:
    view, band = outlook.view, outlook.band(series)
    past = outlook.past(series).tail(_PAST_MONTHS + 1)
    today = view.month.ordinal - (view.settings["data"]["volume_lag"] if series == "volume" else 0)
    first = today + past.index[0]
    if series == "income":  # Its band begins a year ahead, so it is drawn on from the last twelve months.
        band = band.reindex([0, *band.index], fill_value=past.fillna(outlook.income_now)[0])
    now, ahead = band["p50"][0], today + band.index.to_numpy()
    panel.band(ahead, band["p05"], band["p95"])
    panel.plot(ahead, band["p50"], color=BLUE, label="middle of the plan")
    if series in ("margin", "income"):
        for house in outlook.strategies[1:2]:
            middle = outlook.band(series, house)["p50"].reindex(band.index, fill_value=now)
            panel.plot(ahead, middle, "--", color=ORANGE, label=f"middle of {short(house, 16)}")
        if series == "margin" and "target" in view.results:
            panel.add("axhline", view.settings["risk"]["target_margin"], color=RED, ls=":", label="target")
        assumed, past = outlook.assumed_and_own(past)
        if assumed.count() > 1:
            panel.plot(today + assumed.index, assumed, color=GREY, lw=1, label="past, on the opening mix")
    panel.plot(today + past.index, past, color=INK, label="past")
    panel.plot(today, now, "o", color=INK, markersize=4, label="now")
    panel.add("axvline", today, color=PALE, linewidth=0.8, zorder=0)
    panel.month_axis([first, ahead[-1]], 7)


def cases_chart(outlook: OutlookView) -> Chart:
    panel, today = Panel(f"{outlook.margin_name} in the named cases", "% a year"), outlook.view.month.ordinal
    for case, look in zip(outlook.distinct_cases, line_looks(), strict=False):
        margin, label = outlook.path(case)["margin"], short(outlook.case_name(case), 56)
        panel.plot(today + margin.index, margin, label=label, **look)
    panel.month_axis(today + margin.index.to_numpy(), 7)
    return Chart(panel.title, [panel], 2.6 + 0.2 * (len(outlook.distinct_cases) // 3), legend={"ncols": 3})

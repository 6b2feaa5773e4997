"""A synthetic treasury system that keeps its own deals, and months that are published quickly."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import pandas as pd

from nma.basics.months import parse_month
from nma.pipeline import Steps, pose_month, solve_month
from nma.settings import load_settings
from nma.solver import thread_pool
from nma.store import Results
from nma.topics import month_results
from tests.accounts import output_of, small_account

START = parse_month("2025-01")
QUICK = """
[decision]
scenarios = { flat = [0, 0, 0] }
[model]
branch_months = []
[trading]
maturities = ["3M", "1Y", "5Y"]
limits = "100%"
"""
_PANELS, _OUTLOOKS = {}, {}


class QuickSteps(Steps):
    """The market data is valid and is read once. No book depends on the outlook, so the first is kept."""

    def ingest(self, data, downloads, through):
        volumes = data.volume.file.read_bytes()
        if volumes not in _PANELS:
            _PANELS[volumes] = Steps.ingest(data, downloads, through)
        return _PANELS[volumes]

    def validate(self, panel, requirements):
        return ()

    def look_ahead(self, optimiser, *arguments):
        maturities = optimiser.desk.trading.maturities
        if maturities not in _OUTLOOKS:
            _OUTLOOKS[maturities] = Steps.look_ahead(optimiser, *arguments)
        return _OUTLOOKS[maturities]


@dataclass(frozen=True)
class Deal:
    number: str
    traded: pd.Period
    starts: pd.Period
    matures: pd.Period
    amount: float
    rate: float


class Treasury:
    """It starts 2025 with 96 deals of three and of five years. ``files`` are the keys of its files."""

    def __init__(self, folder, files=("positions",), lag=0, start='start = "2025-01"', keys=""):
        self.folder, self.lag, self.deals = folder, lag, {}
        self.columns = ["Deal", "Trade date", "Start date", "Maturity", "Nominal", "Rate (%)"]
        lines = "".join(f'{key} = {{ file = "{key}.csv", trade_lag = {lag}{keys} }}\n' for key in files)
        self.toml = f"{QUICK}[account]\n{start}\n{lines}"
        self.config = small_account(folder, self.toml)
        self.out = output_of(self.config)
        self.curve = pd.read_csv(folder / "synthetic-curve.csv", index_col=0)["3Y"]
        self.volume = pd.read_csv(folder / "synthetic-volume.csv", index_col=0)["volume"]
        for term in (36, 60):
            for traded in pd.period_range(end=START - 1, periods=term):
                self.deal(traded, term, self.volume["2024-12"] / 2 / term)
        self.write("positions", self.outstanding(START))
        self.write("executed", [])

    def deal(self, month, term, amount, delay=0):
        number, starts = f"S{len(self.deals) + 1:03}", month + delay
        self.deals[number] = Deal(number, month, starts, starts + term, amount, self.curve[str(month)])
        return self.deals[number]

    def correct(self, deal, **terms):
        self.deals[deal.number] = replace(deal, **terms)

    def outstanding(self, month):
        """The deals that ``month`` starts from."""
        return [deal for deal in self.deals.values() if deal.traded < month <= deal.matures]

    def write(self, name, deals, factor=1):
        def day(month, day):
            return f"{month + self.lag}-{day}"

        rows = [
            (d.number, day(d.traded, 20), day(d.starts, 22), day(d.matures, 22), factor * d.amount, d.rate)
            for d in deals
        ]
        names = ["Deal", "Trade date", "Start date", "Maturity", "Nominal", "Rate (%)"]
        pd.DataFrame(rows, columns=names)[self.columns].to_csv(self.folder / f"{name}.csv", index=False)

    def pose(self, month):
        return pose_month(load_settings(self.config), parse_month(str(month)), self.out, QuickSteps())

    def decide(self, month):
        with thread_pool(1) as pool:
            results = month_results(solve_month(self.pose(month), pool, QuickSteps()))
        return Results(results.tables, {**results.manifest, "published_at": datetime.now(UTC).isoformat()})

    def publish(self, month):
        with self.out.held(None):
            results = self.decide(month)
            self.out.publish(month, results.files("<main></main>"))
        return results

    def decide_and_deal(self, month):
        """Publish a month on a fresh export, and put what is due into one deal of two years."""
        self.write("positions", self.outstanding(month))
        results = self.publish(month)
        self.deal(month, 24, results["summary"]["due"][0])
        return results


def warnings_in(posed):
    """The messages of the book's warnings, by check."""
    return {each.check: each.message for each in posed.inherited.findings if each.severity == "warning"}

"""A synthetic bank that keeps its own tickets, apart from the planner's book, and exports them."""

import hashlib

import pandas as pd

from nma.basics.months import parse_month, parse_tenor
from tests.accounts import output_of, small_account

QUICK = "[decision]\nscenarios = { flat = [0, 0, 0], up = [2, 2, 2], down = [-2, -2, -2] }\n"


class Bank:
    """It starts 2025 with equal tranches of three and of five years. It deals ``lag`` months late."""

    def __init__(self, folder, account, more="", lag=0):
        self.folder, self.lag = folder, lag
        files = "".join(f'{key} = {{ file = "{key}.csv", trade_lag = {lag} }}\n' for key in account)
        self.toml = f'{QUICK}{more}\n[account]\nstart = "2025-01"\n{files}'
        self.config = small_account(folder, self.toml)
        self.out = output_of(self.config)
        self.curve = pd.read_csv(folder / "synthetic-curve.csv", index_col=0)
        self.tickets = []
        for term in ("3Y", "5Y"):
            for traded in pd.period_range(end="2024-12", periods=parse_tenor(term), freq="M"):
                amount = self.volume("2024-12") / 2 / parse_tenor(term)
                self.deal(traded, {term: amount}, export=False)
        self.export("2025-01")

    def volume(self, month):
        return pd.read_csv(self.folder / "synthetic-volume.csv", index_col=0)["volume"][str(month)]

    def revise_volume(self, month, change):
        volumes = pd.read_csv(self.folder / "synthetic-volume.csv", index_col=0)
        volumes.loc[str(month)] += change
        volumes.to_csv(self.folder / "synthetic-volume.csv")

    def deal(self, month, amounts, export=True):
        """These become all of the month's tickets from 2025 on. The export is the executed file."""
        month = parse_month(str(month))
        if month.year >= 2025:
            self.tickets = [ticket for ticket in self.tickets if ticket[0] != month]
        for tenor, amount in amounts.items():
            rate = self.curve.loc[str(month)].get(tenor, self.curve.loc[str(month), "1Y"])
            self.tickets.append((month, month + parse_tenor(tenor), amount, rate))
        if export:
            self._write("executed", [ticket for ticket in self.tickets if ticket[0].year >= 2025])

    def export(self, month):
        """The positions that ``month`` starts from. What matured before it is gone."""
        month = parse_month(str(month))
        self._write("positions", [ticket for ticket in self.tickets if ticket[0] < month <= ticket[1]])

    def outstanding(self, after):
        """By the month of maturity, what its tickets up to ``after`` leave."""
        month, amounts = parse_month(str(after)), {}
        for traded, matures, amount, _ in self.tickets:
            if traded <= month < matures:
                amounts[str(matures)] = amounts.get(str(matures), 0) + amount
        return amounts

    def _write(self, name, tickets):
        rows = [f"{t + self.lag}-22,{m + self.lag}-22,{amount},{rate}" for t, m, amount, rate in tickets]
        (self.folder / f"{name}.csv").write_text("\n".join(["traded,matures,amount,rate (%)", *rows]) + "\n")


def advice_of(results):
    decision = results["decision"].replace({"maturity": {"carry": "1M"}})
    return {name: x for name, x in zip(decision["maturity"], decision["amount"], strict=True) if x}


def digests(folder):
    files = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    return {path.relative_to(folder): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def warnings_of(results, check):
    findings = results["validation"]
    return " ".join(findings["message"][(findings["check"] == check) & (findings["severity"] == "warning")])

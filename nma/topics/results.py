"""A solved month as results: the tables and the findings of every topic, and the manifest."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint
from nma.settings.checks import settings_findings
from nma.store.approvals import DIGEST_LENGTH
from nma.store.inputs import data_digests, month_fingerprint, provenance
from nma.store.results import Results
from nma.store.tables import findings_frame, stamped
from nma.topics import book, clients, decision, income, liquidity, market, outlook, rate_risk, steering
from nma.topics.month import SolvedMonth


def month_results(solved: SolvedMonth) -> Results:
    findings = [steering.under_the_rule(solved.settings.decision, each) for each in _findings(solved)]
    frames = {
        **decision.decision_tables(solved),
        **book.book_tables(solved),
        **steering.steering_tables(solved),
        **market.market_tables(solved),
        **solved.record_tables,
        **liquidity.liquidity_tables(solved),
        **income.income_tables(solved),
        **rate_risk.rate_risk_tables(solved),
        **outlook.outlook_tables(solved),
        **clients.client_tables(solved),
        "validation": (findings_frame(findings), {}),
    }
    tables = {name: stamped(solved.month, f, solved.settings, **units) for name, (f, units) in frames.items()}
    manifest = _manifest(solved)
    # The page that is signed shows this digest, so it cannot be one of the files, which include that page.
    digest = fingerprint(manifest["fingerprint"], tables)[:DIGEST_LENGTH]
    return Results(tables, manifest | {"digest": digest})


def _findings(solved: SolvedMonth) -> Iterator[Finding]:
    """In the order in which pages list them: causes before their effects. What is always true is a note."""
    posed = solved.posed
    yield from (*posed.findings, *solved.findings, *posed.inherited.findings, *solved.bracket.findings)
    yield from steering.steering_findings(solved)
    yield from settings_findings(posed.settings, solved.problem.volume)
    yield from decision.carry_findings(solved)
    yield from rate_risk.net_loss_findings(solved)
    yield from liquidity.liquidity_findings(solved)
    yield from outlook.target_findings(solved)
    yield from clients.client_findings(solved)
    yield from liquidity.early_outflow_findings(solved)
    yield from decision.maturity_cap_findings(solved)
    yield decision.penalty_finding(solved)
    yield from decision.gap_findings(solved)
    yield market.harshness_finding(solved)
    yield from market.run_out_findings(solved)
    yield from rate_risk.currency_findings(solved)
    yield from rate_risk.reference_life_findings(solved)
    yield from income.transfer_price_findings(solved)


def _manifest(solved: SolvedMonth) -> dict[str, Any]:
    inherited, past = solved.posed.inherited, solved.market.past
    quoted = None if past.curve_dates is None else past.curve_dates.get(solved.month)
    return {
        "month": str(solved.month),
        "fingerprint": month_fingerprint(solved.posed),
        "input_warnings": solved.posed.plain_warnings,
        "data_sha256": data_digests(past),
        "input_dates": {
            "curve": str(solved.month) if pd.isna(quoted) else str(quoted)[:10],
            "volume": str(past.volume.index[-1]),
            "client_rate": str(past.client_rate.index[-1]) if len(past.client_rate) else None,
        },
        "book": {
            "source": inherited.source,
            "assumed": [str(month) for month in inherited.assumed],
            "stale": [str(month) for month in inherited.stale],
            "executed": inherited.executed is not None,
            "volume": inherited.market.volume,
            "ladder": solved.problem.ladder.tolist(),
            "reference_start": str(inherited.market.start) if solved.settings.benchmarks else None,
        },
        **provenance(solved.settings, (*solved.posed.origins, *inherited.origins)),
    }

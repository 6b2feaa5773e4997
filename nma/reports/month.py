"""The report of a month: the first page, the committee's part and the validators' part.

templates/month.html lists the sections in their order. Each topic has a template in templates/month/, which
gets its values and its charts from ``month_report``.
"""

import pandas as pd

from nma.reports.artifacts import Artifact, Report, report_of, table_artifact
from nma.reports.clients import ClientsView, behaviour_chart
from nma.reports.comparison import NOTES, proposal_grid
from nma.reports.decision import coverage, decision_grids, reasons, regret_chart
from nma.reports.first_page import first_page_of, margin_chart
from nma.reports.income import advice_change_grid, month_bridge, split_sentence, why_advice_changed
from nma.reports.layout import markdown_text
from nma.reports.liquidity import LiquidityView, ladder_chart
from nma.reports.market import basis, curve_chart, estimates_grid, history_chart, rates_grid, stress_chart
from nma.reports.month_view import MonthView
from nma.reports.outlook import OutlookView, cases_chart, fan_chart
from nma.reports.rate_risk import rate_risk_grids, risk_sentences
from nma.reports.record import record_grids
from nma.reports.steering import steering_section
from nma.store import Results


def month_report(results: Results, previous: Results | None) -> Report:
    """``previous`` is the latest published month before this one, for the changes since."""
    view, before = MonthView(results), MonthView(previous) if previous else None
    page, outlook = first_page_of(view, before), OutlookView.of(view)
    liquidity, bridge = LiquidityView(view), month_bridge(view)
    charts = {
        "curve": curve_chart(view),
        "history": history_chart(view),
        "ladder": ladder_chart(view),
        "stress": stress_chart(view),
        **({"regret": regret_chart(view)} if len(view.candidates) > 1 else {}),
        "liquidity": liquidity.chart(),
        **({"margin": margin_chart(outlook, page)} if outlook and page.outlook else {}),
        **({"bridge": bridge.chart()} if bridge else {}),
    }
    if outlook:
        charts |= {"outlook": fan_chart(outlook), "cases": cases_chart(outlook)}
        charts["behaviour"] = behaviour_chart(view)
    warnings = f" Warnings: {len(page.warnings)}." if page.warnings else ""
    return report_of(
        results,
        "month",
        f"{view.month}: {page.headline}.{warnings}",
        _table_artifacts(view),
        charts,
        view=view,
        page=page,
        grids=decision_grids(view) | rate_risk_grids(view) | {"estimates": estimates_grid(view)},
        reasons=reasons(view),
        rates=rates_grid(view, before),
        basis=" ".join(basis(view, before)),
        outlook=outlook,
        clients=ClientsView(view),
        liquidity=liquidity,
        risk_sentences=list(risk_sentences(view)),
        bridge=bridge,
        split=split_sentence(view),
        why_changed=why_advice_changed(view),
        advice_change=advice_change_grid(view),
        coverage=coverage(view),
        steering=steering_section(view),
        proposal=proposal_grid(results),
        proposal_notes=NOTES,
        record=record_grids(view),
    )


def _table_artifacts(view: MonthView) -> list[Artifact]:
    words = view.words
    unit = markdown_text(words.unit or "the unit of the volume")
    signs = f"Amounts are in {unit}: positive to {words.verb(1)}, negative to {words.verb(-1)}."
    values = f"Present values in {unit}; a cost is negative."
    policies = view.policies.reset_index().assign(
        recommended=view.policies.index == view.summary["policy"],
        dominated=view.policies.index.isin(view.dominated),
    )
    descriptions = {
        "decision": f"The recommended trades. {signs} Rates are in percent.",
        "bounds": f"The best plan's value in each scenario. {values} {coverage(view)}",
        "cross-evaluation": "The paper's Table 1: each policy's value in each scenario, on the lower tree. "
        f"{values}",
        "policies": f"The trades of each policy. {signs}",
        "limits": f"What more of each limit is worth today, without stress. {values}",
        "liquidity": f"What matures against the fall of the volume, in {unit}.",
        "shocks": f"The book's economic value under the supervisory shocks, in {unit}. One account's "
        "contribution, not the bank's outlier test.",
    }
    pivoted, decimals = {"cross-evaluation": _table_1(view), "policies": policies}, max(words.decimals + 1, 4)
    return [
        table_artifact(key, description, pivoted[key] if key in pivoted else view[key], decimals)
        for key, description in descriptions.items()
    ]


def _table_1(view: MonthView) -> pd.DataFrame:
    shifts = view.shifts_bp.round().astype(int).add_suffix(" shift, bp")
    best = view["bounds"].set_index("scenario")["lower_policy"].rename("best")
    values = view.crossed("lower", "value").round(view.words.decimals + 1)
    return pd.concat([shifts, best, values], axis=1).rename_axis("scenario").reset_index()

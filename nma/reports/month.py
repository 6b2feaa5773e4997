"""The report of a month: the first page, the committee's part and the validators' part.

templates/month.html lists the sections in their order. Each topic has a template in templates/month/, which
gets its values from ``month_report`` and its charts from ``_charts``.
"""

import pandas as pd

from nma.reports.artifacts import (
    Artifact,
    Report,
    findings_artifact,
    findings_of,
    image_artifact,
    table_artifact,
)
from nma.reports.clients import ClientsView, behaviour_chart
from nma.reports.comparison import NOTES, proposal_grid
from nma.reports.decision import coverage, decision_grids, reasons, regret_chart
from nma.reports.drawing import Chart
from nma.reports.first_page import FirstPage, first_page_of, margin_chart
from nma.reports.income import advice_change_grid, month_bridge, split_sentence, why_advice_changed
from nma.reports.layout import (
    columns_of,
    findings_grids,
    inputs_grid,
    markdown_text,
    render,
    settings_grid,
    trial_note,
)
from nma.reports.liquidity import LiquidityView, ladder_chart, liquidity_chart
from nma.reports.market import basis, curve_chart, estimates_grid, history_chart, rates_grid, stress_chart
from nma.reports.month_view import MonthView
from nma.reports.outlook import OutlookView, cases_chart, fan_chart
from nma.reports.rate_risk import market_value, rate_risk_grids, risk_sentences
from nma.reports.record import record_grids
from nma.reports.steering import steering_section
from nma.store import Results


def month_report(results: Results, previous: Results | None) -> Report:
    """``previous`` is the latest published month before this one, for the changes since."""
    view, findings = MonthView(results), findings_of(results)
    before = MonthView(previous) if previous else None
    page, outlook = first_page_of(view, before), OutlookView.of(view)
    charts = _charts(view, page, outlook)
    grids = decision_grids(view) | rate_risk_grids(view) | {"estimates": estimates_grid(view)}
    values = {"view": view, "page": page, "charts": charts, "grids": grids}
    values["trial"] = trial_note(results.manifest)
    html = render(
        "month.html",
        **values,
        reasons=reasons(view),
        rates=rates_grid(view, before),
        basis=" ".join(basis(view, before)),
        outlook=outlook,
        clients=ClientsView.of(view),
        liquidity=LiquidityView(view),
        market_value=market_value(view),
        risk_sentences=list(risk_sentences(view)),
        bridge=month_bridge(view),
        split=split_sentence(view),
        why_changed=why_advice_changed(view),
        advice_change=advice_change_grid(view),
        coverage=coverage(view),
        steering=steering_section(view),
        proposal=proposal_grid(results),
        proposal_notes=NOTES,
        record=record_grids(view),
        findings=findings,
        validation=findings_grids(findings),
        inputs=inputs_grid(results.manifest),
        settings=settings_grid(results.manifest),
    )
    warnings = f" Warnings: {len(page.warnings)}." if page.warnings else ""
    description = markdown_text(f"{view.month}: {page.headline}.{warnings}")
    artifacts = (
        Artifact("summary", "markdown", description, render("month.md", **values)),
        *_table_artifacts(view),
        findings_artifact(findings),
        *(image_artifact(f"{name}-chart", chart) for name, chart in charts.items()),
    )
    return Report(html, artifacts)


def _table_artifacts(view: MonthView) -> list[Artifact]:
    words = view.words
    unit = markdown_text(words.unit or "the unit of the volume")
    signs = f"Amounts are in {unit}: positive to {words.verb(1)}, negative to {words.verb(-1)}."
    values = f"Present values in {unit}; a cost is negative."
    policies = view.policies.reset_index().assign(
        recommended=view.policies.index == view.summary["policy"],
        dominated=view.policies.index.isin(view.dominated),
    )
    frames = {
        "decision": (f"The recommended trades. {signs} Rates are in percent.", view["decision"]),
        "bounds": (f"The best plan's value in each scenario. {values} {coverage(view)}", view["bounds"]),
        "cross-evaluation": (
            f"The paper's Table 1: each policy's value in each scenario, on the lower tree. {values}",
            _table_1(view),
        ),
        "policies": (f"The trades of each policy. {signs}", policies),
        "limits": (f"What more of each limit is worth today, without stress. {values}", view["limits"]),
        "liquidity": (f"What matures against the fall of the volume, in {unit}.", view["liquidity"]),
        "shocks": (
            f"The book's economic value under the supervisory shocks, in {unit}. One account's "
            "contribution, not the bank's outlier test.",
            view["shocks"],
        ),
    }
    decimals = max(words.decimals + 1, 4)
    return [
        table_artifact(key, description, columns_of(frame.drop(columns="month", errors="ignore"), decimals))
        for key, (description, frame) in frames.items()
    ]


def _table_1(view: MonthView) -> pd.DataFrame:
    shifts = view.shifts_bp.round().astype(int).add_suffix(" shift, bp")
    best = view["bounds"].set_index("scenario")["lower_policy"].rename("best")
    values = view.crossed("lower", "value").round(view.words.decimals + 1)
    return pd.concat([shifts, best, values], axis=1).rename_axis("scenario").reset_index()


def _charts(view: MonthView, page: FirstPage, outlook: OutlookView | None) -> dict[str, Chart]:
    """Draw each chart once, for the report and the artifacts alike."""
    charts = {
        "curve": curve_chart(view),
        "history": history_chart(view),
        "ladder": ladder_chart(view),
        "stress": stress_chart(view),
    }
    if len(view.candidates) > 1:
        charts["regret"] = regret_chart(view)
    charts["liquidity"] = liquidity_chart(LiquidityView(view))
    if outlook and page.outlook:
        charts["margin"] = margin_chart(outlook, page)
    if bridge := month_bridge(view):
        charts["bridge"] = bridge.chart()
    if outlook:
        charts |= {
            "outlook": fan_chart(outlook),
            "cases": cases_chart(outlook),
            "behaviour": behaviour_chart(view),
        }
    return charts

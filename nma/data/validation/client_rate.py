"""Check that the client rate is there if the rule needs it, and hold its unit against the curve."""

from nma.basics.findings import Finding
from nma.basics.months import describe_months
from nma.data.panel import Panel
from nma.data.validation.needs import Needs
from nma.data.validation.series import estimation_window, months_from

# How far above the curve's highest rate clients are ever paid or charged, plus half that rate.
_HIGHEST_MARKUP_POINTS = {"deposit": 1.75, "mortgage": 6.0}
_LARGEST_DECIMAL = 0.1
_FINEST_STEP_PERCENT = 0.005


def client_rate_for_rule(panel: Panel, needs: Needs) -> list[Finding]:
    """An error if the steady rule has no client rate by the first month that it decides."""
    if not needs.trades_on_client_rate or (panel.client_rate.index <= needs.first).any():
        return []
    if panel.client_rate.empty:
        lack = "there is none. Set [data] client_rate"
    else:
        lack = (
            f"{panel.location('client_rate')} begins in {panel.client_rate.index[0]}, after {needs.first}. "
            "Add earlier months"
        )
    message = f'[decision] rule = "steady" needs a client rate, and {lack}, or choose another rule.'
    return [Finding("needed by the rule", "client_rate", "error", message)]


def client_rate_unit(panel: Panel, needs: Needs) -> list[Finding]:
    """A warning if the months in use look like basis points or decimals, unless ``unit`` is set."""
    used = estimation_window(panel, needs).union(months_from(needs.first, needs.last))
    months = used[used.isin(panel.client_rate.index) & used.isin(panel.curve.index)]
    if months.empty or needs.client_rate_unit_is_set:
        return []
    rates, market = panel.client_rate[months], panel.curve.loc[months].max(axis=1)
    ceiling = _HIGHEST_MARKUP_POINTS[needs.side] + 1.5 * market.clip(lower=0)
    high = rates[rates > ceiling]
    # A tiny rate in percent is a round one, such as 0.01 or 0.025. In decimals 0.45 % is 0.0045.
    steps = rates.clip(-1, 1) / _FINEST_STEP_PERCENT
    is_round = (steps - steps.round()).abs().max() < 1e-6 and needs.side == "deposit"
    tiny = rates.abs().max() < min(_LARGEST_DECIMAL, market.median() / 20) and not is_round
    if high.empty and not (tiny and (100 * rates <= ceiling).all()):
        return []
    unit, words, odd = ("decimal", "decimals", rates) if high.empty else ("bp", "basis points", high)
    remedy = f'Add unit = "{unit}" if so, or else unit = "percent".'
    if panel.is_frame("client_rate"):
        remedy = panel.unit_advice("client_rate")
    message = (
        f"{panel.location('client_rate')}: the client rate is {odd.iloc[-1]:g} % in {odd.index[-1]}, when "
        f"the curve reaches {market[odd.index[-1]]:g} %. It looks like {words} in "
        f"{describe_months(odd.index)}. {remedy}"
    )
    plain = "The clients' rate is far from the market's and may be in the wrong unit, and the margin with it."
    return [Finding("near the curve", "client_rate", "warning", message, plain)]

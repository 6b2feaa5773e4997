"""Warn of settings that are valid, but distort the trades or have a size that suggests the wrong unit."""

from collections.abc import Iterator, Sequence

from nma.basics.findings import Finding
from nma.basics.months import tenor_label
from nma.basics.wording import toml_value
from nma.settings import RiskSettings, Settings, TradingSettings
from nma.settings.fields import percent_in

# Shares of the volume.
_SMALLEST_LIMIT, _LARGEST_LIMIT = 1e-4, 2.0
_USUAL_LIMITS = (0.0005, 0.5)  # A factor of 1000, so that one of the multiples fits.
_SMALLEST_LOT = 1e-8
_USUAL_TIER1 = (0.002, 500)
_MULTIPLES = {1e3: "thousands", 1e6: "millions", 1e9: "billions"}
# In basis points. Up to these, a number is more likely meant as percent or as a decimal.
_SMALLEST_SPREAD_BP, _SMALLEST_PENALTY_BP, _SMALLEST_SHOCK_BP = 0.09, 1.0, 5.0
_SMALLEST_CLIENT_BP = 3.0  # Banks do move a client rate by 5 bp.
_SMALLEST_VOLUME_STRESS = 0.005
_LARGEST_PERCENT = 9.0
_RATES_IN_PERCENT = {
    "client_rate_floor": "The floor of the clients' rate",
    "target_margin": "The target for the margin",
}
_AMOUNT_RULE = "A plain number is an amount in the volume's own unit."

_Limit = float | str


def settings_findings(settings: Settings, volume: float) -> Iterator[Finding]:
    trading, model = settings.trading, settings.model
    yield from _limits(trading, volume)
    yield from _lot_and_cap(trading, volume)
    yield from _risk(settings.risk, volume)
    yield from _negative_weights(settings)
    yield from _basis_points(settings)
    yield from _volume_stresses(settings)
    if (longest := trading.maturities[-1]) > model.horizon:
        message = (
            f"The horizon of {model.horizon} months ends before a {tenor_label(longest)} trade does, so its "
            f"later years count for nothing, and neither does their risk. Set [model] horizon to {longest}."
        )
        plain = "The plan ends before its longest trades do, so their later years count for nothing."
        yield Finding("horizon", "plan", "warning", message, plain)
    lot, limits = trading.lot_size or 0, zip(trading.maturities, trading.limit_amounts(volume), strict=True)
    if barred := [tenor_label(term) for term, limit in limits if 0 < limit < lot * (1 - 1e-9)]:
        message = (
            f"One lot of {lot:g} is more than the limit of {', '.join(barred)}, which therefore cannot be "
            "traded. Lower [trading] lot_size, or raise the limits."
        )
        if lot > volume:
            message += " A lot is an amount in the volume's own unit, and this one exceeds the whole volume."
        plain = f"Nothing can be traded in {', '.join(barred)}, as one lot is more than the limit."
        yield Finding("lot size", "trades", "warning", message, plain)


def _slip(message: str, what: str, effect: str = "the trades may be wrong") -> Finding:
    plain = f"{what} may be in the wrong unit, so {effect}."
    return Finding("unit of a setting", "settings", "warning", message, plain)


def _plain_number(value: float) -> str:
    """Write a number that TOML takes and a person can read: 500_000_000."""
    return f"{value:_.0f}" if value >= 1e4 else f"{value:.6g}"


def _limits(trading: TradingSettings, volume: float) -> Iterator[Finding]:
    """A limit traded every month holds ``limit * term``, and the sum of these must reach the volume."""
    amounts = trading.limit_amounts(volume)
    if not trading.limits or not any(amounts):
        return
    limits = trading.limits * (len(amounts) // len(trading.limits))
    held = sum(amount * term for amount, term in zip(amounts, trading.maturities, strict=True)) / volume
    small = [0 < amount < _SMALLEST_LIMIT * volume for amount in amounts]
    large = [not isinstance(limit, str) and limit > _LARGEST_LIMIT * volume for limit in limits]
    suspect = small if any(small) else large
    if held < 1 and not (any(small) and max(amounts) > _USUAL_LIMITS[0] * volume):
        suspect = [amount > 0 for amount in amounts]
    if not any(suspect):
        return
    first = suspect.index(True)
    problem = (
        f"[trading] limits allows {_plain_number(amounts[first])} a month in "
        f"{tenor_label(trading.maturities[first])}, on a volume of {_plain_number(volume)}."
    )
    if held < 1:
        problem += f" All limits together can keep only {100 * held:.2g}% of the volume in the market."
    written = dict.fromkeys(limit for limit, is_suspect in zip(limits, suspect, strict=True) if is_suspect)
    remedies = [
        f"If {meaning}, write limits = {_limits_text([meant.get(limit, limit) for limit in trading.limits])}."
        for meaning, meant in _other_readings(list(written), volume)
    ]
    if not remedies and not any(small) and not any(large):
        message = f"{problem} Raise them, or add longer maturities."
        plain = "The trading limits are too low to keep the whole volume in the market."
        yield Finding("limits", "settings", "warning", message, plain)
        return
    remedies += ['For no limit, write "100%".'] if any(large) else []
    remedy = " ".join(remedies) or "Check their unit."
    yield _slip(f"{problem} {_AMOUNT_RULE} {remedy}", "The trading limits")


def _other_readings(limits: Sequence[_Limit], volume: float) -> Iterator[tuple[str, dict[_Limit, _Limit]]]:
    """Yield other units for the limits, under which the largest is a usual share of the volume."""
    shares: dict[_Limit, float] = {limit: percent_in(limit) for limit in limits if isinstance(limit, str)}
    amounts = [limit for limit in limits if not isinstance(limit, str)]
    lowest, highest = _USUAL_LIMITS
    numbers = shares | {amount: amount for amount in amounts}
    if lowest <= max(numbers.values()) < highest and max(shares.values(), default=0) < 0.1:
        yield "a share of the volume is meant", {limit: f"{100 * x:.6g}%" for limit, x in numbers.items()}
    if shares:
        return
    if highest <= max(amounts) <= 10 and max(amounts) < lowest * volume:
        yield "percent of the volume is meant", {amount: f"{amount:.6g}%" for amount in amounts}
    for factor, name in _MULTIPLES.items():
        if lowest <= max(amounts) * factor / volume < highest:
            yield f"they are in {name}", {amount: amount * factor for amount in amounts}
        if lowest <= max(amounts) / factor / volume < highest:
            yield f"the volume is in {name} of their unit", {amount: amount / factor for amount in amounts}


def _limits_text(limits: Sequence[_Limit]) -> str:
    """Unlike ``toml_value``, this rounds the amounts and groups their digits."""
    texts = [toml_value(limit) if isinstance(limit, str) else _plain_number(limit) for limit in limits]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def _lot_and_cap(trading: TradingSettings, volume: float) -> Iterator[Finding]:
    # A lot that is too large is found by its comparison with the limits.
    if (lot := trading.lot_size) and lot < _SMALLEST_LOT * volume:
        factor = 1e6 if 1e6 * lot < volume / 100 else 1e3
        message = (
            f"[trading] lot_size is {lot:g} in the volume's own unit, and the volume is "
            f"{_plain_number(volume)}. If it is in {_MULTIPLES[factor]}, write "
            f"lot_size = {_plain_number(lot * factor)}. For no lots, remove it."
        )
        yield _slip(message, "The size of a lot", "the trades may not be whole lots")
    if (cap := trading.max_average_maturity) and 12 * cap > (longest := trading.maturities[-1]):
        message = (
            f"[trading] max_average_maturity is {cap:g} years, more than the longest traded maturity of "
            f"{tenor_label(longest)}, so it caps nothing. If months are meant, write "
            f"max_average_maturity = {cap / 12:.4g}."
        )
        yield _slip(message, "The cap on the average maturity", "it holds nothing back")


def _risk(risk: RiskSettings, volume: float) -> Iterator[Finding]:
    limit, unit = risk.max_net_loss, f"on a volume of {_plain_number(volume)}. {_AMOUNT_RULE}"
    if limit and not isinstance(limit, str) and not _SMALLEST_LIMIT < limit / volume < 1:
        message = f'[risk] max_net_loss is {_plain_number(limit)}, {unit} Write a share as "1%".'
        yield _slip(message, "The limit on the net loss")
    if (tier1 := risk.tier1) and not _USUAL_TIER1[0] < tier1 / volume < _USUAL_TIER1[1]:
        yield _slip(f"[risk] tier1 is {_plain_number(tier1)}, {unit}", "Tier 1", "its shares may be wrong")
    for key, what in _RATES_IN_PERCENT.items():
        if abs(rate := getattr(risk, key) or 0) > _LARGEST_PERCENT:
            remedy = f"If basis points are meant, write {key} = {rate / 100:g}."
        elif key == "target_margin" and 0 < abs(rate) < 0.05:
            remedy = f"If that number is a decimal, write {key} = {100 * rate:g}."
        else:
            continue
        yield _slip(f"[risk] {key} is {rate:g}%. {remedy}", what, "the risk figures may be wrong")


def _negative_weights(settings: Settings) -> Iterator[Finding]:
    mixes = {"[account] opening_mix": settings.account.opening_mix}
    mixes |= {f"[benchmarks] {name!r}": mix for name, mix in settings.benchmarks.items()}
    for place, mix in mixes.items():
        if short := [f"{tenor_label(term)} ({weight:g})" for term, weight in mix.items() if weight < 0]:
            message = (
                f"{place} has a negative weight for {', '.join(short)}, which makes reverse trades of that "
                "maturity every month. If the minus is a slip, give shares of 0 or more that sum to 1."
            )
            plain = "A mix of maturities has a negative share, so the figures that rest on it may be wrong."
            yield Finding("negative weight", "settings", "warning", message, plain)


def _basis_points(settings: Settings) -> Iterator[Finding]:
    spreads, penalty = settings.trading.spread_bp, [settings.trading.excess_penalty_bp]
    sizes: list[tuple[str, Sequence[float], float, str]] = [
        ("[trading] spread_bp", spreads, _SMALLEST_SPREAD_BP, "The spread between bid and ask"),
        ("[trading] excess_penalty_bp", penalty, _SMALLEST_PENALTY_BP, "A cost in the plan"),
    ]
    for name, scenario in settings.scenarios.items():
        table, client = f"[scenarios] {name!r}", [scenario.client_rate_bp or 0]
        sizes += [
            (f"{table} rates_bp", scenario.rates_bp, _SMALLEST_SHOCK_BP, "A scenario's move in rates"),
            (f"{table} client_rate_bp", client, _SMALLEST_CLIENT_BP, "A scenario's move of the client rate"),
        ]
    if shocks := settings.risk.shocks_bp:
        own = (shocks.parallel, shocks.short, shocks.long)
        sizes.append(("[risk] shocks_bp", own, _SMALLEST_SHOCK_BP, "The supervisory shocks"))
    for place, values, smallest, what in sizes:
        if 0 < abs(bp := max(values, key=abs)) <= smallest:
            decimal = f", and for {100 * bp:g}%, {1e4 * bp:g}" if abs(bp) <= smallest / 10 else ""
            remedy = f"For {bp:g}%, write {100 * bp:g}{decimal}."
            message = f"{place} is in basis points, so {bp:g} is {bp / 100:g}%. {remedy}"
            yield _slip(message, what, "the effect may be far too small")


def _volume_stresses(settings: Settings) -> Iterator[Finding]:
    for name, scenario in settings.scenarios.items():
        if 0 < abs(scenario.volume_share) <= _SMALLEST_VOLUME_STRESS:
            message = (
                f"[scenarios] {name!r} changes the volume by only {scenario.volume}. If that number is a "
                f'share of the volume, write volume = "{1e4 * scenario.volume_share:.6g}%".'
            )
            yield _slip(message, "A scenario's change of the volume", "its effect may be far too small")

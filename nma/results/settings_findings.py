"""Settings that are valid, but distort the trades of a month and of a backtest alike."""

from collections.abc import Iterator

from nma.findings import Finding
from nma.months import tenor_label
from nma.settings import ModelSettings, TradingSettings


def settings_findings(trading: TradingSettings, model: ModelSettings, volume: float) -> Iterator[Finding]:
    if (longest := trading.maturities[-1]) > model.horizon:
        message = (
            f"The horizon of {model.horizon} months ends before a {tenor_label(longest)} trade does, so its "
            f"later years count for nothing, and neither does their risk. Set [model] horizon to {longest}."
        )
        yield Finding("horizon", "plan", "warning", message)
    lot, limits = trading.lot_size or 0, zip(trading.maturities, trading.limit_amounts(volume), strict=True)
    if barred := [tenor_label(term) for term, limit in limits if 0 < limit < lot * (1 - 1e-9)]:
        message = (
            f"One lot of {lot:g} is more than the limit of {', '.join(barred)}, which therefore cannot be "
            "traded. Lower [trading] lot_size, or raise the limits."
        )
        yield Finding("lot size", "trades", "warning", message)

"""What the bank asks of the outlook: which named cases, which mixes and which target."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self, TypeVar

from nma.settings import Settings

T = TypeVar("T")

PLAN = "plan"
HELD = "client rate held"
# After a name of the bank's that is also a built-in one.
OWN = " (own)"
SHOCK_BP = 200
RUN_OFF_SHARE = 0.1


@dataclass(frozen=True)
class Case:
    """A future without chance in it, reached evenly over twelve months and then held.

    Rates move by ``rates_bp``, one for all key rates or one for each. The volume changes by the share
    ``volume``, on top of the clients' response. With ``forwards``, rates follow today's forward rates.
    With ``client_rate_bp``, the client rate makes that move and no other.
    """

    rates_bp: tuple[float, ...] = (0.0,)
    volume: float = 0.0
    forwards: bool = False
    client_rate_bp: float | None = None


CASES = {
    "unchanged": Case(),
    "forwards": Case(forwards=True),
    "up": Case((SHOCK_BP,)),
    "down": Case((-SHOCK_BP,)),
    "run-off": Case((SHOCK_BP,), -RUN_OFF_SHARE),
    HELD: Case(client_rate_bp=0),
}


@dataclass(frozen=True)
class OutlookSettings:
    """The part of the settings that an outlook depends on, and whether today's trades are the desk's own."""

    mixes: Mapping[str, Mapping[int, float]]
    cases: Mapping[str, Case]
    target_margin: float | None
    is_executed: bool = False
    prices_steadiness: bool = True  # which takes a second walk under the steady rule

    @classmethod
    def of(cls, settings: Settings, is_executed: bool = False) -> Self:
        own = {
            name: Case(each.rates_bp, each.volume_share, client_rate_bp=each.client_rate_bp)
            for name, each in settings.scenarios.items()
        }
        built_in = {name: case for name, case in CASES.items() if name != HELD or settings.data.client_rate}
        mixes, cases = _named_apart(settings.benchmarks, [PLAN]), built_in | _named_apart(own, CASES)
        return cls(mixes, cases, settings.risk.target_margin, is_executed)


def _named_apart(own: Mapping[str, T], built_in: Collection[str]) -> dict[str, T]:
    """A name of the bank's that is also a built-in one gets ``(own)`` after it, so that both are shown."""
    renamed = {}
    for name, value in own.items():
        shown = name
        while shown in built_in or (shown != name and shown in own):
            shown += OWN
        renamed[shown] = value
    return renamed

"""``[risk]``: the supervisory shocks and the liquidity warning."""

from nma.settings.fields import Section


class RiskSettings(Section):
    pass

"""The risk of a book after its trades: liquidity, and the supervisory interest-rate figures."""

from nma.risk.income import income_change
from nma.risk.liquidity import Liquidity, liquidity
from nma.risk.repricing import BUCKETS, economic_value, longest_years, repricing_profile
from nma.risk.shocks import SHOCKS, shifts_bp

__all__ = [
    "BUCKETS",
    "SHOCKS",
    "Liquidity",
    "economic_value",
    "income_change",
    "liquidity",
    "longest_years",
    "repricing_profile",
    "shifts_bp",
]

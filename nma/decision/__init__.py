"""From a month's problem to its bounds, its policies and the one to trade."""

from nma.decision.bracket import Bracket, build_bracket, lower_bracket
from nma.decision.cross_evaluation import CrossEvaluation, cross_evaluate, recommend
from nma.decision.information import Information, value_of_information
from nma.decision.limit_prices import LimitPrices, price_limits
from nma.decision.optima import Optima, Trees, gaps_bp, solve_scenarios

__all__ = [
    "Bracket",
    "CrossEvaluation",
    "Information",
    "LimitPrices",
    "Optima",
    "Trees",
    "build_bracket",
    "cross_evaluate",
    "gaps_bp",
    "lower_bracket",
    "price_limits",
    "recommend",
    "solve_scenarios",
    "value_of_information",
]

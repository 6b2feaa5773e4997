"""From a book and a market to the month's trades, with their bounds and regrets.

``Optimiser.decide`` is the entry point. It poses the ``Problem``, builds the lower and the upper tree
(``bracket``), solves each stress scenario (``optima``), and tries each scenario's best trades in all the
others (``cross_evaluation``). Trades are vectors (D + 1,) in the volume's unit: one amount for each traded
maturity, then the carry. Values and regrets are present values over the horizon, in the same unit.
"""

from nma.decision.bracket import build_bracket
from nma.decision.constraints import Breach, GivenTrades, breaches
from nma.decision.cross_evaluation import CrossEvaluation, cross_evaluate
from nma.decision.given import PricedTrades, alternative_trades, mix_trades, parse_proposal, price_trades
from nma.decision.information import Information, value_of_information
from nma.decision.optima import LimitPrices, SolvedTrees, Trees, gaps_bp, price_limits, solve_scenarios
from nma.decision.optimiser import Decision, Fit, FittingSteps, Optimiser, TradesOnly
from nma.decision.steering import Hedge, hedge_trades

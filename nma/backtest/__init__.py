"""The optimiser in closed loop on history, beside constant mixes.

``optimise`` follows the advice through the months of a ``BacktestInputs``, ``calibrate`` checks each month's
outlook against what came after, and ``compare`` runs the rivals and gives the ``Results``. Margins are in
percent a year, and lives in years.
"""

from nma.backtest.calibration import calibrate
from nma.backtest.comparison import compare
from nma.backtest.simulation import BacktestInputs, Outcome, StrategyRun, optimise

"""The model: the curve, the clients, the process of rates and volume, stress scenarios and pricing.

``fit_behaviour`` and ``estimate`` take the ``Panel`` up to a month. A ``Problem`` is one month's state, and
``month_scenarios`` gives its stress. Rates are in percent a year, terms in months, and amounts in the
volume's unit.
"""

from nma.model.clients import Behaviour, fit_behaviour
from nma.model.curve import Curve
from nma.model.estimation import Estimates, estimate
from nma.model.problem import NetLoss, Problem
from nma.model.stress import Scenarios, month_scenarios, no_stress, stress_scenarios

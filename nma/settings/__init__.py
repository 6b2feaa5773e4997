"""nma.toml: one frozen model for each of its tables.

``load_settings(path)`` reads a file, and ``with_overrides`` changes single keys. Once read, tenors are
months. Rates are in percent a year unless the key ends in ``_bp``, and amounts are in the volume's unit.
"""

from nma.basics.money import Side
from nma.settings.account import AccountSettings, TradingSettings
from nma.settings.data import DataSettings
from nma.settings.model import DecisionSettings, EstimationSettings, ModelSettings, Rule, ScenarioSettings
from nma.settings.overrides import parse_overrides, parse_variations, varied, with_overrides
from nma.settings.risk import BehaviourSettings, RiskSettings
from nma.settings.settings import OperationsSettings, Settings, load_settings

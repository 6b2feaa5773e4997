"""An account's data: read from files or the SNB's portal, and checked for the months that a run uses."""

from nma.data.load import load_panel, read_sources
from nma.data.panel import DataRequirements, Origin, Panel, latest_month
from nma.data.reading.trades import read_trades
from nma.data.validation.series import client_rate_unit
from nma.data.validation.suite import require_month_over, require_valid, validate

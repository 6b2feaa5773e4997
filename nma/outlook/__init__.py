"""What the margin, the income and the volume may do in five years. Nothing here changes a trade."""

from nma.outlook.cases import OutlookSettings
from nma.outlook.forecast import PLAN, Outlook, look_ahead

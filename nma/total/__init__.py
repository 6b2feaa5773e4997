"""Several accounts' published months, added up. Nothing is solved: each account was decided on its own.

``read_accounts`` takes their output folders, and ``total_results`` gives the sums. Amounts are in the
accounts' common unit, and positive for investing.
"""

from nma.total.accounts import read_accounts
from nma.total.tables import total_results

"""The paper's program as it is printed, to check the fast path against and to hand to other solvers.

``verify`` solves a month's ``Problem`` both ways on coarse trees, and ``export_program`` writes LP or MPS.
"""

from nma.reference.export import export_program
from nma.reference.solving import verify

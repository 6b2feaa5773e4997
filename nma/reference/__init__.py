"""The paper's program as it is printed, to check the fast path against and to hand to other solvers."""

from nma.reference.export import export_program
from nma.reference.solving import verify

__all__ = ["export_program", "verify"]

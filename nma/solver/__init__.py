"""The linear program of a tree, and the fast way to solve it."""

from nma.solver.program import Program, Rules, build_program
from nma.solver.solve import Solution, solve_variants, start_fixed, start_solve, thread_pool

__all__ = [
    "Program",
    "Rules",
    "Solution",
    "build_program",
    "solve_variants",
    "start_fixed",
    "start_solve",
    "thread_pool",
]

"""The linear program of a tree, and the fast way to solve it.

program      builds the sparse matrix from ``Constraints`` and a ``Tree``
components   splits it into parts that share no variable
highs        solves one part with HiGHS, again and again from the last basis
greedy       guesses optimal bases, and finds feasible plans near an optimum
solve        solves all parts under each scenario's objective
fixed        values given trades for today
"""

from nma.solver.fixed import FixedToday
from nma.solver.highs import Basis
from nma.solver.program import Constraints, Program, Row, build_program
from nma.solver.solve import SAME_THREAD, Solution, solve_variants, start_solve, thread_pool

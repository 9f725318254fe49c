"""A stepped cantilever beam of least weight. Its best known value is 1.339956.

apdens run problem=examples/own_problem.py algorithm=apde_ns,de_bin
"""

from numba import njit

import apdens


@njit  # optional: plain Python works too
def cantilever(x):
    weight = 0.0624 * x.sum()
    deflection = 61 / x[0] ** 3 + 37 / x[1] ** 3 + 19 / x[2] ** 3 + 7 / x[3] ** 3 + 1 / x[4] ** 3
    return weight, (deflection - 1,), ()  # f, g ≤ 0, h = 0


problem = apdens.Problem(cantilever, bounds=[(0.01, 100)] * 5, inequalities=1)

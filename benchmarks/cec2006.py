"""Success on the 24 CEC2006 problems, as pygmo has them, with the defaults of `minimize`.

    uv run python benchmarks/cec2006.py [--seeds 10] [ALGORITHM ...]

A success is a feasible point within 1e-4 of the best known f. g20 has no known feasible point.
"""

import argparse
from functools import partial
from multiprocessing import Pool

import numpy as np
import pygmo

import apdens


def successes(algorithm, seeds, number):
    source = pygmo.cec2006(number)
    wrapped = pygmo.problem(source)
    equalities, best = wrapped.get_nec(), wrapped.fitness(source.best_known())[0]

    def evaluate(x):
        values = np.array([wrapped.fitness(point) for point in x])
        return values[:, 0], values[:, 1 + equalities :], values[:, 1 : 1 + equalities]

    problem = apdens.Problem(
        evaluate,
        list(zip(*wrapped.get_bounds(), strict=True)),
        inequalities=wrapped.get_nic(),
        equalities=equalities,
        vectorized=True,
        name=f"g{number:02}",
    )

    def solved(result):
        return result.feasible and result.f - best <= 1e-4

    return sum(
        solved(apdens.solve(problem, algorithm, seed=seed, callback=solved))
        for seed in range(seeds)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["apde_ns", "apde_ns_plus"])
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    with Pool() as pool:
        for algorithm in args.algorithms:
            counts = pool.map(partial(successes, algorithm, args.seeds), range(1, 25), chunksize=1)
            missed = [f"g{k:02}:{n}" for k, n in enumerate(counts, start=1) if n < args.seeds]
            print(f"{algorithm:14}{sum(counts) / (24 * args.seeds):6.1%} ", *missed, flush=True)

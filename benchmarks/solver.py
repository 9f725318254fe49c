"""CPU time for one evaluation at 30-D, beside pygmo, SciPy and pymoo.

    uv run python benchmarks/solver.py [--rounds 3] [--instance 1] [ALGORITHM ...]

Everything runs in this process, interleaved, so that a busy machine slows all alike.
"""

import argparse
import time
from collections import defaultdict
from functools import partial
from statistics import mean

import numpy as np
import pygmo
import pymoo.core.problem
import pymoo.optimize
from pymoo.algorithms.soo.nonconvex.de import DE
from scipy.optimize import NonlinearConstraint, differential_evolution

import apdens

DIM = 30


def ours(problem, algorithm, seed):
    return apdens.solve(problem, algorithm, seed=seed).evaluations


def with_pygmo(seed):
    """pygmo's C++ rand/1/bin on its own Rastrigin, which has no constraints to handle."""
    de = pygmo.de(gen=999, F=0.5, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed)
    population = pygmo.population(pygmo.rastrigin(DIM), 100, seed=seed)
    return pygmo.algorithm(de).evolve(population).problem.get_fevals()


def c12(x):
    """C12 without its shift, in NumPy, for x of shape (n, DIM)."""
    f = (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)
    return f, c12_constraints(x)


def c12_constraints(x):
    return np.column_stack([4 - abs(x).sum(axis=1), (x**2).sum(axis=1) - 4])


def with_scipy(seed):
    constraint = NonlinearConstraint(lambda x: c12_constraints(np.atleast_2d(x.T)).T, -np.inf, 0)
    result = differential_evolution(
        lambda x: c12(x.T)[0],
        [(-100, 100)] * DIM,
        constraints=constraint,
        vectorized=True,
        updating="deferred",
        maxiter=100,
        tol=0,
        polish=False,
        rng=seed,
    )
    return (result.nit + 1) * len(result.population)


class PymooC12(pymoo.core.problem.Problem):
    def _evaluate(self, x, out):
        out["F"], out["G"] = c12(x)


def with_pymoo(seed):
    problem = PymooC12(n_var=DIM, n_ieq_constr=2, xl=-100.0, xu=100.0)
    result = pymoo.optimize.minimize(problem, DE(pop_size=100), ("n_eval", 10_000), seed=seed)
    return result.algorithm.evaluator.n_eval


def nanoseconds(run):
    start = time.process_time()
    evaluations = run()
    return (time.process_time() - start) / evaluations * 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["apde_ns"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--instance", type=int, default="1")
    args = parser.parse_args()
    problems = [apdens.cec2017(number, DIM, args.instance) for number in range(1, 29)]
    for problem in problems:
        for algorithm in args.algorithms:
            apdens.solve(problem, algorithm, budget=2000)

    times = defaultdict(list)
    for seed in range(args.rounds):
        for problem in problems:
            for algorithm in args.algorithms:
                times[algorithm].append(nanoseconds(partial(ours, problem, algorithm, seed)))
            times["pygmo de"].append(nanoseconds(partial(with_pygmo, seed)))
        times["SciPy"].append(nanoseconds(partial(with_scipy, seed)))
        times["pymoo DE"].append(nanoseconds(partial(with_pymoo, seed)))

    first = args.algorithms[0]
    print(f"{'':14}{'ns/evaluation':>14}  ÷ {first}")
    for name, values in times.items():
        print(f"{name:14}{mean(values):14,.0f}  {mean(values) / mean(times[first]):8.2f}")


if __name__ == "__main__":
    main()

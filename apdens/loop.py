"""The one loop that owns a run's budget, its best point and its trace."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apdens.ask_tell import Adapter, Proposer, Task
from apdens.compiler.structs import Integers, Vector
from apdens.errors import InputError
from apdens.fingerprint import digest
from apdens.problems.catalog import EVALUATIONS_PER_DIMENSION, is_whole
from apdens.problems.problem import Problem
from apdens.recorder import Recorder
from apdens.result import Result
from apdens.settings.algorithm import Algorithm
from apdens.settings.presets import resolve
from apdens.settings.protocol import check_budget, check_trace

SAMPLES = 100


def solve(
    problem: Problem,
    algorithm: str | Algorithm = "apde_ns",
    *,
    seed: int = 0,
    budget: int | None = None,
    trace: str = "even",
    x0: ArrayLike | None = None,
    callback: Callable[[Result], object] | None = None,
    **settings: Any,
) -> Result:
    """Run an algorithm once, for `budget` evaluations: 20000·dim unless given.

    `x0` joins the first population. `callback` sees the result so far after each generation, and
    stops the run by returning True. Other keywords change the algorithm's settings.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"{problem!r} isn't a Problem. Use apdens.cec2017() or apdens.Problem()")
    check_seed(seed)
    algorithm = resolve(algorithm, settings)
    budget = EVALUATIONS_PER_DIMENSION * problem.dim if budget is None else budget
    budget = check_budget(budget, algorithm, problem.dim)
    check_trace(trace, budget, problem.dim)
    # The variant is left out on purpose: runs with one seed start alike, and so pair up.
    stream = int(digest(seed, problem.name, problem.dim, problem.instance), 16) >> 1
    start = None if x0 is None else checked_x0(x0, problem.lower, problem.upper)
    task = Task(problem._space(), budget, stream, start)
    optimizer = algorithm.start(task)
    proposer = optimizer if isinstance(optimizer, Proposer) else Adapter(optimizer, task)
    checkpoints = _checkpoints(trace, task, algorithm.initial_size(problem.dim))
    recorder = Recorder(task._space, proposer.trials, checkpoints)
    return _drive(proposer, problem._bind(task._space, proposer.trials), recorder, budget, callback)


def _drive(
    proposer: Proposer,
    evaluate: Callable[[int], None],
    recorder: Recorder,
    budget: int,
    callback: Callable[[Result], object] | None,
) -> Result:
    record = recorder.record
    spent = sampled = 0
    while spent < budget:
        count = proposer.propose()
        if count > budget - spent:
            count = budget - spent
        evaluate(count)
        samples = record(count)
        proposer.absorb(count)
        spent += count
        if samples > sampled:
            recorder.sizes[sampled:samples], recorder.shares[sampled:samples] = proposer.census()
            sampled = samples
        if callback and callback(recorder.result(spent, sampled)):
            break
    return recorder.result(spent, sampled)


def _checkpoints(trace: str, task: Task, initial_size: int) -> Integers:
    if trace == "even":
        return -(-task.budget * np.arange(1, SAMPLES + 1) // SAMPLES)
    # The first sample follows initialisation, unless that outlasts the first step.
    step = 10 * task.dim
    regular = np.minimum(np.arange(step, task.budget + step, step), task.budget)
    return np.append(min(initial_size, step), regular)


def check_seed(seed: int) -> None:
    if not is_whole(seed) or seed < 0:
        raise InputError(f"seed={seed!r} won't do. Give a whole number from 0 up")


def checked_x0(x0: ArrayLike, lower: Vector, upper: Vector) -> Vector:
    x = np.atleast_1d(np.array(x0, dtype=float))
    if x.shape != lower.shape or not ((lower <= x) & (x <= upper)).all():
        raise InputError(f"x0={x.tolist()} won't do. Give {len(lower)} numbers within the bounds")
    return x

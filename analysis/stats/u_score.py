"""The U-score of CEC 2026: every two runs on a problem meet, for accuracy and for speed."""

from collections.abc import Sequence

import numpy as np

from analysis.results import Floats, Integers, Sample, Traces, stack_traces
from analysis.stats.order import duel, lower, pooled, ranks

MOST_RUNS = 5000  # on one problem; the work grows with their square


def _by_sample(points: Floats, samples: Sequence[Sample]) -> Floats:
    return np.add.reduceat(points, np.cumsum([0, *map(len, samples[:-1])]))


def accuracy_points(samples: Sequence[Sample], tol: float) -> Floats:
    f, violation = pooled(samples)
    margins = np.array([duel(f[a], violation[a], f, violation, tol).sum() for a in range(len(f))])
    return _by_sample((len(f) - 1 + margins) / 2, samples)


def shared_traces(samples: Sequence[Sample]) -> Traces | None:
    """Their traces, if all were sampled at the same points after initialisation."""
    traces = [sample.traces for sample in samples if sample.traces]
    if len(traces) < len(samples):
        return None
    stacked = stack_traces(traces)
    alike = all(np.isin(trace.evaluations[1:], stacked.evaluations).all() for trace in traces)
    return stacked if alike else None


def speed_points(samples: Sequence[Sample], traces: Traces, tol: float) -> Floats:
    """Of two runs, the one that first reached the worse of their results earns the point."""
    f, violation = pooled(samples)
    curves, violations = traces.series["f"], traces.series["violation"]
    if any(sample.lost_infeasible_f for sample in samples):
        curves = np.where(violations == 0, curves, np.nan)
    order, points = np.lexsort((f, violation, ranks(f, violation, tol))), np.zeros(len(f))
    own = np.zeros(len(f), np.int64)  # when each run reached its own result
    for place in reversed(range(len(f))):
        run, targets = order[place], order[place:]
        times = _first_reached(curves[run], violations[run], f[targets], violation[targets], tol)
        own[run] = times[0]
        earned = (1 + np.sign(own[targets[1:]] - times[1:])) / 2
        points[run] += earned.sum()
        points[targets[1:]] += 1 - earned
    return _by_sample(points, samples)


def _first_reached(
    curve: Floats, violations: Floats, f: Floats, violation: Floats, tol: float
) -> Integers:
    """The first sample at which one run is no worse than each target."""
    times = np.full(len(f), len(curve) - 1)
    feasible = violation == 0
    start = int(np.argmax(violations == 0)) if violations[-1] == 0 else len(curve) - 1
    # From `start` on f only falls, so bisection finds the feasible targets.
    low, high = np.full(feasible.sum(), start), times[feasible]
    while (low < high).any():
        middle = (low + high) // 2
        reached = (lower(curve[middle], f[feasible], tol) >= 0) | (low == high)
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    times[feasible] = high
    if not feasible.all():
        early = slice(start + 1)
        steps = np.nan_to_num(np.array([curve[early], violations[early]]))
        at = np.flatnonzero(np.append(True, (steps[:, 1:] != steps[:, :-1]).any(axis=0)))
        targets = f[~feasible, None], violation[~feasible, None]
        met = duel(curve[at], violations[at], *targets, tol) >= 0
        times[~feasible] = np.where(met.any(axis=1), at[met.argmax(axis=1)], len(curve) - 1)
    return times

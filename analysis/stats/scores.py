"""A score that can be averaged over problems: the share of the pooled runs that a run beats."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy

from analysis.errors import DataError
from analysis.results import Cell, Floats, Results, listing
from analysis.stats.order import pooled, ranks

UNIT = (
    "A run's score is the percentage of the other runs on its problem that it beats, feasibility "
    "first and a tie counting half."
)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def shown(self) -> bool:
        """Whether the interval excludes 0, by more than rounding."""
        return self.low > 1e-9 or self.high < -1e-9


@dataclass(frozen=True)
class Scores:
    """Both arrays are (algorithms, seeds), averaged over the cells. Seeds are independent."""

    algorithms: list[str]
    cells: list[Cell]
    score: Floats
    feasible: Floats
    notes: list[str]

    def conditions(self) -> str:
        settings = "; ".join(dict.fromkeys(cell.setting() for cell in self.cells))
        problems = len({cell.problem for cell in self.cells})
        return f"{settings}. {problems} problem{'s' * (problems != 1)}, {self.score.shape[1]} runs."


def scores(results: Results, names: Sequence[str], cells: Sequence[Cell], tol: float) -> Scores:
    """On the cells and seeds that all these algorithms have."""
    found = {cell: results.samples(cell) for cell in cells if cell in results.cells}
    rows = {c: [s[name] for name in names] for c, s in found.items() if set(names) <= set(s)}
    if not rows:
        raise DataError(f"no problem has runs of all of {listing(names)}. Finish the sweep first")
    everything = [sample for row in rows.values() for sample in row]
    seeds = reduce(np.intersect1d, (sample.seeds for sample in everything))
    if not seeds.size:
        raise DataError(f"{listing(names)} share no seed on all problems. Finish the sweep first")
    notes = []
    if left_out := [cell for cell in cells if cell not in rows]:
        notes.append(f"Left out, as some variant lacks them: {listing(left_out)}.")
    if any(len(sample) > len(seeds) for sample in everything):
        notes.append(f"Only the {len(seeds)} seeds that every variant has on every problem count.")
    score, feasible = np.zeros((2, len(names), len(seeds)))
    for row in rows.values():
        f, violation = pooled([sample.take(np.isin(sample.seeds, seeds)) for sample in row])
        score += ((len(f) - ranks(f, violation, tol)) / max(len(f) - 1, 1)).reshape(score.shape)
        feasible += (violation == 0).reshape(score.shape)
    return Scores(
        list(names), list(rows), 100 * score / len(rows), 100 * feasible / len(rows), notes
    )


def half_width(error: float, freedom: int, alpha: float) -> float:
    return float(scipy.stats.t.ppf(1 - alpha / 2, freedom) * error) if freedom > 0 else np.inf


def over_seeds(values: Floats, alpha: float) -> Estimate:
    """The mean of one value a seed, with Student's interval."""
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0.0
    mean, half = float(values.mean()), half_width(error, len(values) - 1, alpha)
    return Estimate(mean, mean - half, mean + half)

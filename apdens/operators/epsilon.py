"""Schedules for the ε level."""

import math

from apdens.compiler.jit import stage
from apdens.numerics.elementary import power
from apdens.operators.constraints import by_violation
from apdens.operators.ranking import list_rows, split_at_rank
from apdens.operators.search import Search

# SajDE's β, α₁ and α₂
_WATCHED_QUANTILE, _LOWERED, _SLACK = 0.7, 0.8, 2.0


@stage
def _violation_at(search: Search, rank: int) -> float:
    """The population's violation at this rank, counted from 0. It is never infinite."""
    population, rank = search.population, min(max(rank, 0), search.size - 1)
    by_violation(search, population, search.size, 0.0)
    list_rows(search.order, search.size)
    split_at_rank(population.level, population.score, search.order, search.size, rank)
    return float(min(population.level[search.order[rank]], 1e300))


@stage
def update_epsilon(search: Search) -> None:
    handling, size = search.handling, search.size
    if handling.epsilon_generations:
        elapsed = search.generation / handling.epsilon_generations
    else:
        elapsed = search.progress / handling.epsilon_end
    if elapsed >= 1:
        search.epsilon = 0.0
    elif handling.epsilon_schedule == "quantile":
        left = 1 - search.progress
        search.epsilon = _violation_at(search, int(handling.epsilon_quantile * size * left * left))
    else:
        if search.generation == 0:
            rank = math.ceil(handling.epsilon_quantile * size) - 1
            search.epsilon_amplitude = _violation_at(search, rank)
        elif handling.epsilon_schedule == "adaptive":
            watched = _violation_at(search, math.ceil(_WATCHED_QUANTILE * size) - 1)
            if _SLACK * watched < search.epsilon:
                search.epsilon_amplitude = _LOWERED * watched
        search.epsilon = search.epsilon_amplitude * power(1 - elapsed, handling.epsilon_power)

"""L-SHADE (Tanabe and Fukunaga). Under an ε level, it is our reconstruction of CAL-SHADE."""

from dataclasses import dataclass

from apdens.algorithms.engine import Engine
from apdens.ask_tell import Task
from apdens.compiler.jit import entry
from apdens.operators.archive import archive_parents
from apdens.operators.crossover import cross_binomially
from apdens.operators.donors import find_elite, pick_pbest
from apdens.operators.generation import close_generation, open_generation
from apdens.operators.memory import Memory, new_memory, recall, remember
from apdens.operators.mutation import mutate
from apdens.operators.parameters import draw_cr, draw_f
from apdens.operators.repair import repair_to_midpoint
from apdens.operators.search import Search, new_search
from apdens.operators.selection import BETTER, EQUALLY_INFEASIBLE, judge, pick_outcomes, replace
from apdens.operators.sizing import Schedule, linear_size, shrink
from apdens.settings.rivals import LShade


@dataclass
class State:
    settings: LShade
    search: Search
    memory: Memory
    schedule: Schedule


def start(settings: LShade, task: Task) -> Engine:
    search = new_search(settings, task, settings.archive_rate)
    search.plan.parent[: search.size] = range(search.size)
    memory = new_memory(
        settings.memory_size, lehmer_f=True, lehmer_cr=True, by_violation=False, freezes=True
    )
    schedule = Schedule(search.size, settings.min_size)
    return Engine(State(settings, search, memory, schedule), ask, tell, task)


@entry
def ask(state: State) -> int:
    search, settings = state.search, state.settings
    everyone = range(search.size)
    open_generation(search)
    recall(state.memory, 0, search, everyone)
    draw_cr(search.rng, search.plan.cr, search.size, settings.cr_deviation)
    draw_f(search.rng, search.plan.f, search.size, settings.f_deviation, True)
    pick_pbest(search, everyone, everyone, find_elite(search, everyone, settings.elite_share, 2))
    mutate(search, everyone)
    cross_binomially(search, everyone, True)
    repair_to_midpoint(search, everyone)
    return search.size


@entry
def tell(state: State, count: int) -> None:
    search = state.search
    judge(search, count, False)
    successes = pick_outcomes(search, range(count), BETTER, BETTER)
    remember(state.memory, 0, search, successes)
    archive_parents(search, successes)
    replace(search, count, EQUALLY_INFEASIBLE)
    close_generation(search, count)
    shrink(search, linear_size(state.schedule, search))

"""Classic differential evolution (Storn and Price; Section II-A). DEbin is rand/1/bin."""

from dataclasses import dataclass

from apdens.algorithms.engine import Engine
from apdens.ask_tell import Task
from apdens.compiler.jit import entry
from apdens.operators.crossover import cross
from apdens.operators.donors import pick_best, pick_current_to_best, pick_rand
from apdens.operators.generation import close_generation, open_generation
from apdens.operators.mutation import mutate
from apdens.operators.ranking import best_row
from apdens.operators.repair import repair_by_redrawing
from apdens.operators.search import Search, new_search
from apdens.operators.selection import EQUALLY_INFEASIBLE, judge, replace
from apdens.settings.rivals import ClassicDe


@dataclass
class State:
    settings: ClassicDe
    search: Search


def start(settings: ClassicDe, task: Task) -> Engine:
    search = new_search(settings, task)
    search.plan.parent[: search.size] = range(search.size)
    search.plan.f[:], search.plan.cr[:] = settings.f, settings.cr
    return Engine(State(settings, search), ask, tell, task)


@entry
def ask(state: State) -> int:
    search, settings = state.search, state.settings
    everyone = range(search.size)
    open_generation(search)
    if settings.mutation == "rand":
        pick_rand(search, everyone, 1)
    elif settings.mutation == "best":
        pick_best(search, everyone, best_row(search.population, search.size))
    else:
        pick_current_to_best(search, everyone, best_row(search.population, search.size), 1)
    mutate(search, everyone)
    cross(search, everyone, settings.crossover == "bin", True)
    repair_by_redrawing(search, everyone)
    return search.size


@entry
def tell(state: State, count: int) -> None:
    judge(state.search, count, False)
    replace(state.search, count, EQUALLY_INFEASIBLE)
    close_generation(state.search, count)

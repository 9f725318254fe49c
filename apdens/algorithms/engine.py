"""Presents a compiled algorithm to the loop."""

from typing import Any

from apdens.ask_tell import Proposer, Task
from apdens.compiler.jit import Entry
from apdens.compiler.structs import Pinned
from apdens.operators.generation import ask_first, census, tell_first


class Engine(Proposer):
    """Proposes a uniform first population, and from then on whatever the algorithm asks."""

    def __init__(self, state: Any, ask: Entry, tell: Entry, task: Task) -> None:
        self.trials, self.x0 = state.search.trials, task.x0
        pinned = Pinned(state)
        self.search = pinned.held["search"]
        self.generations = ask.bind(pinned), tell.bind(pinned)
        self.count = census.bind(self.search)
        self.propose, self.absorb = self._propose_first, self._absorb_first

    def _propose_first(self) -> int:
        count: int = ask_first.bind(self.search)()
        if self.x0 is not None:
            self.trials.x[0, : len(self.x0)] = self.x0
        return count

    def _absorb_first(self, count: int) -> None:
        tell_first.bind(self.search)(count)
        self.propose, self.absorb = self.generations

    def census(self) -> tuple[int, float]:
        counted: tuple[int, float] = self.count()
        return counted

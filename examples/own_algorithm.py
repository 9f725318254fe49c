"""The cross-entropy method in plain NumPy, through ask and tell.

apdens run algorithm=examples/own_algorithm.py algorithm.smoothing=0.1,0.5 problem=spring
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

import apdens


@dataclass(frozen=True)
class CrossEntropy(apdens.Algorithm):
    population: Annotated[int, apdens.Setting("points in a batch", low=10)] = 200
    smoothing: Annotated[float, apdens.Setting("the newest elite's weight", 0, 1)] = 0.3

    def start(self, task):
        return Run(self, task)

    def initial_size(self, dim):  # optional: a smaller budget is then refused
        return self.population


class Run:
    def __init__(self, settings, task):
        self.settings, self.task = settings, task
        self.mean = task.rng.uniform(task.lower, task.upper)
        self.deviation = task.upper - task.lower

    def ask(self):
        x = self.task.rng.normal(
            self.mean, self.deviation, (self.settings.population, self.task.dim)
        )
        return x.clip(self.task.lower, self.task.upper)

    def tell(self, batch):
        elite = batch.x[np.lexsort((batch.f, batch.violation))[: len(batch.x) // 5]]
        self.mean += self.settings.smoothing * (elite.mean(axis=0) - self.mean)
        self.deviation += self.settings.smoothing * (elite.std(axis=0) - self.deviation)


algorithm = CrossEntropy()

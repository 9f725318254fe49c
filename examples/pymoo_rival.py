"""pymoo's genetic algorithm as a rival. It needs `pip install pymoo`.

apdens run algorithm=apde_ns,examples/pymoo_rival.py problem=engineering budget=5000 runs=10
"""

from dataclasses import dataclass

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem

import apdens


@dataclass(frozen=True)
class PymooGa(apdens.Algorithm):
    population: int = 100

    def start(self, task):
        return Run(GA(pop_size=self.population, eliminate_duplicates=False), task)


class Run:
    def __init__(self, ga, task):
        # The mean violation serves as pymoo's one constraint, so both sides agree on feasibility.
        self.problem = Problem(n_var=task.dim, n_ieq_constr=1, xl=task.lower, xu=task.upper)
        self.ga = ga.setup(self.problem, termination=NoTermination(), seed=task.seed % 2**32)

    def ask(self):
        self.offspring = self.ga.ask()
        return self.offspring.get("X")

    def tell(self, batch):
        values = StaticProblem(self.problem, F=batch.f[:, None], G=batch.violation[:, None])
        Evaluator().eval(values, self.offspring)
        self.ga.tell(infills=self.offspring)


algorithm = PymooGa()

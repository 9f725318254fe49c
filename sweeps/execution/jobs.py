"""Jobs, what they are expected to cost, and the queue that deals them out in batches."""

from collections import Counter, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

from analysis.results import Cell
from apdens.settings.algorithm import effective
from sweeps.execution.worker import Order
from sweeps.grid.cells import built_in_problem
from sweeps.grid.variants import Variant
from sweeps.plugins import Plugin

_BATCH_SECONDS = 0.7  # long enough to hide Ray's cost, short enough to lose little
_ATTEMPTS = 3  # for a run whose worker dies; machines do vanish
_LOSSES = 3  # crashes and timeouts, with no success, before a variant gives up on a cell


@dataclass(frozen=True)
class Job:
    """Some seeds of one variant on one cell."""

    variant: Variant
    cell: Cell
    problem_file: Plugin | None
    solver: str
    seeds: Sequence[int]
    attempt: int = 0

    def with_seeds(self, seeds: Sequence[int]) -> "Job":
        return replace(self, seeds=seeds)

    def order(self) -> Order:
        variant, cell = self.variant, self.cell
        return Order(
            algorithm=variant.plugin or variant.algorithm,
            settings=effective(variant.algorithm) if variant.plugin else {},
            problem=self.problem_file or built_in_problem(cell),
            dim=cell.dim or 0,
            budget=cell.budget or 0,
            seeds=self.seeds,
        )


@dataclass
class Costs:
    """Seconds for one run: a model of the compiled path, scaled by what has been measured."""

    factors: dict[Hashable, float] = field(default_factory=dict)

    def of(self, job: Job) -> float:
        return self.factors.get(_kind(job), 1.0) * nominal_cost(job)

    def knows(self, job: Job) -> bool:
        return _kind(job) in self.factors or not (job.variant.plugin or job.problem_file)

    def learn(self, job: Job, seconds: float) -> None:
        factor = seconds / nominal_cost(job)
        self.factors[_kind(job)] = (self.factors.get(_kind(job), factor) + factor) / 2


def nominal_cost(job: Job) -> float:
    return 7e-4 + (job.cell.budget or 0) * (50 + 3.5 * (job.cell.dim or 0)) * 1e-9


def _kind(job: Job) -> Hashable:
    variant = job.variant.id if job.variant.plugin else job.variant.family
    return variant, job.problem_file and job.cell.problem, job.cell.dim


class Queue:
    def __init__(self, jobs: Sequence[Job], costs: Costs) -> None:
        self.waiting, self.costs = deque(jobs), costs
        self.left = sum(nominal_cost(job) * len(job.seeds) for job in jobs)
        self.losses: Counter[tuple[str, Cell]] = Counter()
        self.proven: set[tuple[str, Cell]] = set()
        self.abandoned: list[Job] = []

    def batch(self, slots: int) -> list[Job]:
        """Batches shrink towards the end, so that the workers finish together."""
        room = min(_BATCH_SECONDS, max(self.left / (2 * slots), 0.05))
        batch: list[Job] = []
        while self.waiting and room > 0:
            job = self.waiting[0]
            alone = job.attempt > 0 or not self.costs.knows(job)
            if alone and batch:
                break
            self.waiting.popleft()
            pair = job.variant.id, job.cell
            if self.losses[pair] >= _LOSSES and pair not in self.proven:
                self.abandoned.append(job)
                continue
            count = 1 if alone else max(int(room / self.costs.of(job)), 1)
            if len(job.seeds) > count:
                self.waiting.appendleft(job.with_seeds(job.seeds[count:]))
            batch.append(job := job.with_seeds(job.seeds[:count]))
            self.left -= nominal_cost(job) * len(job.seeds)
            room = 0 if alone else room - self.costs.of(job) * len(job.seeds)
        return batch

    def put_back(self, batch: list[Job]) -> None:
        self.waiting.extendleft(reversed(batch))
        self.left += sum(nominal_cost(job) * len(job.seeds) for job in batch)

    def retry(self, batch: list[Job]) -> bool:
        """After a worker's death its runs go one by one, which finds any culprit."""
        if batch[0].attempt + 1 >= _ATTEMPTS:
            return False
        self.put_back([replace(job, attempt=job.attempt + 1) for job in batch])
        return True

    def note_loss(self, job: Job) -> None:
        self.losses[job.variant.id, job.cell] += 1

    def note_success(self, job: Job, seconds: float) -> None:
        self.proven.add((job.variant.id, job.cell))
        self.costs.learn(job, seconds)

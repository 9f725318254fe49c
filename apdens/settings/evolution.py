"""The settings that the built-in algorithms share."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, TypeAlias

from apdens.errors import InputError
from apdens.settings.algorithm import Algorithm
from apdens.settings.fields import Setting

if TYPE_CHECKING:
    from apdens.ask_tell import Proposer, Task

LARGEST_POPULATION = 100_000

_EPSILON = {"constraint_handling": ("epsilon",)}

EliteShare: TypeAlias = Annotated[float, Setting("p: the share that x_pbest is drawn from", 0, 1)]
ArchiveRate: TypeAlias = Annotated[float, Setting("the archive's capacity, in units of N", 0, 20)]
MemorySize: TypeAlias = Annotated[int, Setting("H: cells in a success history", 1, 1000)]
MinSize: TypeAlias = Annotated[int, Setting("N_min: N never starts or falls below it", 4, 10_000)]
SizePerDim: TypeAlias = Annotated[float, Setting("N₀ divided by the dimension", 0.1, 1000)]
FixedSize: TypeAlias = Annotated[int, Setting("N, whatever the dimension", 8, 10_000)]


@dataclass(frozen=True)
class Evolution(Algorithm):
    """Constraint handling, which any built-in algorithm can swap."""

    module: ClassVar[str]  # in apdens.algorithms; loading it loads Numba

    constraint_handling: Annotated[
        Literal["feasibility", "epsilon", "penalty", "static_penalty", "weighted"],
        Setting("the feasibility rule, ε order (Eq. 12), Eq. 13–19, UDE's or SaDE's method"),
    ] = "feasibility"
    epsilon_schedule: Annotated[
        Literal["power", "quantile", "adaptive"],
        Setting("ε₀(1 − t/t_c)^c, the violation at rank θN(1 − t)², or SajDE's", needs=_EPSILON),
    ] = "power"
    epsilon_measure: Annotated[
        Literal["mean", "max"],
        Setting("of the violations that ε bounds: Eq. 10 or 11", needs=_EPSILON),
    ] = "mean"
    epsilon_quantile: Annotated[
        float, Setting("θ: the population's quantile that gives ε", 0, 1, _EPSILON)
    ] = 0.2
    epsilon_end: Annotated[
        float,
        Setting(
            "t_c: the share of the budget from which ε is 0",
            0,
            1,
            {**_EPSILON, "epsilon_generations": (0,)},
        ),
    ] = 0.8
    epsilon_generations: Annotated[
        int, Setting("if above 0, ε ends at this generation instead", 0, 1e9, _EPSILON)
    ] = 0
    epsilon_power: Annotated[
        float,
        Setting("c", 0, 100, {**_EPSILON, "epsilon_schedule": ("power", "adaptive")}),
    ] = 5.0
    penalty_weight: Annotated[
        float,
        Setting("of the summed violations", 0, 1e100, {"constraint_handling": ("static_penalty",)}),
    ] = 1e6

    def start(self, task: "Task") -> "Proposer":
        proposer: Proposer = import_module(f"apdens.algorithms.{self.module}").start(self, task)
        return proposer


def scaled_size(size_per_dim: float, dim: int, least: int) -> int:
    size = max(int(size_per_dim * dim + 0.5), least)
    if size > LARGEST_POPULATION:
        raise InputError(
            f"size_per_dim={size_per_dim:g} gives {size:,} individuals in {dim}-D. "
            f"Keep the population within {LARGEST_POPULATION:,}"
        )
    return size

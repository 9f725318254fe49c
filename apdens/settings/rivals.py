"""The settings of the paper's seven rivals. docs/algorithms.md says which values are guesses."""

from dataclasses import dataclass
from typing import Annotated, Literal

from apdens.settings.evolution import (
    ArchiveRate,
    EliteShare,
    Evolution,
    FixedSize,
    MemorySize,
    MinSize,
    SizePerDim,
    scaled_size,
)
from apdens.settings.fields import Setting


@dataclass(frozen=True)
class LShade(Evolution):
    module = "lshade"

    size_per_dim: SizePerDim = 18.0
    min_size: MinSize = 4
    memory_size: MemorySize = 6
    elite_share: EliteShare = 0.11
    archive_rate: ArchiveRate = 2.6
    f_deviation: Annotated[float, Setting("the scale of F's Cauchy noise", 0, 1)] = 0.1
    cr_deviation: Annotated[float, Setting("the deviation of CR's noise", 0, 1)] = 0.1

    def initial_size(self, dim: int) -> int:
        return scaled_size(self.size_per_dim, dim, self.min_size)


@dataclass(frozen=True)
class LShade44(LShade):
    module = "lshade44"

    success_offset: Annotated[float, Setting("n₀, added to each success count", 0.001, 1e9)] = 2.0
    reset_threshold: Annotated[
        float, Setting("δ: the counts reset when a strategy's odds fall below it", 0, 0.25)
    ] = 0.05


@dataclass(frozen=True)
class LShade44Ide(LShade44):
    module = "lshade44_ide"

    first_stage: Annotated[
        float, Setting("the share of the budget that L-SHADE44 may spend on feasibility", 0, 1)
    ] = 0.5
    ide_size: Annotated[
        int | None, Setting("IDE's N; null is 50 up to 10-D, 100 up to 30-D, then 200", 8, 10_000)
    ] = None


@dataclass(frozen=True)
class _FixedSize(Evolution):
    population: FixedSize = 100

    def initial_size(self, dim: int) -> int:
        return self.population


@dataclass(frozen=True)
class ClassicDe(_FixedSize):
    module = "classic"

    mutation: Annotated[Literal["rand", "best", "current_to_best"], Setting("Eq. 2, 3 or 4")] = (
        "rand"
    )
    crossover: Annotated[Literal["bin", "exp"], Setting("binomial or exponential")] = "bin"
    f: Annotated[float, Setting("the scale factor F", 0, 2)] = 0.5
    cr: Annotated[float, Setting("the crossover rate CR", 0, 1)] = 0.9


@dataclass(frozen=True)
class Ude(_FixedSize):
    module = "ude"

    pool: Annotated[
        tuple[tuple[float, float], ...], Setting("pairs [CR, F], equally likely", 0, 1)
    ] = ((0.9, 0.9), (0.5, 0.5))
    learning_period: Annotated[int, Setting("generations of wins that count", 1, 10_000)] = 25
    warm_up: Annotated[int, Setting("generations with equal odds at the start", 0, 1e9)] = 100
    local_search: Annotated[bool, Setting("try a step from the best each generation")] = True


@dataclass(frozen=True)
class Sade(_FixedSize):
    module = "sade"

    learning_period: Annotated[int, Setting("generations that odds and CR learn from", 1, 1000)] = (
        20
    )
    cr_period: Annotated[int, Setting("generations for which a slot keeps its CR", 1, 1e9)] = 5
    f_mean: Annotated[float, Setting("of F", 0.01, 2)] = 0.5
    f_deviation: Annotated[float, Setting("of F", 0, 1)] = 0.3


@dataclass(frozen=True)
class Sajde(_FixedSize):
    module = "sajde"

    f_renewal: Annotated[float, Setting("τ₁: the chance of a new F", 0, 1)] = 0.1
    cr_renewal: Annotated[float, Setting("τ₂: the chance of a new CR", 0, 1)] = 0.1
    clip_share: Annotated[float, Setting("p₀: the chance to clip, not reflect", 0, 1)] = 0.5
    restart_period: Annotated[int, Setting("generations between restarts", 1, 1e9)] = 1000
    restart_share: Annotated[float, Setting("the worst share that restarts", 0, 1)] = 0.35

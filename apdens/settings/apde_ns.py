"""The settings of APDE-NS. The defaults are the paper's."""

from dataclasses import dataclass
from typing import Annotated, Literal

from apdens.settings.evolution import ArchiveRate, EliteShare, Evolution, MinSize, scaled_size
from apdens.settings.fields import Setting

_MEMORY = {"parameters": ("memory",)}
_NEWTON = {"newton_repair": (True,)}
_POOL = {"parameters": ("pool",)}


@dataclass(frozen=True)
class ApdeNs(Evolution):
    module = "apde_ns"

    size_per_dim: Annotated[
        float | None, Setting("N₀/D; null is 24 up to 10-D, 19 up to 30-D, then 16", 0.1, 1000)
    ] = None
    min_size: MinSize = 6
    resize: Annotated[
        Literal["adaptive", "linear", "constant"],
        Setting("N follows pfeas (Eq. 21–22), falls linearly (Eq. 21), or stays"),
    ] = "adaptive"

    success_offset: Annotated[float, Setting("Se₀ in Eq. 20", 0.001, 1e9)] = 2.0
    success_count: Annotated[
        Literal["previous", "accumulated"], Setting("the successes that Eq. 20 counts")
    ] = "previous"

    strategies: Annotated[
        Literal["mixed", "pbest", "randrl", "low_dim"],
        Setting("two pbest and two randrl subpopulations, four of a kind, or APDE-NS-L's"),
    ] = "mixed"
    takeover: Annotated[
        float,
        Setting("t from which pbest replaces randrl", 0, 1, {"strategies": ("mixed",)}),
    ] = 0.9
    state_switch: Annotated[bool, Setting("use Eq. 32, 33 and 35 while pfeas = 0")] = True
    influence: Annotated[float, Setting("cc in Eq. 35 and in APDE-NS-L", 0, 10)] = 0.3
    elite_share: EliteShare = 0.11
    donors: Annotated[
        Literal["subpopulation", "population"], Setting("where donors and x_pbest come from")
    ] = "subpopulation"
    crossover: Annotated[
        Literal["both", "bin", "exp"], Setting("both: bin in subpopulations 1 and 3, else exp")
    ] = "both"
    archive_rate: ArchiveRate = 2.0
    archive_entry: Annotated[
        Literal["rejected", "beaten"], Setting("rejected pbest trials, or beaten parents")
    ] = "rejected"

    parameters: Annotated[
        Literal["memory", "pool"], Setting("F and CR come from a success history or a pool")
    ] = "memory"
    f_distribution: Annotated[Literal["normal", "cauchy"], Setting("of F's noise")] = "normal"
    memory_size: Annotated[int, Setting("cells in each success history", 1, 1000, _MEMORY)] = 6
    f_deviation: Annotated[float, Setting("in Eq. 30", 0, 1, _MEMORY)] = 0.1
    cr_deviation: Annotated[float, Setting("in Eq. 29", 0, 1, _MEMORY)] = 0.1
    weights: Annotated[
        Literal["objective", "violation"],
        Setting("|Δf| (Eq. 28), or the fall in violation where it fell", needs=_MEMORY),
    ] = "objective"
    lehmer_mean: Annotated[
        Literal["f", "cr"],
        Setting("which takes the Lehmer mean; Eq. 23–24 print cr", needs=_MEMORY),
    ] = "f"
    pool: Annotated[tuple[tuple[float, float], ...], Setting("pairs [CR, F]", 0, 1, _POOL)] = (
        (0.9, 0.9),
        (0.5, 0.5),
        (0.9, 0.2),
        (0.6, 0.8),
    )
    pool_noise: Annotated[float, Setting("the deviation added to a pair", 0, 1, _POOL)] = 0.1
    learning_period: Annotated[
        int, Setting("generations between updates of the pairs' odds", 1, 1e9, _POOL)
    ] = 50

    # Not in the paper, and off by default.
    f_centre: Annotated[
        Literal["learned", "success_rate"],
        Setting("F is centred on the memory or pool, or on a root of the last success rate"),
    ] = "learned"
    f_root: Annotated[float, Setting("which root", 1, 100, {"f_centre": ("success_rate",)})] = 3.0
    ranked_donors: Annotated[
        bool, Setting("x_r1 is the better of two, so its odds fall with its rank")
    ] = False
    newton_repair: Annotated[
        bool, Setting("step infeasible trials onto the constraints, if there are equalities")
    ] = False
    newton_share: Annotated[
        float, Setting("the most of the evaluations that it may take", 0, 0.9, _NEWTON)
    ] = 0.1
    newton_steps: Annotated[int, Setting("the most steps for one trial", 1, 100, _NEWTON)] = 3

    def initial_size(self, dim: int) -> int:
        paper = 24 if dim <= 10 else 19 if dim <= 30 else 16
        return scaled_size(self.size_per_dim or paper, dim, self.min_size)

"""The algorithms that have a name."""

from math import sqrt
from typing import Any

from apdens.errors import InputError, unknown
from apdens.settings.algorithm import Algorithm, changed, remedy_for_idle
from apdens.settings.apde_ns import ApdeNs
from apdens.settings.names import parse_name
from apdens.settings.rivals import ClassicDe, LShade, LShade44, LShade44Ide, Sade, Sajde, Ude

PRESETS: dict[str, Algorithm] = {
    "apde_ns": ApdeNs(),
    "apde_ns_l": ApdeNs(strategies="low_dim", crossover="bin", parameters="pool"),
    "apde_ns_a": ApdeNs(strategies="pbest", state_switch=False),
    "apde_ns_b": ApdeNs(strategies="randrl", state_switch=False),
    **{f"apde_ns_{k}np": ApdeNs(resize="constant", size_per_dim=k) for k in (5, 10, 15, 20)},
    "lshade44": LShade44(cr_deviation=sqrt(0.1)),
    "lshade44_ide": LShade44Ide(cr_deviation=sqrt(0.1)),
    "cal_shade": LShade(
        size_per_dim=2,
        memory_size=5,
        archive_rate=1.4,
        constraint_handling="epsilon",
        epsilon_generations=500,
    ),
    "ude": Ude(constraint_handling="static_penalty"),
    "sade": Sade(population=50, constraint_handling="weighted"),
    "sajde": Sajde(
        constraint_handling="epsilon",
        epsilon_schedule="adaptive",
        epsilon_quantile=0.3,
        epsilon_end=0.2,
    ),
    "de_bin": ClassicDe(),
    "apde_ns_plus": ApdeNs(
        size_per_dim=9,
        resize="linear",
        success_count="accumulated",
        state_switch=False,
        donors="population",
        ranked_donors=True,
        archive_entry="beaten",
        f_distribution="cauchy",
        cr_deviation=0.2,
        weights="violation",
        newton_repair=True,
        newton_share=0.15,
        constraint_handling="epsilon",
        epsilon_schedule="quantile",
        epsilon_quantile=0.95,
        epsilon_end=0.75,
    ),
}


def resolve(algorithm: str | Algorithm, changes: dict[str, Any]) -> Algorithm:
    """An algorithm, a preset's name or a variant's printed name, with further changes."""
    named: dict[str, Any] = {}
    if not isinstance(algorithm, Algorithm):
        name, named = parse_name(str(algorithm))
        if name not in PRESETS:
            raise unknown("algorithm", name, PRESETS)
        algorithm = PRESETS[name]
    algorithm = changed(algorithm, named | changes)
    for key in changes:
        if remedy := remedy_for_idle(algorithm, key):
            raise InputError(f"{key} has no effect here. Add {remedy}")
    return algorithm

"""The problems, dimensions, instances and budgets of a grid."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import apdens
from analysis.results import Cell
from analysis.sources.text import problem_name
from apdens import InputError, Setting
from apdens.problems import catalog
from apdens.problems.cec2017 import official
from apdens.settings.fields import checked
from sweeps.config.files import locate
from sweeps.grid.axes import name_axis, no_interval, value_axis
from sweeps.plugins import Plugin

if TYPE_CHECKING:
    from apdens import Problem

_SUITES = {
    "all": [f"C{number:02}" for number in catalog.CEC2017],
    "engineering": list(catalog.ENGINEERING),
}
_BUILT_IN = _SUITES["all"] + _SUITES["engineering"]


@dataclass(frozen=True)
class CellAxes:
    problems: list[str | Plugin]
    dims: list[int]
    instances: list[Any]
    budgets: list[int | None]

    def count(self) -> int:
        return len(self.problems) * len(self.dims) * len(self.instances) * len(self.budgets)

    def expand(self) -> list[Cell]:
        """Problems of a fixed dimension ignore `dim`, and only CEC2017 has instances."""
        cells = []
        for dim, instance, budget, problem in product(
            self.dims, self.instances, self.budgets, self.problems
        ):
            if isinstance(problem, Plugin):
                cell = Cell(problem.name, problem.problem(dim).dim, "none")
                if problem.problem(cell.dim or 0).dim != cell.dim:
                    raise InputError(
                        f"{problem.path}: problem({dim}) has {cell.dim} variables. "
                        "Make it as many as its argument"
                    )
            elif problem in catalog.ENGINEERING:
                cell = Cell(problem, len(catalog.ENGINEERING[problem].bounds), "none")
            else:
                catalog.check_instance(dim, instance)
                cell = Cell(problem, dim, str(instance))
            cells.append(
                cell._replace(budget=budget or catalog.EVALUATIONS_PER_DIMENSION * (cell.dim or 0))
            )
        return list(dict.fromkeys(cells))


def cell_axes(grid: dict[str, Any], folders: list[Path]) -> CellAxes:
    def numbers(key: str, kind: Any, high: float) -> list[Any]:
        values = no_interval(key, value_axis(key, grid[key]))
        return [checked(key, value, kind, Setting(low=1, high=high)) for value in values]

    items = [str(item) for item in name_axis("problem", grid["problem"], _BUILT_IN)]
    problems = [
        _problem(name, folders) for item in items for name in _SUITES.get(item.lower(), [item])
    ]
    instances = [str(item) for item in name_axis("instance", grid["instance"], [])]
    return CellAxes(
        list(dict.fromkeys(problems)),
        numbers("dim", int, 10_000),
        [int(item) if re.fullmatch("[0-9]+", item) else item for item in instances],
        numbers("budget", int | None, 1e12),
    )


def _problem(name: str, folders: list[Path]) -> str | Plugin:
    if problem_name(name) in _BUILT_IN:
        return problem_name(name)
    if path := locate(name, (".py",), folders):
        if path.stem in _BUILT_IN or problem_name(path.stem) != path.stem:
            raise InputError(
                f"{path} would be taken for {problem_name(path.stem)}. Rename the file"
            )
        return Plugin.read(path)
    raise InputError(
        f"unknown problem {name!r}. Give 1 to 28 (also C07, f7, 1-28 or all), a Python file, "
        f"engineering, or one of {', '.join(catalog.ENGINEERING)}"
    )


def check_data(cell: Cell) -> None:
    if cell.instance == "official":
        official.load(catalog.problem_number(cell.problem), cell.dim or 0)


@lru_cache(maxsize=64)
def built_in_problem(cell: Cell) -> "Problem":
    if cell.problem in catalog.ENGINEERING:
        return apdens.engineering(cell.problem)
    instance: Any = cell.instance if cell.instance == "official" else int(cell.instance or 0)
    return apdens.cec2017(cell.problem, cell.dim or 0, instance)

"""Turns the arguments of `run`, `plan` and `ablate` into a composed, checked request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from apdens import InputError
from apdens.errors import unknown
from apdens.settings.fields import described
from sweeps.config.composition import compose_config, one_value, resolved
from sweeps.config.files import YAML, group_files, locate
from sweeps.config.options import Design, Executor, Options, Tracking, build

GRID_KEYS = ("algorithm", "problem", "dim", "instance", "budget", "paired", *described(Design))
_GROUPS = ("experiment", "executor", "tracking")
_KEYS = (*GRID_KEYS, *_GROUPS, *described(Options), "control", "out", "grids", "description")
# Hydra's grammar would reject résultats and ~/x, and read 2026_10_01 as a number.
_AS_TYPED = ("out", "control", "algorithm", "problem", "executor.address", "tracking.uri")
_PLUMBING = ("out", "workers", "executor", "tracking", "stale")  # these keep the quick start


@dataclass(frozen=True)
class Request:
    experiment: str
    out: Path
    grids: list[dict[str, Any]]
    definitions: list[dict[str, Any]]  # the variants that the experiment names
    control: Any
    options: Options
    executor: Executor
    tracking: Tracking
    typed: dict[str, str]
    config: dict[str, Any]  # as composed, for the record
    config_dir: Path | None
    folders: list[Path]  # in which relative paths are looked up


def read_request(
    typed: dict[str, str], config_dir: Path | None, default_name: str = "sweep"
) -> Request:
    if config_dir and not config_dir.is_dir():
        raise InputError(f"--config-dir {config_dir} isn't a folder. Check the path")
    _check_keys(typed, _KEYS, "")
    if default_name == "sweep" and all(key.partition(".")[0] in _PLUMBING for key in typed):
        typed = {"experiment": "quickstart"} | typed
    files = {g: _group_file(g, typed[g], config_dir) for g in _GROUPS if g in typed}
    composed = _compose(files, typed, config_dir)
    config: dict[str, Any] = composed | {key: typed[key] for key in _AS_TYPED if key in typed}
    _check_keys(config, _KEYS, f" in {files.get('experiment')}")
    experiment = files["experiment"].stem if "experiment" in files else default_name

    def section(name: str) -> dict[str, Any]:
        dotted = {k.partition(".")[2]: v for k, v in config.items() if k.startswith(f"{name}.")}
        return {k: _value(f"{name}.{k}", v) for k, v in (config[name] | dotted).items()}

    return Request(
        experiment=experiment,
        out=Path(str(config["out"] or f"results/{experiment}")).expanduser(),
        grids=_grids(config, typed),
        definitions=_definitions(_grids(composed, {})),
        control=config["control"],
        options=build(Options, {key: one_value(key, config[key]) for key in described(Options)}),
        executor=build(Executor, section("executor"), "executor."),
        tracking=build(Tracking, section("tracking"), "tracking."),
        typed=typed,
        config=config,
        config_dir=config_dir,
        folders=[*([files["experiment"].parent] if "experiment" in files else []), Path()],
    )


def _value(key: str, value: Any) -> Any:
    return value if key in _AS_TYPED and value != "null" else one_value(key, value)


def _check_keys(mapping: Mapping[str, Any], valid: Sequence[str], place: str) -> None:
    for key in mapping:
        head, dot, _ = key.partition(".")
        if head not in valid or (dot and head not in ("algorithm", "executor", "tracking")):
            error = unknown(f"key{place}", key, valid)
            raise InputError(f"{error}. A setting is written algorithm.NAME=VALUE")


def _group_file(group: str, name: str, config_dir: Path | None) -> Path:
    known = group_files(group, config_dir)
    if found := known.get(name) or locate(name, YAML, [Path()]):
        return found
    raise unknown(group, name, known)


def _compose(
    files: dict[str, Path], typed: dict[str, str], config_dir: Path | None
) -> dict[str, Any]:
    config = compose_config(files, config_dir)
    for group in "executor", "tracking":
        # An experiment may name a group's choice as the command line does, which in turn beats it.
        if group in typed and "experiment" in files:
            config = {k: v for k, v in config.items() if not k.startswith(f"{group}.")}
            config[group] = typed[group]
        if not isinstance(config[group], dict):
            file = _group_file(group, str(config[group]), config_dir)
            config[group] = compose_config({group: file}, config_dir)[group]
    return resolved(config | {k: v for k, v in typed.items() if k not in _GROUPS + _AS_TYPED})


def _definitions(grids: list[dict[str, Any]]) -> list[dict[str, Any]]:
    listed = (grid["algorithm"] for grid in grids if isinstance(grid["algorithm"], list))
    return [item for items in listed for item in items if isinstance(item, dict)]


def _grids(config: dict[str, Any], typed: dict[str, str]) -> list[dict[str, Any]]:
    """Each grid of a union starts from the top level, and the command line beats both."""
    top = {key: value for key, value in config.items() if key.partition(".")[0] in GRID_KEYS}
    grids = [{}] if config["grids"] is None else config["grids"]
    if not isinstance(grids, list) or not grids or not all(isinstance(g, dict) for g in grids):
        raise InputError("grids must be a list of grids in an experiment file, each with its keys")
    for grid in grids:
        _check_keys(grid, GRID_KEYS, " in a grid")
    return [top | grid | {key: top[key] for key in typed if key in top} for grid in grids]

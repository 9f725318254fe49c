"""Everything that touches Hydra: composing config groups, and reading its override grammar."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, make_dataclass
from decimal import Decimal
from functools import cache
from math import ceil, isfinite
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser import types as grammar
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from apdens import InputError
from apdens.settings.presets import PRESETS
from sweeps.config.files import SHIPPED, YAML, group_files, read_user_text

MOST_VALUES = 100_000  # on one axis


@dataclass(frozen=True)
class Interval:
    """`interval(low,high)`, perhaps inside `tag(log,…)`: a range to draw samples from."""

    low: float
    high: float
    log: bool


def compose_config(groups: Mapping[str, Path], config_dir: Path | None) -> dict[str, Any]:
    """conf/config.yaml, with these files as the choices of their groups. Interpolations wait."""
    with _hydra(groups, config_dir) as names:
        keys = {"experiment": "experiment@_global_"}
        overrides = [f"{keys.get(group, group)}={name}" for group, name in names.items()]
        return _plain(OmegaConf.to_container(compose("config", overrides)))


def resolved(config: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return _plain(OmegaConf.to_container(OmegaConf.create(dict(config)), resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"{str(error).splitlines()[0]}. Mend that interpolation") from None


def compose_variant(path: Path, config_dir: Path | None) -> dict[str, Any]:
    """A variant's YAML file, on top of the presets and files in its defaults list."""
    _register_presets()
    with _hydra({"algorithm": path}, config_dir) as names:
        composed = compose(overrides=[f"+algorithm={names['algorithm']}"])
        return _plain(OmegaConf.to_container(composed, resolve=True)).get("algorithm") or {}


def _plain(container: Any) -> dict[str, Any]:
    return {str(key): value for key, value in container.items()}


@cache
def _register_presets() -> None:
    # OmegaConf has no Literal and no nested tuples, so the dataclasses check the values later.
    for name, preset in PRESETS.items():
        values = {"preset": name, "name": None, **asdict(preset)}
        node = make_dataclass(name, [(key, Any, value) for key, value in values.items()])
        ConfigStore.instance().store(group="algorithm", name=name, node=node)


@contextmanager
def _hydra(groups: Mapping[str, Path], config_dir: Path | None) -> Iterator[dict[str, str]]:
    """Hydra, over a copy of conf/ with the chosen files in it. Yields their names there."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Defaults list is missing `_self_`")
        root = Path(shutil.copytree(SHIPPED, Path(folder, "conf"), copy_function=shutil.copyfile))
        for part in [root, *root.iterdir()]:
            part.chmod(0o700)  # the original may be read-only
        for group, path in groups.items():
            _stage(root, group, "_chosen", path, config_dir, ())
        try:
            with initialize_config_dir(str(root), version_base="1.3"):
                yield dict.fromkeys(groups, "_chosen")
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            reason = re.sub(r'in "[^"]*",', "at", str(error).split("\n\n")[0]).replace(
                "_chosen", "…"
            )
            files = ", ".join(map(str, groups.values()))
            raise InputError(f"can't compose {files}: {' '.join(reason.split())}") from None


def _stage(
    root: Path, group: str, name: str, path: Path, config_dir: Path | None, above: tuple[Path, ...]
) -> None:
    """Copy a file, and those in its defaults list, as UTF-8 and with every value quoted.

    YAML would read 010 as 8 and `no` as false. Quoted, a value means what it does when typed.
    """
    if path.resolve() in above:
        raise InputError(f"{path} includes itself. Take it out of the defaults list")
    try:
        tree = yaml.compose(read_user_text(path), yaml.SafeLoader)
    except yaml.YAMLError as error:
        reason = " ".join(re.sub(r'in "<unicode string>",|:\n.*\n.*\^', "", str(error)).split())
        raise InputError(f"{path} isn't valid YAML: {reason}") from None
    if not isinstance(tree, yaml.MappingNode):
        raise InputError(f"{path} holds no settings. Write them as `key: value` lines")
    for key, value in tree.value:
        if key.value != "defaults":
            _quote(value, set())
            continue
        for entry in value.value if isinstance(value, yaml.SequenceNode) else ():
            where, choice = group, entry.value
            if isinstance(entry, yaml.MappingNode) and entry.value:
                where, choice = (str(node.value).rpartition("/")[2] for node in entry.value[0])
            beside = [path.parent / f"{choice}{suffix}" for suffix in YAML if where == group]
            others = [*beside, group_files(where, config_dir).get(str(choice))]
            if found := next((p for p in others if p and p.is_file() and p != path), None):
                _stage(root, where, found.stem, found, config_dir, (*above, path.resolve()))
    (root / group / f"{name}.yaml").write_text(yaml.serialize(tree), encoding="utf-8")


def _quote(node: Any, seen: set[int]) -> None:
    if id(node) in seen:
        return
    seen.add(id(node))
    if isinstance(node, yaml.ScalarNode):
        if not node.tag.endswith(":null"):
            node.tag, node.style = "tag:yaml.org,2002:str", '"'
        return
    for child in node.value:
        _quote(child[1] if isinstance(node, yaml.MappingNode) else child, seen)


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def sweep_values(key: str, text: str, names: Sequence[str] = ()) -> list[Any] | Interval:
    """The values that `key=text` stands for in Hydra's grammar. `glob` picks from the names."""
    try:
        value = _parser().parse_override(f"key={text}").value()
    except HydraException as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"can't read {key}={text} ({reason}). Give values like 1,2,3 or range(1,4)"
        ) from None
    if isinstance(value, grammar.IntervalSweep):
        interval = Interval(value.start or 0, value.end or 0, "log" in value.tags)
        if not (0 if interval.log else float("-inf")) < interval.low < interval.high < float("inf"):
            raise InputError(
                f"{key}={text} is empty. Give low < high, both above 0 for a log scale"
            )
        return interval
    if isinstance(value, grammar.RangeSweep):
        values = _range(key, text, value)
    elif isinstance(value, grammar.Glob):
        values = value.filter(list(names))
    else:
        values = _unquoted(value.list if isinstance(value, grammar.ChoiceSweep) else [value])
    if not values:
        remedy = f"Choose from: {', '.join(names)}" if names else "A range leaves out its end"
        raise InputError(f"{key}={text} is empty. {remedy}")
    return values


def _range(key: str, text: str, sweep: grammar.RangeSweep) -> list[Any]:
    """In decimals, so that range(0.1,0.4,0.1) is 0.1, 0.2 and 0.3."""
    limits: Any = sweep.start, sweep.stop, sweep.step
    if not sweep.step or not all(map(isfinite, limits)):
        raise InputError(f"{key}={text} never ends. Give finite limits and a step that isn't 0")
    start, stop, step = (Decimal(str(limit)) for limit in limits)
    if (length := ceil((stop - start) / step)) > MOST_VALUES:
        raise InputError(f"{key}={text} has {length:,} values. The limit is {MOST_VALUES:,}")
    kind = int if all(isinstance(limit, int) for limit in limits) else float
    return [kind(start + index * step) for index in range(length)]


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    return value.text if isinstance(value, grammar.QuotedString) else value


def one_value(key: str, value: Any) -> Any:
    """A config value that can't be swept, with any text in it read by Hydra's grammar."""
    if isinstance(value, list):
        return [one_value(key, item) for item in value]
    if not isinstance(value, str):
        return value
    values = sweep_values(key, value)
    if isinstance(values, Interval) or len(values) > 1:
        raise InputError(f"{key}={value} is a sweep, and here it takes one value")
    return values[0]

"""A user's Python file that defines a problem or an algorithm. Its text travels to the workers."""

import linecache
import sys
import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from apdens import Algorithm, InputError
from apdens.fingerprint import digest
from sweeps.config.files import read_user_text

if TYPE_CHECKING:
    from apdens import Problem


@dataclass(frozen=True)
class Plugin:
    path: Path
    source: str

    @classmethod
    def read(cls, path: Path) -> "Plugin":
        return cls(path.absolute(), read_user_text(path))

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def fingerprint(self) -> str:
        return digest(self.source)

    def algorithm(self) -> Algorithm:
        found = getattr(_module(self), "algorithm", None)
        if not isinstance(found, Algorithm):
            raise InputError(f"{self.path} must set `algorithm` to an instance of apdens.Algorithm")
        return found

    def problem(self, dim: int) -> "Problem":
        """The file's `problem`: a Problem, or a function that makes one for a dimension."""
        return _problem(self, dim)


@cache
def _module(plugin: Plugin) -> ModuleType:
    # Named after its content, so that a file called analysis.py can't replace a package.
    module = ModuleType(f"apdens_plugin_{plugin.fingerprint}")
    module.__file__ = path = str(plugin.path)
    sys.modules[module.__name__] = module
    linecache.cache[path] = len(plugin.source), None, plugin.source.splitlines(True), path
    _guarded(plugin, lambda: exec(compile(plugin.source, path, "exec"), vars(module)))
    return module


@cache
def _problem(plugin: Plugin, dim: int) -> "Problem":
    from apdens import Problem

    found = getattr(_module(plugin), "problem", None)
    if callable(found):
        found = _guarded(plugin, lambda: found(dim))
    if not isinstance(found, Problem):
        raise InputError(
            f"{plugin.path} must set `problem` to an apdens.Problem, "
            "or to a function of the dimension that returns one"
        )
    found.name = plugin.name
    return found


def _guarded(plugin: Plugin, action: Any) -> Any:
    try:
        return action()
    except (Exception, SystemExit) as error:
        frames = [
            f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(plugin.path)
        ]
        line = f", line {frames[-1].lineno}" if frames else ""
        alone = isinstance(error, ModuleNotFoundError)
        remedy = "It can import only installed packages" if alone else "Mend the file"
        raise InputError(
            f"{plugin.path}{line}: {type(error).__name__}: {error}. {remedy}"
        ) from None

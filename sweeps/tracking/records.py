"""What MLflow should show of a store, as plain data."""

import math
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.comparison import Block, Method, compare
from analysis.errors import DataError
from analysis.results import Cell, Results, Sample
from analysis.stats.criteria import RELIABLE, summarize
from analysis.stats.order import median_run
from analysis.store.manifest import Manifest, read_manifest
from analysis.store.reader import part_files, read_part, results_of
from analysis.store.schema import CELL, SCALARS, SCHEMA
from analysis.tables import formats, layouts
from apdens.fingerprint import digest
from apdens.settings.names import spell

_CURVE_POINTS = 100


@dataclass
class Content:
    metrics: list[tuple[str, float, int]] = field(default_factory=list)  # key, value, step
    files: dict[str, str] = field(default_factory=dict)

    def add(self, key: str, value: float, step: int = 0) -> None:
        if math.isfinite(value):  # MLflow would store an infinity as 1.8e308
            self.metrics.append((key, float(value), int(step)))


@dataclass(frozen=True)
class Record:
    """One MLflow run. `version` changes whenever its content does; None means not yet ready."""

    key: str
    parent: str | None
    name: str
    params: dict[str, str]
    version: str | None
    content: Callable[[], Content]
    replaceable: bool = True  # a curve can't be overwritten, so a changed run is made anew


class StoreView:
    """Reads each result file's scalars once, and traces only when a record needs them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parts: dict[tuple[Path, int], pa.Table] = {}
        self.homes: dict[Cell, set[tuple[Path, int]]] = {}
        self.with_traces = lru_cache(maxsize=2)(self._with_traces)
        self.manifest = read_manifest(folder)

    def refresh(self) -> Results:
        files = [(path, path.stat().st_mtime_ns) for path in part_files(self.folder)]
        for file in set(files) - set(self.parts):
            if (table := read_part(file[0], SCALARS)) is not None:
                self.parts[file] = table
                for row in table.group_by(list(CELL)).aggregate([]).to_pylist():
                    self.homes.setdefault(Cell(**row), set()).add(file)
        self.parts = {file: self.parts[file] for file in files if file in self.parts}
        self.manifest = read_manifest(self.folder)
        self.with_traces.cache_clear()
        return results_of(
            self.manifest,
            pa.concat_tables([SCHEMA.empty_table().select(SCALARS), *self.parts.values()]),
        )

    def _with_traces(self, cell: Cell) -> dict[str, Sample]:
        here = reduce(operator.and_, (pc.field(k) == v for k, v in cell._asdict().items()))
        tables = [read_part(file[0]) for file in self.homes[cell] if file in self.parts]
        rows = pa.concat_tables([table.filter(here) for table in tables if table is not None])
        return results_of(Manifest("", variants=self.manifest.variants), rows).samples(cell)


def records(view: StoreView, detail: str, final: bool) -> Iterator[Record]:
    """Parents first. Until the `final` pass, only what is complete is ready."""
    results = view.refresh()
    ids = {about["name"]: key for key, about in view.manifest.variants.items()}
    versions: dict[tuple[str, Cell], str | None] = {}
    for cell in results.cells:
        for name, sample in results.samples(cell).items():
            ready = final or len(sample) >= results.planned.get((name, cell), 0)
            versions[name, cell] = _version(sample) if ready else None

    try:
        comparison = compare(results) if final and results.cells else None
    except DataError:  # the variants share no cell
        comparison = None
    blocks = (
        {cell: block for block in comparison.blocks for cell in block.cells} if comparison else {}
    )
    groups: dict[tuple[str, Cell], list[Cell]] = {}
    for name, cell in versions:
        groups.setdefault((name, cell._replace(problem="")), []).append(cell)

    alike = Counter((name, setting.dim) for name, setting in groups)

    def identify(name: str, cell: Cell) -> tuple[str, dict[str, str]]:
        shown = {"problem": cell.problem} if cell.problem else results.settings.get(name, {})
        params = {**shown, "dim": cell.dim, "instance": cell.instance, "budget": cell.budget}
        return digest(ids.get(name, name), *cell), {
            k: v if isinstance(v, str) else spell(v) for k, v in params.items()
        }

    for (name, setting), cells in groups.items():
        block, method = blocks.get(cells[0]), comparison.method if comparison else Method()
        marks = block and [
            block.control,
            method,
            [block.verdicts.get((name, cell)) for cell in cells],
        ]
        whole = digest(name, marks, *sorted(str(versions[name, cell]) for cell in cells))
        key, params = identify(name, setting)
        title = (
            f"{name} {setting.dim}-D"
            if alike[name, setting.dim] == 1
            else f"{name} {setting.setting()}"
        )
        summary = partial(
            _summary, name, {c: results.samples(c)[name] for c in cells}, block, method
        )
        yield Record(key, None, title, params, whole if final else None, summary, False)

    for (name, cell), version in versions.items() if detail != "variant" else ():
        key, params = identify(name, cell)
        parent = identify(name, cell._replace(problem=""))[0]
        if version:
            yield Record(
                key, parent, cell.problem, params, version, partial(_problem, view, name, cell)
            )
        for seed in (
            results.samples(cell)[name].seeds.tolist() if version and detail == "seed" else ()
        ):
            content = partial(_seed, view, name, cell, seed)
            yield Record(
                digest(key, seed),
                key,
                f"seed {seed}",
                params | {"seed": str(seed)},
                version,
                content,
            )


def _version(sample: Sample) -> str:
    return digest(sample.seeds.tobytes(), sample.f.tobytes(), sample.violation.tobytes())


def metric_key(text: str) -> str:
    """MLflow allows few characters in a key."""
    safe = re.sub(r"[^\w -]", "_", text)[:200]
    return safe if safe == text else f"{safe}-{digest(text)[:4]}"


def _add_summary(content: Content, sample: Sample, prefix: str = "") -> None:
    summary = summarize(sample)
    for key in "mean_f", "feasible_rate", "mean_violation":
        content.add(prefix + key, getattr(summary, key))


def _summary(
    name: str, samples: dict[Cell, Sample], block: Block | None, method: Method
) -> Content:
    content = Content()
    for cell, sample in samples.items():
        _add_summary(content, sample, f"{metric_key(cell.problem)}/")
    content.add(
        "success_rate",
        float(np.mean([np.mean(s.violation == 0) > RELIABLE for s in samples.values()])),
    )
    content.add("runs", sum(map(len, samples.values())))
    title = next(iter(samples)).setting()
    alone = Block(
        title,
        name,
        [],
        {cell: {name: samples[cell]} for cell in sorted(samples, key=Cell.sort_key)},
    )
    content.files["summary.csv"] = formats.spreadsheet(layouts.details(alone, method))
    if block and block.rivals:
        shown = (
            block
            if name == block.control
            else Block(title, block.control, [name], block.cells, block.verdicts)
        )
        content.files["marks.md"] = formats.markdown(layouts.marks(shown, method))
        for key, total in zip(("better", "alike", "worse"), block.totals(name), strict=True):
            if name != block.control:
                content.add(f"control_{key}", total)
    return content


def _add_curves(content: Content, sample: Sample, tol: float, prefix: str) -> None:
    """The median run at each point, in the order of runs."""
    if traces := sample.traces:
        count = len(traces.evaluations)
        for at in range(count - 1, -1, -max(count // _CURVE_POINTS, 1))[::-1]:
            f, violation = traces.series["f"][:, at], traces.series["violation"][:, at]
            run = median_run(Sample(sample.seeds, f, violation), tol)
            content.add(f"{prefix}f", f[run], traces.evaluations[at])
            content.add(f"{prefix}violation", violation[run], traces.evaluations[at])


def _problem(view: StoreView, name: str, cell: Cell) -> Content:
    content, sample = Content(), view.with_traces(cell)[name]
    _add_summary(content, sample)
    _add_curves(content, sample, view.manifest.tol, "median_")
    rows: list[Any] = [["algorithm", *CELL, "seed", "f", "violation"]]
    rows += [
        [name, *cell, *run]
        for run in zip(
            sample.seeds.tolist(), sample.f.tolist(), sample.violation.tolist(), strict=True
        )
    ]
    content.files["runs.csv"] = formats.csv_rows(rows)
    return content


def _seed(view: StoreView, name: str, cell: Cell, seed: int) -> Content:
    content, sample = Content(), view.with_traces(cell)[name]
    _add_curves(content, sample.take(sample.seeds == seed), 0.0, "")
    return content

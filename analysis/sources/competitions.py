"""Submissions to the CEC 2020 and CEC 2026 competitions."""

import re
from pathlib import Path

import numpy as np

from analysis.errors import DataError
from analysis.results import Cell, Floats, Results, Sample, Traces
from analysis.sources.text import decimal_mark, problem_name, read_text, tidied, to_number

_CEC2020 = re.compile(r"(.+)_([^_]+)_(F|CV)\.txt", re.IGNORECASE)
_CEC2026 = re.compile(r"(.+)_CEC26_CSOP_F([0-9]+)\.txt", re.IGNORECASE)


def is_submission(path: Path) -> bool:
    return bool(_CEC2020.fullmatch(path.name) or _CEC2026.fullmatch(path.name))


def read_submissions(paths: list[Path]) -> Results:
    results = Results()
    pairs: dict[tuple[str, str], dict[str, Path]] = {}
    for path in paths:
        if named := _CEC2026.fullmatch(path.name):
            _add(results, path, named[1], *_cec2026(path, problem_name(named[2]), results.notes))
        elif named := _CEC2020.fullmatch(path.name):
            pair = pairs.setdefault((named[1], problem_name(named[2])), {})
            if (other := pair.setdefault(named[3].upper(), path)) != path:
                raise DataError(f"{other} and {path} are duplicates. Remove one")
    for (algorithm, problem), pair in pairs.items():
        _add(
            results,
            next(iter(pair.values())),
            algorithm,
            Cell(problem),
            _cec2020(pair, results.notes),
        )
    return results


def _add(results: Results, path: Path, algorithm: str, cell: Cell, sample: Sample) -> None:
    if results.cells.setdefault(cell, {}).setdefault(algorithm, sample) is not sample:
        raise DataError(
            f"{path} is a duplicate: {algorithm} on {cell} was read already. Remove one"
        )
    if algorithm not in results.algorithms:
        results.algorithms.append(algorithm)


def _cec2020(pair: dict[str, Path], notes: list[str]) -> Sample:
    """One column a run, and one row for each tenth of the budget."""
    for kind in {"F", "CV"} - set(pair):
        raise DataError(f"{next(iter(pair.values()))} has no _{kind}.txt beside it. Give both")
    (f, _), (violation, rows) = _matrix(pair["F"], notes), _matrix(pair["CV"], notes)
    if f.shape != violation.shape or len(f) != 10:
        raise DataError(
            f"{pair['F']} is {f.shape[0]} by {f.shape[1]} and {pair['CV'].name} is "
            f"{violation.shape[0]} by {violation.shape[1]}. Both need 10 rows and a column a run"
        )
    _check_violations(pair["CV"], violation, rows)
    return Sample(np.arange(f.shape[1]), f[-1], violation[-1])


def _cec2026(path: Path, problem: str, notes: list[str]) -> tuple[Cell, Sample]:
    """The evaluation count, then each run's best feasible f and lowest violation."""
    table, rows = _matrix(path, notes)
    if len(table) < 3 or table.shape[1] < 3 or table.shape[1] % 2 == 0:
        raise DataError(f"{path} needs the evaluation count, then two columns a run, in 3+ rows")
    counts, f, violation = table[:, 0], table[:, 1::2], table[:, 2::2]
    if (odd := np.flatnonzero(~(np.diff(counts[1:], prepend=0) > 0))).size or not counts[0] >= 0:
        raise DataError(f"{path}, row {rows[odd[0] + 1 if odd.size else 0]}: column 1 must rise")
    _check_violations(path, violation, rows)
    if (odd := np.flatnonzero((np.isnan(f) & (violation == 0)).any(axis=1))).size:
        raise DataError(f"{path}, row {rows[odd[0]]}: a feasible run has no f. Check the columns")
    step = int(counts[2] - counts[1])
    cell = Cell(problem, step // 10 if step % 10 == 0 else None, None, int(counts[-1]))
    first = int(counts[0] >= counts[1])  # a large first population outlasts the first step
    series = {"f": f[first:].T, "violation": violation[first:].T}
    traces = Traces(counts[first:].astype(np.int64), series)
    return cell, Sample(np.arange(f.shape[1]), f[-1], violation[-1], traces, lost_infeasible_f=True)


def _check_violations(path: Path, violation: Floats, rows: list[int]) -> None:
    if (negative := np.flatnonzero((violation < 0).any(axis=1))).size:
        raise DataError(f"{path}, row {rows[negative[0]]}: a violation is negative. Feasible is 0")


def _matrix(path: Path, notes: list[str]) -> tuple[Floats, list[int]]:
    """The numbers of a file, and the row that each line of them stands in. Titles may lead."""
    lines: dict[int, list[str]] = {}
    for row, line in enumerate(read_text(path, notes).split("\n"), start=1):
        cells = re.split(r",?[\s;]+", tidied(line).replace('"', "").strip(" \t;,"))
        cells = cells[0].split(",") if len(cells) == 1 else cells
        numeric = any(to_number(cells[0], mark) is not None for mark in ".,")
        if any(cells) and (numeric or lines):
            lines[row] = cells
    if not lines:
        raise DataError(f"{path} holds no numbers. Give the file as it was submitted")
    mark = decimal_mark(path, ((row, text) for row in lines for text in lines[row]), ".")
    width, table = len(next(iter(lines.values()))), []
    for row, cells in lines.items():
        numbers = [to_number(text, mark) for text in cells]
        if None in numbers:
            raise DataError(f"{path}, row {row}: {cells[numbers.index(None)]!r} isn't a number")
        if len(numbers) != width:
            raise DataError(
                f"{path}, row {row}: it has {len(numbers)} numbers, the first has {width}"
            )
        table.append(numbers)
    return np.array(table, dtype=float), list(lines)

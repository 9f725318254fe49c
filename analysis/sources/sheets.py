"""Finds the table in a CSV, TSV, xlsx or Parquet file, and names its columns."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from analysis.errors import DataError
from analysis.sources.text import check_size, read_text

MOST_ROWS = 5_000_000
_HEADER_WITHIN = 50  # rows

_SPELLINGS = {
    "algorithm": "algorithm alg algo method variant optimizer optimiser",
    "problem": "problem func function fun prob fid funcnum",
    "dim": "dim d dims dimension dimensions",
    "instance": "instance",
    "budget": "budget maxfes maxfe maxevals",
    "evaluations": "evaluations evals fes nfe nfev",
    "seed": "seed run runid runno trial rep repetition",
    "f": "f fx fitness objective obj fval bestf fbest",
    "violation": "violation cv vio viol v constraintviolation",
    "mean_f": "meanf mean fmean",
    "feasible_rate": "feasiblerate fr feasibilityrate",
    "mean_violation": "meanviolation meanvio meancv",
}
_FIELDS = {word: name for name, words in _SPELLINGS.items() for word in words.split()}


@dataclass
class Sheet:
    """The text of each known column, and the row that each entry stands in."""

    place: str
    usual_mark: str | None
    columns: dict[str, list[str]]
    rows: list[int] = field(default_factory=list)


def read_sheets(path: Path, notes: list[str]) -> list[Sheet]:
    check_size(path)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        sheets = [_sheet(str(path), _parquet_rows(path), ".")]
    elif magic == b"PK\x03\x04":
        sheets = list(_workbook_sheets(path, notes))
    else:
        sheets = [_text_sheet(path, read_text(path, notes))]
    if found := [sheet for sheet in sheets if sheet]:
        return found
    raise DataError(
        f"{path} has no header in its first {_HEADER_WITHIN} rows. Runs need algorithm, "
        "problem, dim, seed, f and violation; summaries need mean_f, feasible_rate, mean_violation"
    )


def _word(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.lower())


def _is_header(cells: Sequence[str]) -> bool:
    fields = {_FIELDS.get(_word(cell)) for cell in cells} - {None}
    return len(fields) >= 3 and bool(fields & {"problem", "f", "mean_f"})


def _positions(place: str, header: Sequence[str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for name in _SPELLINGS:
        found = [at for at, cell in enumerate(header) if _FIELDS.get(_word(cell)) == name]
        found = [at for at in found if _word(header[at]) == _word(name)] or found
        if len(found) > 1:
            both = " and ".join(repr(header[at]) for at in found)
            raise DataError(f"{place}: the columns {both} could each be {name}. Rename one")
        if found:
            positions[name] = found[0]
    return positions


def _sheet(
    place: str, rows: Iterable[tuple[int, list[str]]], usual_mark: str | None
) -> Sheet | None:
    rows = iter(rows)
    header = next((cells for _, cells in islice(rows, _HEADER_WITHIN) if _is_header(cells)), None)
    if header is None:
        return None
    positions = _positions(place, header)
    sheet = Sheet(place, usual_mark, {name: [] for name in positions})
    width = max(at for at, cell in enumerate(header) if cell.strip()) + 1
    targets = [(sheet.columns[name], at) for name, at in positions.items()]
    for number, cells in rows:
        if cells == header or not "".join(cells).strip():
            continue
        if "".join(cells[width:]).strip():
            raise DataError(
                f"{place}, row {number}: it has more cells than the header. "
                "If a comma is a decimal mark or part of a name, put that cell in quotes"
            )
        if len(sheet.rows) == MOST_ROWS:
            raise DataError(f"{place} has over {MOST_ROWS:,} rows. Split it")
        sheet.rows.append(number)
        for column, at in targets:
            column.append(cells[at].strip() if at < len(cells) else "")
    return sheet


def _text_sheet(path: Path, text: str) -> Sheet | None:
    for delimiter, usual_mark in (",", "."), (";", ","), ("\t", "."), ("|", "."), (" ", "."):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            if sheet := _sheet(str(path), ((reader.line_num, row) for row in reader), usual_mark):
                return sheet
        except csv.Error as error:
            raise DataError(f"{path}, row {reader.line_num}: {error}. Check its quotes") from None
    return None


def _as_text(rows: Iterable[Iterable[Any]]) -> Iterator[tuple[int, list[str]]]:
    for number, row in enumerate(rows, start=1):
        yield number, ["" if value is None else str(value) for value in row]


def _parquet_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    try:
        with pa.OSFile(str(path)) as stream:
            file = pq.ParquetFile(stream)
            names = [name for name in file.schema_arrow.names if _word(name) in _FIELDS]
            if file.metadata.num_rows > MOST_ROWS:
                raise DataError(f"{path} has over {MOST_ROWS:,} rows. Split it")
            table = file.read(names)
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{path} isn't a whole Parquet file ({error}). Get it again") from None
    yield 0, names
    # pandas writes NaN as null.
    columns = [
        c.fill_null(float("nan")) if pa.types.is_floating(c.type) else c for c in table.columns
    ]
    yield from _as_text(zip(*(column.to_pylist() for column in columns), strict=True))


def _workbook_sheets(path: Path, notes: list[str]) -> Iterator[Sheet | None]:
    import openpyxl

    try:
        with path.open("rb") as stream:
            if sum(m.file_size for m in zipfile.ZipFile(stream).filelist) > 2_000_000_000:
                raise DataError(f"{path} unpacks to over 2 GB. Save it as CSV")
            for page in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                page.reset_dimensions()  # some writers state them wrongly
                rows = list(_as_text(page.iter_rows(values_only=True)))
                sheet = _sheet(f"{path}, sheet {page.title}", rows, ".")
                if sheet is None and any(any(cells) for _, cells in rows):
                    notes.append(
                        f"Sheet {page.title} of {path.name} has no header and wasn't read."
                    )
                yield sheet
    except (zipfile.BadZipFile, KeyError, OSError) as error:
        raise DataError(f"{path} isn't a whole xlsx workbook ({error}). Save it again") from None

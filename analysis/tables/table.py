"""A table of plain text. Each format does its own escaping."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


class Entry(NamedTuple):
    text: str
    value: float | str | None = None  # for CSV, where it is unrounded
    bold: bool = False
    mark: str = ""


@dataclass
class Table:
    caption: str
    header: list[str]
    groups: list[list[list[Entry]]]  # of rows; a rule may part them
    labels: int = 1  # leading columns that name a row
    notes: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[list[Entry]]:
        return [row for group in self.groups for row in group]


def number(value: float, style: str = ".4g") -> Entry:
    if math.isnan(value):
        return Entry("NaN", value)
    return Entry(format(value, style), value)


def count(value: int) -> Entry:
    return Entry(str(value), value)

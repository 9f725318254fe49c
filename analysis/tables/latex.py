"""Writes tables for LaTeX. They need booktabs and graphicx, and shrink to fit the page."""

from collections.abc import Iterator
from dataclasses import replace

from analysis.tables.formats import is_totals, printable
from analysis.tables.table import Entry, Table

_MOST_ROWS, _MOST_CHARACTERS = 90, 150  # beyond these the type would be too small to read

_ESCAPES = str.maketrans({
    **{c: f"\\{c}" for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*`"},  # \\ would take them as arguments
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    "−": "$-$", "α": r"$\alpha$", "–": "--", "“": "``", "”": "''", "×": r"$\times$", "→": r"$\to$",
})  # fmt: skip

_FLOAT = r"""% \usepackage{{booktabs,graphicx}}
\begin{{table}}[p]
\centering
\caption{{{caption}}}
\smallskip
\sbox0{{\footnotesize\setlength{{\tabcolsep}}{{3pt}}%
\begin{{tabular}}{{{columns}}}
\toprule
{body}
\bottomrule
\end{{tabular}}}}%
\ifdim\wd0>\linewidth\sbox0{{\resizebox{{\linewidth}}{{!}}{{\usebox0}}}}\fi
\ifdim\dimexpr\ht0+\dp0\relax>0.74\textheight\sbox0{{\resizebox*{{!}}{{0.74\textheight}}{{\usebox0}}}}\fi
\usebox0
{notes}\end{{table}}
"""


def _text(text: str) -> str:
    return printable(text).replace("--", "-\0-").translate(_ESCAPES).replace("\0", "{}")


def _line(row: list[Entry]) -> str:
    cells = []
    for entry in row:
        text = _text(entry.text)
        text = f"$-${text[1:]}" if isinstance(entry.value, float) and entry.value < 0 else text
        cells.append(rf"\textbf{{{text}}}" if entry.bold else text)
    return " & ".join(cells) + r" \\"


def latex(table: Table) -> str:
    return "\\clearpage\n".join(map(_float, _pages(table)))


def _float(table: Table) -> str:
    lines = [_line([Entry(name) for name in table.header]), r"\midrule"]
    for group in table.groups:
        lines += [r"\midrule"] * is_totals(group) + [_line(row) for row in group]
    notes = " ".join(map(_text, table.notes))
    return _FLOAT.format(
        caption=_text(table.caption),
        columns="l" * table.labels + "r" * (len(table.header) - table.labels),
        body="\n".join(lines),
        notes=rf"\par\smallskip{{\scriptsize {notes}\par}}" + "\n" if notes else "",
    )


def _pages(table: Table) -> Iterator[Table]:
    """Splits a table that is too wide or too long, repeating its labels."""
    labels = list(range(table.labels))
    sides: list[list[int]] = [[]]
    width = 0
    for index in range(table.labels, len(table.header)):
        needed = 1 + max(len(table.header[index]), *(len(row[index].text) for row in table.rows), 1)
        if width + needed > _MOST_CHARACTERS and sides[-1]:
            sides, width = [*sides, []], 0
        sides[-1].append(index)
        width += needed
    pieces = [g[at : at + _MOST_ROWS] for g in table.groups for at in range(0, len(g), _MOST_ROWS)]
    heights: list[list[list[list[Entry]]]] = [[]]
    for piece in pieces:
        if sum(map(len, heights[-1])) + len(piece) > _MOST_ROWS:
            heights.append([])
        heights[-1].append(piece)
    for page, (side, groups) in enumerate((side, groups) for side in sides for groups in heights):
        yield replace(
            table,
            caption=table.caption + " (Continued.)" * bool(page),
            header=[table.header[index] for index in labels + side],
            groups=[[[row[index] for index in labels + side] for row in group] for group in groups],
        )

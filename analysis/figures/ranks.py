"""The critical-difference diagram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from analysis.figures.style import GOOD, MUTED, dress, label
from analysis.results import Floats


def critical_difference_figure(names: Sequence[str], ranks: Floats, difference: float) -> Figure:
    """One algorithm a row, so that forty fit. A bar joins those that Nemenyi's test can't part."""
    order = np.argsort(ranks, kind="stable")
    ranks, count = ranks[order], len(names)
    figure = Figure(figsize=(7, 1.1 + 0.24 * count))
    axes = figure.add_subplot()
    axes.hlines(range(count), 1, ranks, color=MUTED, linewidth=0.7)
    axes.plot(ranks, range(count), "o", color="black", markersize=4)
    reach = np.searchsorted(ranks, ranks + difference, side="left") - 1
    cliques = [(a, b) for a, b in enumerate(reach) if b > a and (a == 0 or b > reach[a - 1])]
    right = max(count, 1 + difference)
    for place, (first, last) in enumerate(cliques, start=1):
        axes.plot([right * (1 + 0.02 * place)] * 2, [first, last], color=GOOD, linewidth=3)
    axes.plot([1, 1 + difference], [-1, -1], "|-", color=GOOD)
    axes.set_yticks(
        [-1, *range(count)], [f"CD = {difference:.2f}", *(label(names[i]) for i in order)]
    )
    axes.set_xticks(range(1, count + 1, 1 + count // 15))
    axes.set_ylim(count - 0.5, -1.7)
    dress(axes, "Mean rank; a bar on the right joins those not shown to differ", "lower is better")
    axes.grid(False, axis="y")
    return figure

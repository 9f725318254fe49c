"""How the runs went on one problem, and how soon they became feasible on all."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from analysis.figures.style import COLOURS, MUTED, dress, label
from analysis.results import Floats, Sample

Colours = Mapping[str, str]  # an algorithm without one is drawn in grey


def problem_figure(title: str, samples: Mapping[str, Sample], colours: Colours) -> Figure:
    """Medians with quartile bands over the run, and the final values."""
    figure = Figure(figsize=(11, 5.6))
    grid = figure.add_gridspec(
        2, 3, left=0.07, right=0.985, top=0.87, bottom=0.08, wspace=0.3, hspace=0.5
    )
    f, violation, finals, size, share, key = (figure.add_subplot(grid[k]) for k in range(6))
    figure.suptitle(label(title), x=0.07, ha="left", fontsize=11)
    traces = {name: sample.traces for name, sample in samples.items() if sample.traces}

    def curves(axes: Axes, heading: str, pick: Callable[[dict[str, Floats]], Floats]) -> Floats:
        drawn = [
            _band(axes, t.evaluations, pick(t.series), colours.get(n)) for n, t in traces.items()
        ]
        _evaluations_axis(axes, heading, max(t.evaluations[-1] for t in traces.values()))
        return np.concatenate(drawn)

    if any(np.mean(sample.violation == 0) >= 0.5 for sample in samples.values()):
        _scale(f, curves(f, "Best feasible f", _feasible_f))
    else:
        _scale(f, curves(f, "f of the least violating point", itemgetter("f")))
    _scale(violation, curves(violation, "Lowest violation", itemgetter("violation")))
    curves(size, "Population size", itemgetter("population_size"))
    size.set_ylim(bottom=0)
    curves(share, "Feasible share of the population", itemgetter("feasible_share"))
    share.set(ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
    shown = {name: samples[name] for name in colours if name in samples}
    _finals(finals, shown, colours)
    key.set_axis_off()
    _legend(key, list(shown), colours, len(samples) - len(shown), (-0.15, 0.5))
    return figure


def _feasible_f(series: dict[str, Floats]) -> Floats:
    return np.where(series["violation"] == 0, series["f"], np.inf)


def _band(axes: Axes, evaluations: Any, runs: Floats, colour: str | None) -> Floats:
    """Infeasible runs count as the worst, so a curve begins once enough runs are feasible."""
    quartiles = np.sort(runs, axis=0)[[(len(runs) - 1) * k // 4 for k in (1, 2, 3)]].astype(float)
    low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
    if colour:
        axes.fill_between(evaluations, low, high, color=colour, alpha=0.13, linewidth=0)
    axes.plot(
        evaluations,
        median,
        color=colour or MUTED,
        linewidth=1.3 if colour else 0.5,
        zorder=2 + bool(colour) + (colour == COLOURS[0]),  # the control on top
    )
    return np.concatenate([low, median, high]) if colour else np.asarray(median)


def _evaluations_axis(axes: Axes, title: str, budget: float) -> None:
    dress(axes, title, "evaluations")
    axes.set_xlim(0, budget)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_major_locator(MaxNLocator(4))


def _scale(axes: Axes, values: Floats) -> None:
    """Logarithmic where the values span decades, with room for an exact 0."""
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if not positive.size or values.min() < 0 or positive.max() < 100 * positive.min():
        axes.yaxis.set_major_locator(MaxNLocator(4) if values.any() else FixedLocator([0]))
        axes.yaxis.get_offset_text().set_fontsize(7)
        return
    low, high = np.floor(np.log10(max(positive.min(), 1e-200))), np.ceil(np.log10(positive.max()))
    step = max(np.ceil((high - low) / 4), 1)
    ticks = [10.0**power for power in np.arange(high, low - 0.5, -step)]
    if values.min() == 0:
        axes.set_yscale("symlog", linthresh=10.0**low, linscale=0.6 * step)
        axes.set_yticks([*ticks, 0])
        axes.set_ylim(-0.3 * 10.0**low, 10.0**high)
    else:
        axes.set_yscale("log")
        axes.set_yticks(ticks)
        axes.set_ylim(10.0 ** (low - 0.1 * step), 10.0**high)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0e}" if value else "0"))


def _finals(axes: Axes, samples: Mapping[str, Sample], colours: Colours) -> None:
    for place, (name, sample) in enumerate(samples.items()):
        x = place + np.linspace(-0.25, 0.25, len(sample))
        for runs, marker in (sample.violation == 0, "."), (sample.violation != 0, "x"):
            axes.plot(
                x[runs], sample.f[runs], marker, color=colours[name], markersize=4, alpha=0.75
            )
    dress(axes, "Final f of each run (× infeasible)")
    axes.set_xticks([])
    _scale(axes, np.concatenate([np.empty(0), *(sample.f for sample in samples.values())]))


def _legend(
    axes: Axes, names: Sequence[str], colours: Colours, others: int, at: tuple[float, float]
) -> None:
    entries = [(name, colours[name]) for name in names] + [(f"{others} others", MUTED)] * bool(
        others
    )
    handles = [Line2D([], [], color=colour, linewidth=2) for _, colour in entries]
    # A space first, as Matplotlib hides a label that starts with an underscore.
    labels = [" " + "\n ".join(map(label, textwrap.wrap(name, 42))) for name, _ in entries]
    axes.legend(handles, labels, loc="center left", bbox_to_anchor=at, frameon=False, fontsize=8)


def feasibility_figure(
    first_feasible: Mapping[str, Floats], budget: int, colours: Colours
) -> Figure:
    """The ECDF of the evaluations to a first feasible point, over all problems and runs."""
    figure = Figure(figsize=(7, 3.4))
    axes = figure.add_subplot()
    for name, counts in first_feasible.items():
        reached = np.sort(counts[np.isfinite(counts)])
        shares = np.arange(len(reached) + 1) / len(counts)
        style: dict[str, Any] = (
            {"color": colours[name], "zorder": 3}
            if name in colours
            else {"color": MUTED, "linewidth": 0.5}
        )
        axes.step([1, *reached, budget], [*shares, shares[-1]], where="post", **style)
    axes.set(xscale="log", xlim=(1, max(budget, 2)), ylim=(0, 1.02))
    dress(axes, "Share of the runs that have found a feasible point", "evaluations")
    shown = [name for name in colours if name in first_feasible]
    _legend(axes, shown, colours, len(first_feasible) - len(shown), (1.01, 0.5))
    return figure

"""Eigenvalues: in the complex plane at one point, or their real parts along one parameter."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from contdefl.analysis.survey import Survey
from contdefl.arrays import Floats
from contdefl.search.solution import Solution
from contdefl.store.records import ArcKind
from contdefl.views.bifurcation.tracks import Stability
from contdefl.views.canvas import add_legend, heading, say_empty, set_labels, set_parameter_axis
from contdefl.views.diagram import DASHES
from contdefl.views.flags import SPECIAL_MARKERS, Entries, special_label
from contdefl.views.palette import HOPF_COLOUR, LINES, MARKERS, line_colour
from contdefl.views.profiles import legend_name
from contdefl.views.section import Section

_UNSTABLE_SIDE: dict[str, Any] = {"color": HOPF_COLOUR, "alpha": 0.07, "lw": 0, "zorder": 0}
_LINEAR_RANGE = 30  # growth rates that span more than this many times the typical rightmost get a log scale


def draw_spectrum(ax: Axes, solutions: Sequence[Solution], measure: str, title: str) -> None:
    entries: Entries = []
    for number, (solution, marker) in enumerate(zip(solutions, cycle(MARKERS))):
        values, name = np.asarray(solution.eigenvalues), legend_name(solution, measure)
        (dots,) = ax.plot(values.real, values.imag, marker, color=line_colour(number), label=name)
        dots.set(markersize=7, fillstyle="none" if solution.index != 0 else "full", markeredgewidth=1.3)
        entries.append((name, dots))
    ax.axvline(0, color="0.3", lw=0.8, zorder=1)
    ax.axhline(0, color="0.8", lw=0.6, zorder=0.5)
    ax.margins(0.08)
    low, high = ax.get_xlim()
    ax.axvspan(0, high, **_UNSTABLE_SIDE)
    ax.set_xlim(low, high)
    if not any(np.asarray(each.eigenvalues).imag.any() for each in solutions):
        ax.set(ylim=(-1, 1), yticks=[0])
    if not any(np.size(np.asarray(each.eigenvalues)) for each in solutions):
        say_empty(ax, "No eigenvalues are listed" if solutions else "No solutions found")
    set_labels(ax, "growth rate, Re σ", "frequency, Im σ", title)
    add_legend(ax, entries[: 2 * len(LINES)], measure)


def draw_growth_rates(ax: Axes, survey: Survey, line: Section) -> None:
    """The rightmost eigenvalue of each branch, and faintly the next."""
    grid, library, special, (axis,) = survey.grid, survey.library, survey.special, line.axes
    entries: dict[str, Line2D] = {}
    rightmost = [np.empty(0)]
    for curve in line.curves(survey):
        values = library.parameters(curve.ids)[:, grid.positions[axis]]
        real = library.column("eigenvalues", curve.ids)[..., 0].T
        (x, y), *others = ((values[~np.isnan(each)], each[~np.isnan(each)]) for each in real)
        name, colour = f"branch {curve.branch}", line_colour(curve.branch)
        for other in others:
            ax.plot(*other, color=colour, lw=0.6, alpha=0.45)
        for stability, part in _by_sign(x, y):
            ax.plot(*part, color=colour, lw=1.6, ls=DASHES[stability], marker="." * (len(x) == 1), label=name)
        entries[name] = Line2D([], [], color=colour, lw=3)
        rightmost.append(y)
    entries = entries if 1 < len(entries) <= len(LINES) else {}
    for kind in (ArcKind.FOLD, ArcKind.BRANCH_POINT, ArcKind.HOPF):
        x = special.parameters[
            line.holds(special.parameters) & special.in_window & (special.kind == kind), grid.positions[axis]
        ]
        if len(x):
            name = special_label(kind)
            (entries[name],) = ax.plot(
                x, 0 * x, ls="", ms=5, mec="black", label=name, zorder=3, **SPECIAL_MARKERS[kind]
            )
    set_parameter_axis(ax, "x", grid.values[axis][[0, -1]], grid.log[axis])
    _frame(ax, np.concatenate(rightmost))
    set_labels(ax, grid.names[axis], "growth rate, Re σ", heading(survey.reader.header.name, line.fixed))
    add_legend(ax, list(entries.items()))


def _by_sign(x: Floats, y: Floats) -> list[tuple[Stability, tuple[Floats, Floats]]]:
    """A zero belongs to both sides."""
    sides = ((Stability.STABLE, y <= 0), (Stability.UNSTABLE, (y >= 0) & (y > 0).any()))
    return [(stability, (x, np.where(own, y, np.nan))) for stability, own in sides if own.any()]


def _frame(ax: Axes, rightmost: Floats) -> None:
    """To the rightmost, and not to the others, which fall off fast."""
    if not rightmost.any():
        if not len(rightmost):
            say_empty(ax, "No eigenvalues are listed")
        return
    low, high, typical = (
        min(rightmost.min(), 0),
        max(rightmost.max(), 0),
        np.median(np.abs(rightmost[rightmost != 0])),
    )
    if high - low > _LINEAR_RANGE * typical:
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(typical)))
        ax.set_ylim(2 * low - typical, 2 * high + typical)
    else:
        ax.set_ylim(low - 0.25 * (high - low), high + 0.08 * (high - low))
    ax.axhline(0, color="0.3", lw=0.8, zorder=1)
    ax.axhspan(0, ax.get_ylim()[1], **_UNSTABLE_SIDE)

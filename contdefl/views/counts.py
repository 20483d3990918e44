"""The map of how many solutions there are."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from contdefl.analysis.survey import Survey
from contdefl.store.records import ArcKind
from contdefl.views.canvas import add_legend, heading, set_labels
from contdefl.views.flags import MANY, SPECIAL_MARKERS, Entries, flag_line, flag_plane, special_label
from contdefl.views.palette import count_classes, line_colour
from contdefl.views.section import Section, cell_edges


def draw_counts(ax: Axes, survey: Survey, section: Section) -> None:
    """Over two parameters the last runs across. Over one, the count is a staircase."""
    title = heading(
        survey.reader.header.name, section.fixed, "Unfinished sweep" * (not survey.reader.complete)
    )
    (_draw_map if len(section.axes) == 2 else _draw_steps)(ax, survey, section, title)


def _draw_map(ax: Axes, survey: Survey, plane: Section, title: str) -> None:
    grid, (up, across) = survey.grid, plane.axes
    counts = plane.of(survey.reader.counts)
    edges = [cell_edges(grid.values[axis], grid.log[axis]) for axis in plane.axes]
    ax.set(xscale="log" if grid.log[across] else "linear", yscale="log" if grid.log[up] else "linear")

    classes = count_classes(counts)
    entries: Entries = [(each.label, Patch(fc=each.colour, ec="0.4", lw=0.5)) for each in classes]
    if classes:
        borders = np.array([*(each.lowest for each in classes), counts.max() + 1]) - 0.5
        colours, norm = ListedColormap([each.colour for each in classes]), BoundaryNorm(borders, len(classes))
        mesh = ax.pcolormesh(edges[1], edges[0], np.ma.masked_less(counts, 0), cmap=colours, norm=norm)
        # Vector viewers show hairlines between cells that have no edge of their own.
        mesh.set(rasterized=counts.size > MANY, edgecolor="none" if counts.size > MANY else "face", lw=0.5)

    entries += flag_plane(ax, plane.of(survey.states), [grid.values[axis] for axis in plane.axes], edges)
    entries += _draw_special_points(ax, survey, plane)
    ax.set(xlim=edges[1][[0, -1]], ylim=edges[0][[0, -1]])
    set_labels(ax, grid.names[across], grid.names[up], title)
    add_legend(ax, entries, "solutions")


def _draw_special_points(ax: Axes, survey: Survey, plane: Section) -> Entries:
    special = survey.special
    y, x = special.parameters[:, [survey.grid.positions[axis] for axis in plane.axes]].T
    entries = {}
    ink: dict[str, Any] = {
        "color": "black",
        "lw": 1.4,
        "path_effects": [withStroke(linewidth=2.6, foreground="white", alpha=0.7)],
    }
    for curve in sorted(survey.fold_curves(plane.indices), key=len):
        located, marker = special.converged[curve], "." if len(curve) == 1 else ""
        for name, dashes, shown in (("fold (rough)", ":", not located.all()), ("fold", "-", located)):
            if np.any(shown):
                across = np.where(shown, x[curve], np.nan)
                (entries[name],) = ax.plot(across, y[curve], ls=dashes, marker=marker, label=name, **ink)
    for kind in (ArcKind.BRANCH_POINT, ArcKind.ESCAPE):
        own = plane.holds(special.parameters) & (special.kind == kind)
        if own.any():
            name, style = special_label(kind), SPECIAL_MARKERS[kind]
            (entries[name],) = ax.plot(
                x[own], y[own], ls="", ms=3.2, mec="black", mew=0.6, label=name, **style
            )
    return list(entries.items())


def _draw_steps(ax: Axes, survey: Survey, line: Section, title: str) -> None:
    grid, (axis,) = survey.grid, line.axes
    counts, edges = line.of(survey.reader.counts), cell_edges(grid.values[axis], grid.log[axis])
    ax.set_xscale("log" if grid.log[axis] else "linear")
    ax.stairs(
        np.where(counts < 0, np.nan, counts), edges, baseline=None, color=line_colour(0), lw=2, zorder=2
    )
    top = max(counts.max(), 1)
    ax.set(xlim=edges[[0, -1]], ylim=(-0.08 * top, 1.08 * top))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    set_labels(ax, grid.names[axis], "solutions", title)
    add_legend(ax, flag_line(ax, line.of(survey.states), grid.values[axis], edges))

"""The map of how many solutions there are, or how many of them are stable."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from contdefl.analysis.summary import amount
from contdefl.analysis.survey import Survey
from contdefl.arrays import Ints
from contdefl.errors import InputError
from contdefl.stability.spectrum import ENDLESSLY_UNSTABLE
from contdefl.store.records import ArcKind
from contdefl.views.canvas import add_legend, heading, set_labels
from contdefl.views.flags import MANY, SPECIAL_MARKERS, Entries, flag_line, flag_plane, special_label
from contdefl.views.palette import HOPF_COLOUR, count_classes, line_colour
from contdefl.views.section import Section, cell_edges

_CURVES: dict[str, dict[str, Any]] = {
    "fold": {"color": "black", "lw": 1.4, "ls": "-"},
    "branch_point": {"color": "black", "lw": 0.9, "ls": (0, (5, 2))},
    "hopf": {"color": HOPF_COLOUR, "lw": 1.6, "ls": "-"},
}
_POINTS = {ArcKind.BRANCH_POINT: 3.2, ArcKind.ESCAPE: 3.2, ArcKind.CUSP: 11, ArcKind.BOGDANOV_TAKENS: 8}


class _Counted(NamedTuple):
    counts: Ints  # for each grid point; -1 where it is not known
    noun: str
    title: str


def draw_counts(ax: Axes, survey: Survey, section: Section) -> None:
    """Over two parameters the last runs across. Over one, the count is a staircase."""
    _draw(ax, survey, section, survey.reader.counts, "solutions")


def draw_stable_counts(ax: Axes, survey: Survey, section: Section) -> None:
    reader, point = survey.reader, survey.records.point
    index = reader.column("solutions", "index")
    undecided = (index < 0) & ~np.isin(index, ENDLESSLY_UNSTABLE)
    if len(index) and undecided.all() and not reader.header.time_derivatives:
        raise InputError(
            "This problem has no time derivative, and its steady equations give no index. Add one, such as "
            "u_t, and sweep again."
        )
    stable = np.where(reader.counts < 0, -1, np.bincount(point[index == 0], minlength=survey.grid.size))
    left_out = int(section.holds_points(point[undecided]).sum())
    note = f"Not counted: {amount(left_out, 'solution')} with no index" * bool(left_out)
    _draw(ax, survey, section, stable, "stable solutions", note)


def _draw(ax: Axes, survey: Survey, section: Section, counts: Ints, noun: str, note: str = "") -> None:
    notes = ". ".join(filter(None, ["Unfinished sweep" * (not survey.reader.complete), note]))
    counted = _Counted(section.of(counts), noun, heading(survey.reader.header.name, section.fixed, notes))
    (_draw_map if len(section.axes) == 2 else _draw_steps)(ax, survey, section, counted)


def _draw_map(ax: Axes, survey: Survey, plane: Section, counted: _Counted) -> None:
    grid, (up, across), (counts, noun, title) = survey.grid, plane.axes, counted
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
    add_legend(ax, entries, noun)


def _draw_special_points(ax: Axes, survey: Survey, plane: Section) -> Entries:
    special = survey.special
    y, x = special.parameters[:, [survey.grid.positions[axis] for axis in plane.axes]].T
    entries, halo = {}, [withStroke(linewidth=2.6, foreground="white", alpha=0.7)]
    for curve in sorted(survey.special_curves(plane.indices), key=len):
        (up, across), kind = (curve.parameters[name] for name in curve.along), ArcKind[curve.kind.upper()]
        ink: dict[str, Any] = _CURVES[curve.kind] | {
            "path_effects": halo,
            "marker": "." if len(curve) == 1 else "",
        }
        name = special_label(kind)
        if not curve.converged.all():
            rough = ink.copy()
            rough.update(ls=":")
            (entries[f"{name} (rough)"],) = ax.plot(across, up, label=f"{name} (rough)", **rough)
        if curve.converged.any():
            (entries[name],) = ax.plot(np.where(curve.converged, across, np.nan), up, label=name, **ink)
    for kind, size in _POINTS.items():
        own = plane.holds(special.parameters) & (special.kind == kind)
        if own.any():
            name, style = special_label(kind), SPECIAL_MARKERS[kind]
            (entries[name],) = ax.plot(
                x[own], y[own], ls="", ms=size, mec="black", mew=0.6, label=name, **style
            )
    return list(entries.items())


def _draw_steps(ax: Axes, survey: Survey, line: Section, counted: _Counted) -> None:
    grid, (axis,), (counts, noun, title) = survey.grid, line.axes, counted
    edges = cell_edges(grid.values[axis], grid.log[axis])
    ax.set_xscale("log" if grid.log[axis] else "linear")
    ax.stairs(
        np.where(counts < 0, np.nan, counts), edges, baseline=None, color=line_colour(0), lw=2, zorder=2
    )
    top = max(counts.max(), 1)
    ax.set(xlim=edges[[0, -1]], ylim=(-0.08 * top, 1.08 * top))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    set_labels(ax, grid.names[axis], noun, title)
    add_legend(ax, flag_line(ax, line.of(survey.states), grid.values[axis], edges))

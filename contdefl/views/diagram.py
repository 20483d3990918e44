"""The bifurcation diagram: a measure against one parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from contdefl.analysis.survey import State, Survey
from contdefl.store.records import ArcKind
from contdefl.views.bifurcation.crossings import overpasses
from contdefl.views.bifurcation.layout import Diagram, lay_out
from contdefl.views.bifurcation.scale import Scale, measure_scale, unflattened
from contdefl.views.bifurcation.tracks import Stability, read_tracks
from contdefl.views.canvas import add_legend, heading, say_empty, set_labels, set_parameter_axis
from contdefl.views.flags import ESCAPE_LINE, SPECIAL_MARKERS, Entries, flag_line, special_label
from contdefl.views.palette import LINES, line_colour
from contdefl.views.section import Section, cell_edges

DASHES: dict[Stability, Any] = {
    Stability.STABLE: "-",
    Stability.UNSTABLE: (0, (4, 2)),
    Stability.UNKNOWN: (0, (1, 1.5)),
}
_UNSEEN = 1e-7  # of the frame: as short as the stroke between a singular solution and its special point
_STABILITY_LABELS = {
    Stability.STABLE: "stable",
    Stability.UNSTABLE: "unstable",
    Stability.UNKNOWN: "no index",
}


def draw_diagram(ax: Axes, survey: Survey, line: Section, measure: str, scale: Scale | None = None) -> None:
    grid, (axis,) = survey.grid, line.axes
    (tracks,) = read_tracks(survey, [line], [measure])
    scale = scale or unflattened(measure_scale(tracks, 0, grid.log[axis]), tracks, 0)
    diagram, states = lay_out(line, tracks, up=scale), line.of(survey.states)
    across, up = diagram.across, diagram.up
    set_parameter_axis(ax, "x", np.array(across[:2]), across.log)
    if up.linear_width:
        ax.set_yscale("asinh", linear_width=up.linear_width, subs=())
    else:
        ax.set_yscale("log" if up.log else "linear")
    ax.set_ylim(up.low, up.high)

    entries = _draw_strokes(ax, diagram, survey.network.branch.max(initial=-1) + 1) + _draw_marks(ax, diagram)
    entries += flag_line(ax, states, grid.values[axis], cell_edges(grid.values[axis], across.log))
    if not diagram.strokes:
        nothing = "No solutions" if (states < State.PENDING).all() else "No solutions so far"
        say_empty(ax, "The measure has no finite value" if tracks else nothing)

    notes = ["Unfinished sweep"] * (not survey.reader.complete)
    if diagram.off_scale:
        notes.append("Off the scale: branch " + ", ".join(map(str, diagram.off_scale)))
    set_labels(
        ax, grid.names[axis], measure, heading(survey.reader.header.name, line.fixed, ". ".join(notes))
    )
    add_legend(ax, entries)


def _draw_strokes(ax: Axes, diagram: Diagram, all_branches: int) -> Entries:
    """The legend numbers the branches as the tables do, if that leaves no gap."""
    branches = sorted({stroke.branch for stroke in diagram.strokes})
    width = diagram.across.high - diagram.across.low
    # A branch keeps its colour from slice to slice, unless two here would then look alike.
    colours = {branch: line_colour(branch) for branch in branches}
    if len(set(colours.values())) < len(branches):
        colours = {branch: line_colour(place) for place, branch in enumerate(branches)}
    styles = {
        each.stability for each in diagram.strokes if len(each.x) == 1 or np.ptp(each.x) > _UNSEEN * width
    }
    has_index = bool(styles - {Stability.UNKNOWN})

    for branch, stability, x, y in diagram.strokes:
        dashes = DASHES[stability] if has_index else "-"
        (drawn,) = ax.plot(x, y, color=colours[branch], ls=dashes, lw=1.6, label=f"branch {branch}")
        if len(x) == 1:
            drawn.set(
                marker="o", markersize=3, fillstyle="none" if stability is Stability.UNSTABLE else "full"
            )

    for (branch, stability, *_), x, y in overpasses(diagram):
        ax.plot(x, y, color="white", lw=5.5, solid_capstyle="butt", label="_gap", zorder=2.1)
        dashes = DASHES[stability] if has_index else "-"
        ax.plot(x, y, color=colours[branch], ls=dashes, lw=1.6, label="_overpass", zorder=2.2)

    entries: Entries = []
    if 1 < len(branches) == all_branches <= len(LINES):
        entries += [(f"branch {branch}", Line2D([], [], color=colours[branch], lw=3)) for branch in branches]
    if has_index:
        entries += [
            (text, Line2D([], [], color="0.2", ls=DASHES[style], lw=1.3))
            for style, text in _STABILITY_LABELS.items()
            if style in styles
        ]
    return entries


def _draw_marks(ax: Axes, diagram: Diagram) -> Entries:
    entries = {}
    for kind, converged, x, y in sorted(diagram.marks, key=lambda mark: (mark.kind, not mark.converged)):
        name = special_label(kind) + ("" if converged or kind is ArcKind.ESCAPE else " (rough)")
        if kind is ArcKind.ESCAPE:
            entries[name] = ax.axvline(x, label=name, **ESCAPE_LINE)
        else:
            (marker,) = ax.plot([x], [y], ls="", label=name, **SPECIAL_MARKERS[kind])
            marker.set(
                ms=6 if kind is ArcKind.HOPF else 4.5, mec="black", alpha=1 if converged else 0.4, zorder=3
            )
            if diagram.up.low <= y <= diagram.up.high:
                entries[name] = marker
    return list(entries.items())

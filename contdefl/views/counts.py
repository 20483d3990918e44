"""The map of how many solutions there are, or how many of them are stable."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgb
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from shapely.geometry.polygon import orient
from shapely.ops import polylabel

from contdefl.analysis.survey import Survey
from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.names import counted
from contdefl.store.records import ArcKind
from contdefl.views.canvas import add_legend, heading, set_labels, set_parameter_axis
from contdefl.views.countmap.borders import MARKED, Borders, points_of
from contdefl.views.countmap.regions import Shape, faces_of, regions_of
from contdefl.views.countmap.tally import UNKNOWN, Tally, staircase
from contdefl.views.flags import ESCAPE_LINE, SPECIAL_MARKERS, Entries, flag_line, flag_plane, special_label
from contdefl.views.palette import HOPF_COLOUR, NOT_COUNTED, CountClass, class_of, count_classes, line_colour
from contdefl.views.section import Section, cell_edges, warped

_CURVES: dict[str, dict[str, Any]] = {
    "fold": {"color": "black", "lw": 1.2, "ls": "-"},
    "branch_point": {"color": "black", "lw": 1.1, "ls": (0, (5, 2))},
    "hopf": {"color": HOPF_COLOUR, "lw": 2.4, "ls": "-"},
}
_SIZES = {ArcKind.CUSP: 11, ArcKind.BOGDANOV_TAKENS: 8}  # of markers
_ROOM_FOR_A_NUMBER = 0.03  # of the frame, on every side
_SEEN = 1e-4  # of the frame: a smaller region gets no entry in the legend


def draw_counts(ax: Axes, survey: Survey, section: Section, *, only_stable: bool = False) -> None:
    """Over two parameters the last runs across. Over one, the count is a staircase."""
    reader, tally = survey.reader, Tally(survey, section, only_stable=only_stable)
    has_no_index = tally.without_index and (reader.column("solutions", "index") < 0).all()
    if has_no_index and not reader.header.time_derivatives:
        raise InputError(
            "This problem has no time derivative, and its steady equations give no index. Add one, such as "
            "u_t, and sweep again."
        )
    notes = ["Unfinished sweep"] * (not reader.complete)
    if section.rows is not None:
        numbers = section.branches(survey)
        notes.append(f"Only branch{'es' * (len(numbers) > 1)} {', '.join(map(str, numbers))}")
    if tally.without_index:
        notes.append(f"Not counted: {counted(tally.without_index, 'solution')} with no index")
    title = heading(reader.header.name, section.fixed, ". ".join(notes))
    noun = "stable solutions" if only_stable else "solutions"
    (_draw_map if len(section.axes) == 2 else _draw_steps)(ax, tally, noun, title)


def _draw_map(ax: Axes, tally: Tally, noun: str, title: str) -> None:
    survey, plane, grid = tally.survey, tally.section, tally.survey.grid
    borders, (rows, columns) = Borders(survey, plane), tally.counts.shape
    # The frame ends with the grid, unless a point on the rim needs its cell to be marked.
    is_plain = tally.is_trusted[[0, -1]].all() and tally.is_trusted[:, [0, -1]].all()
    margin = 0 if is_plain else 0.5
    corners = np.array([[-margin, -margin], [rows - 1 + margin, columns - 1 + margin]])
    limits = borders.in_parameters(corners)
    for name, axis, ends in zip("yx", plane.axes, limits.T, strict=True):
        set_parameter_axis(ax, name, ends, grid.log[axis])

    regions = regions_of(tally, faces_of(tally, borders), shapely.box(*corners.ravel()))
    classes = count_classes(np.array([*regions], int))
    entries: Entries = [(each.label, Patch(fc=each.colour, ec="0.4", lw=0.5)) for each in classes]
    edges = [cell_edges(grid.values[axis], grid.log[axis]) for axis in plane.axes]
    _attach_counts(ax, tally, edges, classes)
    ends = np.column_stack(
        [warped(each, grid.log[axis]) for each, axis in zip(limits.T, plane.axes, strict=True)]
    )

    def in_frame(steps: Floats) -> Floats:
        places = zip(borders.in_parameters(steps).T, plane.axes, strict=True)
        even = np.column_stack([warped(each, grid.log[k]) for each, k in places])
        return ((even - ends[0]) / np.diff(ends, axis=0))[:, ::-1]

    drawn = shapely.transform(shapely.MultiLineString(borders.lines(*_CURVES, "escape")), in_frame)
    for count, region in regions.items():
        shape = shapely.transform(region, in_frame)
        own = NOT_COUNTED if count == UNKNOWN else class_of(count, classes)
        paint: dict[str, Any] = {"color": own.colour, "lw": 0.3}
        if count == UNKNOWN:
            paint = {"fc": own.colour, "ec": "0.4", "lw": 0, "hatch": "...."}
        ax.add_artist(PathPatch(_path(region, borders), label=own.label, zorder=1, **paint))
        if count != UNKNOWN:
            _write_count(ax, count, shape, drawn, own.colour)
        elif shape.area > _SEEN:
            entries.append((own.label, Patch(**paint)))
    entries += flag_plane(ax, plane.of(survey.states), [grid.values[axis] for axis in plane.axes], edges)
    entries += _draw_curves(ax, borders)
    set_labels(ax, grid.names[plane.axes[1]], grid.names[plane.axes[0]], title)
    add_legend(ax, entries, noun)


def _attach_counts(ax: Axes, tally: Tally, edges: list[Floats], classes: list[CountClass]) -> None:
    """The grid's own counts, not drawn, for a caller who reads them or hangs a colour bar on them."""
    if classes:
        top = max(classes[-1].lowest, tally.counts.max()) + 1
        norm = BoundaryNorm(np.array([*(each.lowest for each in classes), top]) - 0.5, len(classes))
        colours, known = ListedColormap([each.colour for each in classes]), np.ma.masked_less(tally.counts, 0)
        ax.pcolormesh(*edges[::-1], known, cmap=colours, norm=norm, visible=False)


def _path(region: Shape, borders: Borders) -> Path:
    parts = (orient(part) for part in shapely.get_parts(region) if part.area)
    rings = (np.array(ring.coords) for part in parts for ring in (part.exterior, *part.interiors))
    return Path.make_compound_path(
        *(Path(borders.in_parameters(ring)[:, ::-1], closed=True) for ring in rings)
    )


def _write_count(ax: Axes, count: int, region: Shape, curves: Shape, colour: str) -> None:
    """In each part that has room, so that the map can be read without its colours."""
    ink = "white" if np.dot(to_rgb(colour), [0.3, 0.59, 0.11]) < 0.5 else "0.1"
    for part in shapely.get_parts(shapely.make_valid(region)):
        if part.area < 3 * _ROOM_FOR_A_NUMBER**2:
            continue
        free = max(shapely.get_parts(part.difference(curves.buffer(1e-3))), key=lambda each: each.area)
        middle = polylabel(free.simplify(1e-3), 0.005)
        if free.boundary.distance(middle) > _ROOM_FOR_A_NUMBER * (len(str(count)) + 2) / 3:
            x, y = (ax.transAxes + ax.transData.inverted()).transform((middle.x, middle.y))
            ax.text(x, y, str(count), ha="center", va="center", color=ink, clip_on=True)


def _draw_curves(ax: Axes, borders: Borders) -> Entries:
    entries = {}
    halo = {"path_effects": [withStroke(linewidth=2.4, foreground="white", alpha=0.5)]}
    for curve in sorted(borders.curves, key=len):
        (up, across), name = points_of(curve).T, special_label(ArcKind[curve.kind.upper()])
        ink: dict[str, Any] = _CURVES[curve.kind] | halo | {"marker": "." * (len(curve) == 1)}
        if not curve.converged.all():
            rough: dict[str, Any] = ink | {"ls": ":"}
            (entries[f"{name} (rough)"],) = ax.plot(across, up, label=f"{name} (rough)", **rough)
        if curve.converged.any():
            (entries[name],) = ax.plot(np.where(curve.converged, across, np.nan), up, label=name, **ink)
    for kind in MARKED:
        size = _SIZES.get(kind, 3.2)
        if len(places := borders.lone(kind)):
            name, style = special_label(kind), SPECIAL_MARKERS[kind]
            (entries[name],) = ax.plot(
                *places.T[::-1], ls="", ms=size, mec="black", mew=0.6, label=name, **style
            )
            entries[name].set_zorder(3)
    for line in borders.escapes:
        name = special_label(ArcKind.ESCAPE)
        (entries[name],) = ax.plot(
            *borders.in_parameters(np.array(line.coords)).T[::-1], label=name, **ESCAPE_LINE
        )
    return list(entries.items())


def _draw_steps(ax: Axes, tally: Tally, noun: str, title: str) -> None:
    survey, line, grid = tally.survey, tally.section, tally.survey.grid
    (axis,), special = line.axes, survey.special
    edges = cell_edges(grid.values[axis], grid.log[axis])
    cuts, counts = staircase(tally, edges)
    set_parameter_axis(ax, "x", cuts[[0, -1]], grid.log[axis])
    ax.stairs(np.where(counts < 0, np.nan, counts), cuts, baseline=None, color=line_colour(0), lw=2, zorder=2)
    top = max(counts.max(), 1)
    ax.set_ylim(-0.08 * top, 1.08 * top)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))

    entries = flag_line(ax, line.of(survey.states), grid.values[axis], edges)
    rises = np.flatnonzero((np.diff(counts) != 0) & (counts[:-1] >= 0) & (counts[1:] >= 0))
    x, y = cuts[rises + 1], (counts[rises] + counts[rises + 1]) / 2
    for kind, style in SPECIAL_MARKERS.items():
        places = special.parameters[
            line.holds(special.parameters) & (special.kind == kind), grid.positions[axis]
        ]
        if (own := np.isclose(x[:, None], places, rtol=1e-9, atol=0).any(axis=1)).any():
            name = special_label(kind)
            (marks,) = ax.plot(x[own], y[own], ls="", ms=6, mec="black", label=name, zorder=3, **style)
            entries.append((name, marks))
    set_labels(ax, grid.names[axis], noun, title)
    add_legend(ax, entries)

"""The data that a report's scripts draw, as JSON."""

import json
import math
from typing import Any

import numpy as np

from contdefl.analysis.special import KIND_NAMES, KIND_WORDS
from contdefl.analysis.survey import State, Survey
from contdefl.arrays import Floats, Ints
from contdefl.search.listing import growth_rate
from contdefl.stability.spectrum import ENDLESSLY_UNSTABLE
from contdefl.views.bifurcation.layout import Diagram, lay_out
from contdefl.views.bifurcation.scale import Scale
from contdefl.views.bifurcation.spline import simplified
from contdefl.views.bifurcation.tracks import read_tracks
from contdefl.views.countmap.borders import MARKED, Borders, points_of
from contdefl.views.countmap.regions import faces_of
from contdefl.views.countmap.tally import Tally
from contdefl.views.palette import FLAGS, HOPF_COLOUR, LINES, NOT_COUNTED, count_classes
from contdefl.views.report.lattice import Lattice
from contdefl.views.report.series import packed_series
from contdefl.views.section import Section, cell_edges

Data = dict[str, Any]

MAX_MEASURES = 8
_MAX_FLAGS = 2000  # markers of each kind on one map
_MAX_CUT_PLANES = 50
_MAX_EIGENVALUES = 6
_DIGITS = 6  # of a point on a curve


def payload(survey: Survey, lattice: Lattice) -> str:
    """Safe inside a script element. Lists over the lattice, its lines or its planes are in C order."""
    header = survey.reader.header
    measures = list(header.measures)[:MAX_MEASURES]
    counts = survey.reader.counts[lattice.points]
    planes = lattice.sections(lattice.map_axes)
    flagged: dict[State, Ints] = {
        state: np.flatnonzero(survey.states == state) for state in FLAGS if state != State.PENDING
    }
    is_cut = lattice.is_whole and len(lattice.map_axes) == 2 and len(planes) <= _MAX_CUT_PLANES
    overlays = [_plane(survey, plane, flagged, is_cut) for plane in planes]
    shown = np.append(counts, [count for own in overlays for count, _ in own["faces"]]).astype(int)
    data: Data = {
        "variables": header.variables,
        "polar": survey.reader.problem.model.is_polar,
        "unknowns": header.unknowns,
        "scalars": header.scalars,
        "measures": measures,
        "complete": survey.reader.complete,
        "colours": LINES,
        "hopfColour": HOPF_COLOUR,
        "kinds": {name: KIND_WORDS[kind] for kind, name in KIND_NAMES.items()},
        "endless": ENDLESSLY_UNSTABLE,
        "flags": {int(state): {"name": state.name.lower(), **FLAGS[state]._asdict()} for state in FLAGS},
        "classes": [each._asdict() for each in count_classes(shown)],
        "notCounted": NOT_COUNTED._asdict(),
        "axes": [_axis(survey, lattice, axis) for axis in range(len(lattice.kept))],
        "mapAxes": lattice.map_axes,
        "counts": counts.tolist(),
        "states": survey.states[lattice.points].tolist(),
        "planes": overlays,
        "solutions": _solutions(survey, lattice.points[counts > 0], len(measures)),
    }
    for axis in lattice.line_axes:
        lines = lattice.sections([axis])
        data["axes"][axis]["diagrams"] = [
            [_diagram(lay_out(line, tracks, measure)) for measure in range(len(measures))]
            for line, tracks in zip(lines, read_tracks(survey, lines, measures), strict=True)
        ]
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _axis(survey: Survey, lattice: Lattice, axis: int) -> Data:
    grid = survey.grid
    values, log = grid.values[axis][lattice.kept[axis]], grid.log[axis]
    edges = cell_edges(values, log)
    return {"name": grid.names[axis], "log": log, "values": values.tolist(), "edges": edges.tolist()}


def _plane(survey: Survey, plane: Section, flagged: dict[State, Ints], is_cut: bool) -> Data:
    """What lies on top of the map, at its true place even if the map is thinned."""
    grid, special = survey.grid, survey.special
    columns = [grid.positions[axis] for axis in plane.axes]
    places, inside = special.parameters[:, columns], plane.holds(special.parameters)
    curves, faces = list[Any](), list[Any]()
    marks = {name: places[inside & (special.kind == kind)] for kind, name in KIND_NAMES.items()}
    if len(plane.axes) == 2:
        borders = Borders(survey, plane)
        curves += [[curve.kind, points_of(curve).T.tolist()] for curve in borders.curves]
        curves += [
            ["escape", borders.in_parameters(np.array(each.coords)).T.tolist()] for each in borders.escapes
        ]
        marks = {KIND_NAMES[kind]: borders.lone(kind) for kind in MARKED}
        faces = _faces(Tally(survey, plane), borders) if is_cut else []
    for state, points in flagged.items():
        marks[state.name.lower()] = grid.parameters(_spread(points[plane.holds_points(points)]))[:, columns]
    return {
        "curves": curves,
        "marks": {name: _spread(each).T.tolist() for name, each in marks.items() if len(each)},
        "faces": faces,
    }


def _faces(tally: Tally, borders: Borders) -> list[Any]:
    """For each count, the outlines of its parts of the cells that curves cut, parted by None."""
    outlines = []
    for count, faces in faces_of(tally, borders).items():
        rings = (borders.in_parameters(np.array(face.exterior.coords)) for face in faces)
        points = np.concatenate([np.vstack([ring, [np.nan] * 2]) for ring in rings])
        outlines.append([count, [_significant(each, 2 * _DIGITS) for each in points.T]])
    return outlines


def _spread(rows: Any) -> Any:
    return rows[:: max(1, math.ceil(len(rows) / _MAX_FLAGS))]


def _solutions(survey: Survey, points: Ints, measures: int) -> Data:
    """Columns over the solutions at these points, in their stable order."""
    library, order = survey.library, survey.network.order
    rows = order[np.isin(survey.records.point[order], points)]
    error = library.column("error", rows)
    return {
        "branch": survey.network.branch_of(rows).tolist(),
        "orbit": survey.orbit[rows].tolist(),
        "index": library.column("index", rows).tolist(),
        "eigenvalues": _eigenvalues(library.column("eigenvalues", rows)),
        "circles": np.flatnonzero(survey.records.circle[rows]).tolist(),
        "degree": library.degrees(rows).tolist(),
        "error": _significant(error, 2),
        "unresolved": np.flatnonzero(~(error <= survey.reader.options.tolerance)).tolist(),
        "measures": [_significant(each, 10) for each in library.column("measures", rows).T[:measures]],
        "scalars": [_significant(each, 10) for each in library.column("scalars", rows).T],
        **packed_series(library, rows),
    }


def _eigenvalues(table: Floats) -> list[list[str]] | None:
    """In words, with each conjugate pair once."""
    listed = (rows[rows[:, 1] >= 0][:_MAX_EIGENVALUES].tolist() for rows in table)
    texts = [
        [growth_rate(complex(*parts), error, _DIGITS, pair=True) for *parts, error in own] for own in listed
    ]
    return texts if table.shape[1] else None


def _diagram(diagram: Diagram) -> Data:
    across, up = diagram.across, diagram.up
    strokes = []
    for branch, stability, x, y in diagram.strokes:
        kept = simplified(across.fraction(x), up.fraction(y))
        strokes.append([branch, int(stability), _on_scale(x[kept], across), _on_scale(y[kept], up)])
    marks = [[kind.name.lower(), converged, x, y] for kind, converged, x, y in diagram.marks]
    return {"across": across, "up": up, "strokes": strokes, "marks": marks, "offScale": diagram.off_scale}


def _on_scale(values: Floats, scale: Scale) -> list[float | None]:
    """A narrow range far from 0 needs more digits."""
    narrowness = max(abs(scale.low), abs(scale.high)) / (scale.high - scale.low)
    return _significant(values, _DIGITS + max(0, round(math.log10(narrowness))))


def _significant(values: Floats, digits: int) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()]

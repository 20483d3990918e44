"""The curves of a plane of two parameters, in steps of its grid: a grid point lies at (row, column)."""

from collections import defaultdict
from itertools import product

import numpy as np
import shapely
from shapely import LineString, Point

from contdefl.analysis.special_curves import SpecialCurve
from contdefl.analysis.survey import Survey
from contdefl.arrays import Floats
from contdefl.store.records import ArcKind
from contdefl.views.section import Section, cell_edges, unwarped, warped

MARKED = (ArcKind.BRANCH_POINT, ArcKind.ESCAPE, ArcKind.CUSP, ArcKind.BOGDANOV_TAKENS)  # if they are lone
ON = 1e-6  # steps: what is nearer to a curve or a grid line lies on it
_SAME_ESCAPE = 0.02  # steps
_REACH = 0.05  # steps: a curve that ends so near to another, or to a grid line, ends on it


class Borders:
    def __init__(self, survey: Survey, plane: Section) -> None:
        grid = survey.grid
        self.shape = tuple(grid.shape[axis] for axis in plane.axes)
        self._axes = []
        for axis in plane.axes:
            values, log = grid.values[axis], grid.log[axis]
            knots = np.sort(np.append(values, cell_edges(values, log)))
            self._axes.append((warped(knots, log), np.sign(values[0]) if log else 0))
        self.curves = survey.special_curves(plane.indices)
        special, columns = survey.special, [grid.positions[axis] for axis in plane.axes]
        inside = plane.holds(special.parameters) & special.in_window
        if plane.rows is not None:
            inside &= np.isin(special.branch, plane.branches(survey))
            own = set(map(tuple, special.parameters[inside][:, columns]))
            self.curves = [each for each in self.curves if not own.isdisjoint(map(tuple, points_of(each)))]
        self.kinds, self.places = special.kind[inside], special.parameters[inside][:, columns]
        escapes = self.kinds == ArcKind.ESCAPE
        self.escapes = self._joined(
            self.in_steps(self.places[escapes]), special.branch[inside][escapes].tolist()
        )

    def in_steps(self, places: Floats) -> Floats:
        columns = zip(places.T, self._axes, strict=True)
        return np.column_stack(
            [np.interp(warped(each, bool(sign)), knots, _halves(knots)) for each, (knots, sign) in columns]
        )

    def in_parameters(self, steps: Floats) -> Floats:
        columns = zip(steps.T, self._axes, strict=True)
        return np.column_stack(
            [unwarped(np.interp(each, _halves(knots), knots), sign) for each, (knots, sign) in columns]
        )

    def lines(self, *kinds: str) -> list[LineString]:
        """Those of these kinds, of which "escape" is one."""
        own = (curve for curve in self.curves if curve.kind in kinds and len(curve) > 1)
        return [
            *(LineString(self.in_steps(points_of(curve))) for curve in own),
            *self.escapes * ("escape" in kinds),
        ]

    def closed_lines(self, *kinds: str) -> list[LineString]:
        """With the short links that make them meet, where they do within their accuracy."""
        lines = self.lines(*kinds)
        rim, links = shapely.box(0, 0, self.shape[0] - 1, self.shape[1] - 1).exterior, []
        for line in lines:
            others = shapely.GeometryCollection([rim, *(other for other in lines if other is not line)])
            for end in line.boundary.geoms:
                start, stop = np.array(shapely.shortest_line(end, others).coords)
                if 0 < (gap := np.hypot(*(stop - start))) < _REACH:
                    links.append(LineString([start, stop + ON * (stop - start) / gap]))
        return lines + links

    def lone(self, kind: ArcKind) -> Floats:
        """The special points of a kind that no curve of that kind runs through."""
        places, lines = self.places[self.kinds == kind], self.lines(kind.name.lower())
        if not lines:
            return places
        gaps = shapely.distance(shapely.points(self.in_steps(places)), shapely.MultiLineString(lines))
        return places[gaps > _SAME_ESCAPE]

    def _joined(self, escapes: Floats, branches: list[int]) -> list[LineString]:
        """Escapes are not followed from line to line. Two of one branch on the rim of a cell are joined."""
        by_cell: dict[tuple[int, ...], list[Point]] = defaultdict(list)
        for place, branch in zip(escapes, branches, strict=True):
            sides = (range(int(np.floor(each - ON)), int(each + ON) + 1) for each in place)
            for cell in product(*sides):
                is_a_cell = all(0 <= k < size - 1 for k, size in zip(cell, self.shape, strict=True))
                own = by_cell[branch, *cell]
                if is_a_cell and all(Point(place).distance(other) > _SAME_ESCAPE for other in own):
                    own.append(Point(place))
        chords = shapely.union_all([LineString(own) for own in by_cell.values() if len(own) == 2])
        return list(shapely.get_parts(shapely.line_merge(chords)))


def points_of(curve: SpecialCurve) -> Floats:
    return np.column_stack([curve.parameters[name] for name in curve.along])


def _halves(knots: Floats) -> Floats:
    return (np.arange(len(knots)) - 1) / 2

"""Where two curves of a diagram cross only in its projection. One is drawn over the other, as in a knot."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.ops import substring

from contdefl.arrays import Floats
from contdefl.views.bifurcation.layout import Diagram, Stroke

# In fractions of the frame:
_CLEAR = 0.015  # of special points and the ends of strokes
_APART = 0.003  # curves that do not part by this much near a crossing lie on each other
_NEAR = 0.08
_GAP, _LONGEST = 0.007, 0.05  # the lower curve is hidden until it is so far off, over at most this length
_MOST_STROKES = 200


def overpasses(diagram: Diagram) -> Iterator[tuple[Stroke, Floats, Floats]]:
    """For each crossing, the upper stroke and a short piece of it."""
    across, up = diagram.across, diagram.up
    strokes = [stroke for stroke in diagram.strokes if len(stroke.x) > 1]
    if not 1 < len(strokes) <= _MOST_STROKES:
        return
    lines = [shapely.linestrings(across.fraction(each.x), up.fraction(each.y)) for each in strokes]
    ends = shapely.union_all([shapely.get_point(line, end) for line in lines for end in (0, -1)])
    frame = shapely.box(0, 0, 1, 1)
    for lower, upper in shapely.STRtree(lines).query(lines, predicate="crosses").T:
        for point in shapely.get_parts(lines[lower].intersection(lines[upper])) if lower < upper else ():
            if point.geom_type != "Point" or not frame.contains(point) or ends.distance(point) < _CLEAR:
                continue
            middle, reaches = lines[upper].project(point), np.linspace(_GAP, _NEAR, 12)
            sides = shapely.line_interpolate_point(
                lines[upper], np.maximum(middle + np.outer([-1, 1], reaches), 0)
            )
            gaps = shapely.distance(sides, lines[lower])
            if gaps.max(axis=1).min() > _APART:
                before, after = (
                    min(reaches[np.append(own[:-1] >= _GAP, True).argmax()], _LONGEST) for own in gaps
                )
                x, y = np.array(substring(lines[upper], max(middle - before, 0), middle + after).coords).T
                yield strokes[upper], across.value(x), up.value(y)

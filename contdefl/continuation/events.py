"""Find and locate the folds and branch points between two points of a curve.

Where an eigenvalue of J passes zero, the response J^-1 load goes through infinity and turns round. That
shows double eigenvalues too, which leave the sign of det J alone. It is a fold if the parameter turns back
there. A turn with no such passage is the side of a pitchfork.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import PRECISION, Curve, CurvePoint
from contdefl.roots.predictor import ALIGNED

ONE_MODE = 0.95  # a cosine this near to 1 or -1 says that one mode rules the response
BRACKET = 1 / 40  # cuts are made this share of the arc to each side of the estimate
GAIN = 100  # so each estimate's error is far less than its change from the last one
PITCHFORK_PRECISION = 1e-12  # the Jacobian has to be right to well within its vanishing eigenvalue
DEPTH = 24
NARROW = 2e-3  # of the solution's size
SMALLEST_GAP = 2e-5  # curves that come closer than this are taken to cross
ROUGHLY = 1e-6  # good enough for `converged`, where rounding stops the narrowing early


class SpecialPoint(NamedTuple):
    is_fold: bool
    turns: bool  # the curve turns back here
    z: Floats
    beside: CurvePoint  # the nearest regular point
    converged: bool
    broken: bool = False  # the arc is none: its ends lie on two curves that only come close


def special_points(curve: Curve, a: CurvePoint, b: CurvePoint, tolerance: float) -> list[SpecialPoint]:
    """In the order met."""
    return [] if is_quiet(curve, a, b) else _narrow(curve, a, b, max(tolerance, 1e-12), _Progress())


def is_quiet(curve: Curve, a: CurvePoint, b: CurvePoint) -> bool:
    return (
        a.rises == b.rises and a.signature == b.signature and curve.cosine(a.response, b.response) > ALIGNED
    )


class _Progress(NamedTuple):
    depth: int = 0
    estimate: Floats | None = None
    change: float = np.inf  # from the estimate before that


def _narrow(
    curve: Curve, a: CurvePoint, b: CurvePoint, tolerance: float, last: _Progress
) -> list[SpecialPoint]:
    """Cut the arc on both sides of the estimate if it seems to hold one point, and in the middle if not."""
    turns, cosine = a.rises != b.rises, curve.cosine(a.response, b.response)
    passes, pitchfork = cosine < -ONE_MODE, turns and cosine > ALIGNED and a.signature == b.signature
    if not turns and cosine > ONE_MODE and last.depth >= DEPTH // 2:
        return []  # only the count of unstable modes changes: a complex pair crosses, and no branch begins

    single = passes or pitchfork
    share = _estimate(curve, a, b, turns) if single else 0.5
    z = curve.between(a, b, share)
    change = _change(curve, z, last.estimate, pitchfork)
    found = SpecialPoint(turns and not pitchfork, turns, z, a if share < 0.5 else b, converged=True)
    width = curve.relative(b.z - a.z, z)
    if single and change <= GAIN * tolerance and (turns or width <= 10 * SMALLEST_GAP):
        return [found]

    cuts = [cut for cut in (share - BRACKET, share + BRACKET) if 0 < cut < 1] if single else [0.5]
    points = points_at(curve, a, b, cuts, pitchfork) if last.depth < DEPTH else None
    arcs = [arc for arc in pairwise([a, *(points or ()), b]) if not is_quiet(curve, *arc)]
    # In a narrow arc, estimates that stop improving, or more points than one, are the work of rounding.
    is_noise = width < NARROW and last.estimate is not None
    is_noise &= len(arcs) > 1 or change > last.change / 2
    if points is None or is_noise:
        happened = passes or turns or a.signature[0] != b.signature[0]
        broken = points is None and width > (NARROW if pitchfork else SMALLEST_GAP)
        converged = not broken and min(change, last.change) <= GAIN * ROUGHLY
        return [found._replace(converged=converged, broken=broken)] if happened else []
    progress = (
        _Progress(last.depth + 1, z, change) if single and len(arcs) == 1 else _Progress(last.depth + 1)
    )
    return [special for arc in arcs for special in _narrow(curve, *arc, tolerance, progress)]


def _change(curve: Curve, z: Floats, earlier: Floats | None, pitchfork: bool) -> float:
    if earlier is None:
        return np.inf
    change = curve.relative(z - earlier, z)
    # On the side of a pitchfork J is doubly singular, so x cannot be narrowed down as far as the parameter.
    return max(change**2, abs(z[-1] - earlier[-1]) / curve.range_at(z) / GAIN) if pitchfork else change


def _estimate(curve: Curve, a: CurvePoint, b: CurvePoint, turns: bool) -> float:
    """Where a test function, which is nearly linear along the arc, is zero."""
    if turns:
        at_a, at_b = (abs(curve.unit(point.tangent)[-1]) for point in (a, b))
    else:
        at_a, at_b = (1 / curve.length(point.response) for point in (a, b))
    return float(at_a / (at_a + at_b))


def points_at(
    curve: Curve, a: CurvePoint, b: CurvePoint, cuts: list[float], pitchfork: bool = False
) -> list[CurvePoint] | None:
    """Points at these shares of the arc, or None if one cannot be told from a branch that crosses."""
    chord, points = b.z - a.z, []
    for cut in cuts:
        guess = curve.between(a, b, cut)
        point = curve.corrected(guess, chord, precision=PITCHFORK_PRECISION if pitchfork else PRECISION)
        if point is None or curve.cosine(point.tangent, chord) < 0.9:
            return None
        if curve.length(point.z - guess) > 0.2 * curve.length(chord):
            return None
        points.append(point)
    return points

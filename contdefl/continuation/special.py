"""Find and locate the folds and branch points between two stations of a curve.

Where an eigenvalue of J passes zero, the response J^-1 load goes through infinity and turns round. That
shows double eigenvalues too, which leave the sign of det J alone. It is a fold if the parameter turns back
there. A turn with no such passage is the side of a pitchfork.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import Curve, Station

ALIGNED = 0.8  # the cosine between responses, above which no eigenvalue has passed zero
ONE_MODE = 0.95  # a cosine this near to 1 or -1 says that one mode rules the response
BRACKET = 1 / 40  # cuts are made this share of the arc to each side of the estimate
GAIN = 100  # so each estimate's error is far less than its change from the last one
PRECISION = 1e-12  # the Jacobian has to be right to well within its vanishing eigenvalue
DEPTH = 24
NARROW = 0.02  # of the solution's size
ROUGHLY = 1e-6  # good enough for `converged`, where rounding stops the narrowing early


class Special(NamedTuple):
    is_fold: bool
    turns: bool  # the curve turns back here
    z: Floats
    beside: Station  # the nearest regular station
    converged: bool


def special_points(curve: Curve, a: Station, b: Station, tolerance: float) -> list[Special]:
    """In the order met."""
    return _narrow(curve, a, b, max(tolerance, 1e-12), None, np.inf, 0)


def is_quiet(curve: Curve, a: Station, b: Station) -> bool:
    return (
        a.rises == b.rises and a.signature == b.signature and curve.cosine(a.response, b.response) > ALIGNED
    )


def _narrow(
    curve: Curve,
    a: Station,
    b: Station,
    tolerance: float,
    earlier: Floats | None,
    last_change: float,
    depth: int,
) -> list[Special]:
    if is_quiet(curve, a, b):
        return []
    turns, cosine = a.rises != b.rises, curve.cosine(a.response, b.response)
    passes, pitchfork = cosine < -ONE_MODE, turns and cosine > ALIGNED and a.signature == b.signature
    if not turns and cosine > ONE_MODE and depth >= DEPTH // 2:
        return []  # only the count of unstable modes changes: a complex pair crosses, and no branch begins

    share = _estimate(curve, a, b, turns) if passes or pitchfork else 0.5
    z = curve.between(a, b, share)
    change = np.inf if earlier is None else curve.relative(z - earlier, z)
    if pitchfork:  # the parameter is stationary there, so its estimates gain twice as many digits
        change = max(change**2, 0 if earlier is None else abs(z[-1] - earlier[-1]) / curve.range_at(z) / GAIN)
    found = Special(turns and not pitchfork, turns, z, a if share < 0.5 else b, converged=True)
    if (passes or pitchfork) and change <= GAIN * tolerance:
        return [found]

    cuts = (
        [cut for cut in (share - BRACKET, share + BRACKET) if 0 < cut < 1] if passes or pitchfork else [0.5]
    )
    stations = _stations(curve, a, b, cuts) if depth < DEPTH else None
    narrow = pitchfork and curve.relative(b.z - a.z, z) < NARROW
    if stations and narrow and any(curve.cosine(station.response, a.response) < 0 for station in stations):
        stations = None  # the eigenvalue is the square of the distance, and has drowned in rounding
    if stations is None:
        happened = passes or turns or a.signature[0] != b.signature[0]
        return [found._replace(converged=min(change, last_change) <= GAIN * ROUGHLY)] if happened else []
    estimate = z if passes or pitchfork else None
    return [
        special
        for left, right in zip([a, *stations], [*stations, b], strict=True)
        for special in _narrow(curve, left, right, tolerance, estimate, change, depth + 1)
    ]


def _estimate(curve: Curve, a: Station, b: Station, turns: bool) -> float:
    """Where a test function, which is nearly linear along the arc, is zero."""
    if turns:
        at_a, at_b = (abs(curve.unit(station.direction)[-1]) for station in (a, b))
    else:
        at_a, at_b = (1 / curve.length(station.response) for station in (a, b))
    return float(at_a / (at_a + at_b))


def _stations(curve: Curve, a: Station, b: Station, cuts: list[float]) -> list[Station] | None:
    """Stations at these shares of the arc, or None if one cannot be told from a branch that crosses."""
    chord, stations = b.z - a.z, []
    for cut in cuts:
        guess = curve.between(a, b, cut)
        station = curve.station(guess, chord, precision=PRECISION)
        if station is None or curve.cosine(station.direction, chord) < 0.9:
            return None
        if curve.length(station.z - guess) > 0.2 * curve.length(chord):
            return None
        stations.append(station)
    return stations

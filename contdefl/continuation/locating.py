"""The special points of one step, located again in finer spaces until they stay put."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.continuation.escape import Escape
from contdefl.continuation.events import SpecialPoint, special_points
from contdefl.continuation.resolution import REFINEMENTS, Refiner


class Event(NamedTuple):
    """What a path notes on its way: a regular point, a special one, or the last point before an escape."""

    curve: Curve
    z: Floats
    what: CurvePoint | SpecialPoint | Escape


def located(curve: Curve, a: CurvePoint, b: CurvePoint, refiner: Refiner) -> list[Event] | None:
    """None if the next finer space does not have them."""
    found, stays = special_points(curve, a, b, refiner.tolerance), False
    if not found or any(point.broken for point in found):
        return [Event(curve, point.z, point) for point in found]
    if all(point.is_fold for point in found):
        return [_located_fold(curve, fold, refiner) for fold in found]
    for number in range(REFINEMENTS):
        if (finer := refiner.better(curve, *(point.beside for point in found), a, b)) is None:
            break
        first, last = finer.take_over(a, curve), finer.take_over(b, curve)
        again = special_points(finer, first, last, refiner.tolerance) if first and last else []
        if not (first and last) or [point.is_fold for point in again] != [point.is_fold for point in found]:
            if number:
                break
            return None
        stays = all(_stays(curve, old.z, new.z, refiner) for old, new in zip(found, again, strict=True))
        curve, a, b, found = finer, first, last, again
        if stays:
            break
    return [Event(curve, point.z, point._replace(converged=point.converged and stays)) for point in found]


def _located_fold(curve: Curve, fold: SpecialPoint, refiner: Refiner) -> Event:
    """The parameter is stationary at a fold, so a finer curve's point beside it has the finer value."""
    point, stays = replace(fold.beside, z=fold.z), False
    for _ in range(REFINEMENTS):
        if (
            stays
            or not (finer := refiner.better(curve, point))
            or not (moved := finer.take_over(point, curve))
        ):
            break
        curve, point, stays = finer, moved, _stays(curve, point.z, moved.z, refiner)
    return Event(curve, point.z, fold._replace(z=point.z, beside=point, converged=fold.converged and stays))


def _stays(curve: Curve, old: Floats, new: Floats, refiner: Refiner) -> bool:
    return bool(np.abs(new[-1] - old[-1]) <= 10 * refiner.tolerance * curve.range_at(new))

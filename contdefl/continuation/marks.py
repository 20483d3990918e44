"""The places that a walk notes, and the refinement of those that are special."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import Curve, Station
from contdefl.continuation.escape import Escape
from contdefl.continuation.resolution import Refiner
from contdefl.continuation.special import Special, special_points


class Mark(NamedTuple):
    """A place on the way: a station, a special point, or the last station before an escape."""

    curve: Curve
    z: Floats
    what: Station | Special | Escape


def refined_specials(curve: Curve, a: Station, b: Station, refiner: Refiner) -> list[Mark] | None:
    """The special points of one step, located again at finer resolutions until they stay put.

    None if the next resolution does not have them.
    """
    tolerance = refiner.tolerance
    found, stays = special_points(curve, a, b, tolerance), False
    if any(point.broken for point in found):
        return [Mark(curve, point.z, point) for point in found]
    if found and all(point.is_fold for point in found):
        return [_refined_fold(curve, fold, refiner) for fold in found]
    for number, finer in enumerate(refiner.finer_curves(curve) if found else ()):
        first, last = finer.take_over(a, curve), finer.take_over(b, curve)
        again = special_points(finer, first, last, tolerance) if first and last else []
        if not (first and last) or [point.is_fold for point in again] != [point.is_fold for point in found]:
            if number:
                break
            return None
        old, new = (np.array([point.z[-1] for point in points]) for points in (found, again))
        curve, a, b, found = finer, first, last, again
        if stays := bool((np.abs(new - old) <= 10 * tolerance * np.maximum(1, np.abs(new))).all()):
            break
    return [Mark(curve, point.z, point._replace(converged=point.converged and stays)) for point in found]


def _refined_fold(curve: Curve, fold: Special, refiner: Refiner) -> Mark:
    """The parameter is stationary at a fold, so a finer curve's point beside it has the finer value."""
    station, stays = replace(fold.beside, z=fold.z), False
    for finer in refiner.finer_curves(curve):
        if (moved := finer.take_over(station, curve)) is None:
            break
        stays = abs(moved.value - station.value) <= 10 * refiner.tolerance * max(1, abs(moved.value))
        curve, station = finer, moved
        if stays:
            break
    return Mark(
        curve, station.z, fold._replace(z=station.z, beside=station, converged=fold.converged and stays)
    )

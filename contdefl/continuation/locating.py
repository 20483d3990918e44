"""The special points of one step, located again in finer spaces until they stay put."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.continuation.escape import Escape
from contdefl.continuation.events import SpecialPoint, special_points
from contdefl.continuation.resolution import REFINEMENTS, Refiner
from contdefl.stability.spectrum import Spectrum

SECANT = 1e-3  # in the curve's units


class Hopf(NamedTuple):
    frequency: float
    collides: bool  # two pairs meet on the imaginary axis, as they do without damping
    converged: bool


class Event(NamedTuple):
    """What a path notes on its way: a regular point, a special one, or the last point before an escape."""

    curve: Curve
    z: Floats
    what: CurvePoint | SpecialPoint | Hopf | Escape
    spectrum: Spectrum | None = None  # where the problem has time derivatives


def located(curve: Curve, a: CurvePoint, b: CurvePoint, refiner: Refiner) -> list[Event] | None:
    """None if the next finer space does not have them."""
    found, has_stayed = special_points(curve, a, b, refiner.tolerance), False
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
        has_stayed = all(stays(curve, old.z, new.z, refiner) for old, new in zip(found, again, strict=True))
        curve, a, b, found = finer, first, last, again
        if has_stayed:
            break
    return [
        Event(curve, point.z, point._replace(converged=point.converged and has_stayed)) for point in found
    ]


def _located_fold(curve: Curve, fold: SpecialPoint, refiner: Refiner) -> Event:
    """The parameter is stationary at a fold, so a finer curve's point beside it has the finer value."""
    point, has_stayed = replace(fold.beside, z=fold.z), False
    for _ in range(REFINEMENTS):
        finer = None if has_stayed else refiner.better(curve, point)
        if not (finer and (moved := finer.take_over(point, curve))):
            break
        moved = _nearer_the_fold(finer, moved, refiner.tolerance) or moved
        curve, point, has_stayed = finer, moved, stays(curve, point.z, moved.z, refiner)
    converged = has_stayed and (fold.converged or _is_level(curve, point, refiner.tolerance))
    return Event(curve, point.z, fold._replace(z=point.z, beside=point, converged=converged))


def _nearer_the_fold(curve: Curve, point: CurvePoint, tolerance: float) -> CurvePoint | None:
    """A secant step on the parameter's slope."""
    unit = curve.unit(point.tangent)
    if _is_level(curve, point, tolerance) or not (other := curve.corrected(point.z + SECANT * unit, unit)):
        return None
    step = SECANT * unit[-1] / (unit[-1] - curve.unit(other.tangent)[-1])
    return curve.corrected(point.z + step * unit, unit) if abs(step) < 100 * SECANT else None


def _is_level(curve: Curve, point: CurvePoint, tolerance: float) -> bool:
    """The parameter misses its extreme by about the square of its slope."""
    return bool((curve.unit(point.tangent)[-1] / curve.span) ** 2 <= tolerance)


def without_ripples(events: list[Event], refiner: Refiner) -> list[Event]:
    """Drops each two successive folds between which the parameter moves by less than its error."""
    kept: list[Event] = []
    folds: list[int] = []  # since the last special point of another kind
    for event in events:
        if isinstance(event.what, SpecialPoint) and not event.what.is_fold:
            folds.clear()
        elif isinstance(event.what, SpecialPoint):
            if folds and stays(event.curve, kept[folds[-1]].z, event.z, refiner):
                del kept[folds.pop()]
                continue
            folds.append(len(kept))
        kept.append(event)
    return kept


def stays(curve: Curve, old: Floats, new: Floats, refiner: Refiner) -> bool:
    return bool(np.abs(new[-1] - old[-1]) <= 10 * refiner.tolerance * curve.range_at(new))

"""Locate the complex pairs that cross the imaginary axis within one step of a path.

If n modes are unstable on the one side, a crossing is where the real part of the (n + 1)-th rightmost
eigenvalue is zero. So a neutral saddle, where nothing crosses, never comes into question.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.continuation.events import points_at
from contdefl.continuation.locating import Event, Hopf, stays
from contdefl.continuation.resolution import REFINEMENTS, Refiner
from contdefl.roots.bracket import root_between
from contdefl.spectral.metric import scales_of
from contdefl.stability.analyser import Analyser
from contdefl.stability.spectrum import Spectrum

ON_THE_AXIS = 1e-4  # the real part of an eigenvalue that has crossed, as a share of its frequency
# Without damping two pairs meet on the axis, and part as the square root. This share of the frequency is far
# above their rounding errors, and is reached about 1e-12 beyond the collision.
PARTED = 1e-6
SAME = 1e-6  # of the step and of the frequency, for the pairs that a symmetry doubles


class Step(NamedTuple):
    """One step of a path."""

    curve: Curve
    a: CurvePoint
    b: CurvePoint

    def at(self, share: float) -> CurvePoint | None:
        if share in (0, 1):
            return self.b if share else self.a
        points = points_at(self.curve, self.a, self.b, [share])
        return points[0] if points else None

    def share_of(self, event: Event) -> float:
        curve, chord = self.curve, self.b.z - self.a.z
        z = np.append(curve.space.project(event.curve.expansion(event.z))[0], event.z[-1])
        return float(np.clip(curve.dot(z - self.a.z, chord) / curve.dot(chord, chord), 0, 1))

    def on(self, finer: Curve | None) -> Step | None:
        a, b = (finer and finer.take_over(point, self.curve) for point in (self.a, self.b))
        return Step(finer, a, b) if finer and a and b else None


class _Crossing(NamedTuple):
    share: float
    point: CurvePoint
    spectrum: Spectrum
    value: complex
    collides: bool = False


class Crossings:
    """Those between two sides, each an index and a share of the step."""

    def __init__(
        self, analyser: Analyser, step: Step, stable: tuple[int, float], unstable: tuple[int, float]
    ) -> None:
        self._step, self._shares = step, (stable[1], unstable[1])
        self._ranks, self._analyser = range(stable[0], unstable[0], 2), analyser.wanting(unstable[0] + 2)

    def located(self, refiner: Refiner) -> list[tuple[float, Event]] | None:
        """Each with its share of the step; None if one of them is real."""
        found: list[tuple[_Crossing, Event]] = []
        for rank in self._ranks:
            crossing = self._crossing(self._step, rank, refiner.tolerance)
            if crossing is None or not (crossing.collides or _is_on_the_axis(crossing.value)):
                return None
            if not any(_is_same(crossing, earlier) for earlier, _ in found):
                found.append((crossing, self._refined(crossing, rank, refiner)))
        return [(crossing.share, event) for crossing, event in found]

    def _refined(self, crossing: _Crossing, rank: int, refiner: Refiner) -> Event:
        step, converged = self._step, False
        for _ in range(REFINEMENTS):
            finer = None if converged else step.on(refiner.better(step.curve, crossing.point, step.a, step.b))
            if not (finer and (again := self._crossing(finer, rank, refiner.tolerance))):
                break
            converged = stays(step.curve, crossing.point.z, again.point.z, refiner)
            step, crossing = finer, again
        errors = np.maximum(crossing.spectrum.errors, 2 * abs(crossing.value.real))
        spectrum = replace(
            crossing.spectrum, index=int((crossing.spectrum.values.real > errors).sum()), errors=errors
        )
        return Event(
            step.curve,
            crossing.point.z,
            Hopf(abs(crossing.value.imag), crossing.collides, converged),
            spectrum,
        )

    def _crossing(self, step: Step, rank: int, tolerance: float) -> _Crossing | None:
        return _Eigenvalue(self._analyser, step, rank, tolerance).crossing(*self._shares)


class _Eigenvalue:
    """The one of a given rank from the right, along a step."""

    def __init__(self, analyser: Analyser, step: Step, rank: int, tolerance: float) -> None:
        self._analyser, self._step, self._rank, self._tolerance = analyser, step, rank, tolerance
        self._seen: dict[float, _Crossing | None] = {}

    def crossing(self, start: float, end: float) -> _Crossing | None:
        """Between the share at which it is stable and that at which it is not."""
        stable, unstable = self._at(start), self._at(end)
        if unstable is None:
            return None
        if stable and is_undamped(stable.spectrum) and unstable.value.imag:
            return self._leaving_the_axis(stable, unstable)
        if stable and stable.value.real >= 0:  # it is on the axis there, to within its error
            return stable
        return self._reaching(0.0, start, unstable)

    def _leaving_the_axis(self, undamped: _Crossing, unstable: _Crossing) -> _Crossing | None:
        """Without damping all real parts are rounding, and their order says nothing."""
        floor = PARTED * abs(unstable.value)
        if undamped.value.real >= floor:
            return undamped
        if (level := self._reaching(floor, undamped.share, unstable)) is None:
            return None
        parted = (each for each in self._seen.values() if each and each.value.real >= floor)
        nearest = min(parted, key=lambda each: abs(each.share - level.share))
        if _is_conservative(unstable):
            return nearest._replace(collides=True) if nearest.value.imag else None
        halfway = self._at((undamped.share + level.share) / 2)
        if halfway is None or halfway.value.real <= 0:
            return halfway and self._reaching(0.0, halfway.share, unstable)
        values = undamped.spectrum.values  # the least damping makes it grow
        return undamped._replace(value=complex(values[np.abs(values - nearest.value).argmin()]))

    def _reaching(self, floor: float, start: float, unstable: _Crossing) -> _Crossing | None:
        def excess(share: float) -> float:
            """On a half-line the eigenvalue may sink into the continuous spectrum, on the stable side."""
            return there.value.real - floor if (there := self._at(share)) else -abs(unstable.value)

        share = root_between(excess, start, unstable.share, self._tolerance)
        return None if share is None else self._at(share)

    def _at(self, share: float) -> _Crossing | None:
        if share not in self._seen:
            self._seen[share] = self._evaluated(share)
        return self._seen[share]

    def _evaluated(self, share: float) -> _Crossing | None:
        if (point := self._step.at(share)) is None:
            return None
        spectrum, rank = spectrum_at(self._analyser, self._step.curve, point.z), self._rank
        values = spectrum.values[np.argsort(-spectrum.values.real, kind="stable")]
        values = values[values != 0]  # a circle's own, which crosses nothing
        return _Crossing(share, point, spectrum, complex(values[rank])) if rank < len(values) else None


def spectrum_at(analyser: Analyser, curve: Curve, z: Floats, *, is_singular: bool = False) -> Spectrum:
    solution = curve.expansion(z)
    return analyser.spectrum(solution, scales_of(solution, curve.units)[0], is_singular=is_singular)


def is_undamped(spectrum: Spectrum) -> bool:
    """Whether more than one frequency lies on the imaginary axis."""
    values, errors = spectrum.values, spectrum.errors
    frequencies = values.imag[(np.abs(values.real) <= errors) & (values.imag > errors)]
    return bool(len(frequencies) and np.ptp(frequencies) > ON_THE_AXIS * frequencies.max())


def _is_conservative(crossing: _Crossing) -> bool:
    """Past a collision the other modes stay on the axis, and the one that grows has a mirror image."""
    values, errors = crossing.spectrum.values, crossing.spectrum.errors
    gaps = np.minimum(np.abs(values.real), np.abs(values + crossing.value.conjugate()) / 2)
    return bool(((gaps <= errors) & (values.imag != 0)).any())


def _is_on_the_axis(value: complex) -> bool:
    return abs(value.real) < ON_THE_AXIS * abs(value.imag)


def _is_same(a: _Crossing, b: _Crossing) -> bool:
    return abs(a.share - b.share) < SAME and abs(abs(a.value.imag) - abs(b.value.imag)) < SAME * abs(a.value)

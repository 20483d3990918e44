"""Watch the index along a path, for the Hopf points at which it changes.

The stations of a step are its two ends, and the folds and branch points between them. At those the zero
eigenvalues may count either way. Where two neighbouring stations disagree, an eigenvalue has crossed the
imaginary axis between them.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contdefl.continuation.crossings import ON_THE_AXIS, Crossings, Step, is_undamped, spectrum_at
from contdefl.continuation.locating import Event, Hopf
from contdefl.continuation.resolution import Refiner
from contdefl.roots.system import NO_INDEX
from contdefl.stability.analyser import Analyser
from contdefl.stability.spectrum import Spectrum

HALVINGS = 16  # towards a fold or a branch point; a Hopf point that is nearer still is taken to lie on it


class _Station(NamedTuple):
    share: float  # of the step
    spectrum: Spectrum
    special: Event | None = None


class HopfWatch:
    """For one path. `spectrum` is that of its latest point.

    It lapses for good in a space of more than `largest` entries.
    """

    def __init__(self, analyser: Analyser, index: int, largest: float = np.inf) -> None:
        self._sharp, self._rough, self._largest = analyser, analyser.counting(), largest
        self.spectrum, self.has_lapsed = Spectrum(index), False

    def passed(
        self, step: Step, specials: list[Event], refiner: Refiner, *, must_go_on: bool
    ) -> list[Event] | None:
        """The step's special points in the order met, with their spectra and with the Hopf points among them.

        None if a real eigenvalue crosses unseen, as two do that undo each other's sign.
        """
        if self.has_lapsed or step.curve.space.size > self._largest:
            self.spectrum, self.has_lapsed = Spectrum(NO_INDEX), True
            return specials
        inner = [self._station(step, event) for event in specials]
        placed = [(each.share, each.special) for each in inner if each.special]
        end, shared = _Station(1.0, spectrum_at(self._rough, step.curve, step.b.z)), dict[float, _Station]()
        for pair in pairwise([_Station(0.0, self.spectrum), *inner, end]):
            for a, b in self._brackets(step, *pair):
                if a.special or b.special:
                    shared |= {each.share: each for each in (a, b) if each.special}
                    continue
                sides = sorted((each.spectrum.index, each.share) for each in (a, b))
                found = Crossings(self._sharp, step, *sides).located(refiner)
                if found is None and not must_go_on:
                    return None
                placed += found or []
        placed += [(share, event) for share, each in shared.items() for event in _hopf_points_on(each)]
        self.spectrum = end.spectrum
        return [event for _, event in sorted(placed, key=lambda pair: pair[0])]

    def _station(self, step: Step, special: Event) -> _Station:
        spectrum = spectrum_at(self._sharp, special.curve, special.z, is_singular=True)
        return _Station(step.share_of(special), spectrum, special._replace(spectrum=spectrum))

    def _brackets(
        self, step: Step, a: _Station, b: _Station, depth: int = 0
    ) -> list[tuple[_Station, _Station]]:
        """Pairs that disagree, of regular stations wherever there is room for them."""
        if _agree(a.spectrum, b.spectrum):
            return []
        share = (a.share + b.share) / 2
        if not (a.special or b.special) or depth == HALVINGS or (point := step.at(share)) is None:
            return [(a, b)]
        middle = _Station(share, spectrum_at(self._rough, step.curve, point.z))
        return self._brackets(step, a, middle, depth + 1) + self._brackets(step, middle, b, depth + 1)


def _agree(a: Spectrum, b: Spectrum) -> bool:
    return min(a.index, b.index) < 0 or (a.index <= b.index + b.zeros and b.index <= a.index + a.zeros)


def _hopf_points_on(station: _Station) -> Iterator[Event]:
    """Those that share a fold's or a branch point's place."""
    values, errors = station.spectrum.values, station.spectrum.errors
    is_critical = (np.abs(values.real) < ON_THE_AXIS * values.imag) & (np.abs(values) > errors)
    if station.special and not is_undamped(station.spectrum):
        for value, error in zip(values[is_critical], errors[is_critical], strict=True):
            yield station.special._replace(
                what=Hopf(float(value.imag), False, bool(abs(value.real) <= error))
            )

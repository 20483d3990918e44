"""Which eigenvalues of a trial matter, which of those have settled, and what they add up to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.stability.spectrum import NoIndex, Spectrum
from contdefl.stability.trial import SAFETY, Trial

BELIEVED = 1e-5  # an eigenvalue that misses the tolerance is still listed once it moves this little
RECOGNISED = 1e-2  # and one that clearly grows is counted once it moves this little
CUT_OFF = 1e-7  # the tolerance on an infinite domain, where the operator is far from normal
LEAST_MODES = 6  # a space with fewer says nothing of the rest
ZERO = 1e-4  # of the scale, at a singular solution


@dataclass(frozen=True, eq=False)
class Selection:
    trial: Trial
    count: int
    tolerance: float
    limit: float  # of the growth of short waves

    @cached_property
    def order(self) -> Ints:
        """Rightmost first. On one vertical line the lowest frequency leads, and the positive one of a pair.

        Where short waves grow as fast as these, there may be no rightmost. Then the smoothest modes must do.
        """
        trial, values = self.trial, self.trial.values
        order = np.lexsort((-values.imag, 10 * self.tolerance * np.abs(values) - values.real))
        if not len(order) or self.limit < values.real[order[: self.count]].min(initial=0):
            return order
        wavenumbers = trial.wavenumbers()
        is_smooth = wavenumbers <= (1 + BELIEVED) * np.sort(wavenumbers)[: self.count + LEAST_MODES].max()
        return order[(is_smooth | trial.grows)[order]]

    @cached_property
    def _leading(self) -> Ints:
        """Those that are asked for, and those that may be unstable."""
        may_grow = self.trial.values.real + SAFETY * self.trial.moved > 0
        return self.order[(np.arange(len(self.order)) < self.count) | may_grow[self.order]]

    @property
    def boundary(self) -> float:
        """No mode that matters decays faster than this."""
        return float(self.trial.values.real[self.order[: self.count]].min(initial=0))

    @property
    def shift(self) -> float:
        """Amid the sizes of the rightmost; 0 if there are none."""
        sizes = np.sort(np.abs(self.trial.values[self.order[: max(self.count, LEAST_MODES)]]))
        return 0.73 * float(sizes[len(sizes) // 2]) if len(sizes) else 0.0

    @cached_property
    def _wanted(self) -> Floats:
        """For each leading one, the movement that will do. One that is only counted needs just its sign."""
        trial, leading = self.trial, self._leading
        is_counted = (np.arange(len(leading)) >= self.count) & trial.grows[leading] & (self.limit < 0)
        tolerance = max(self.tolerance, CUT_OFF) if trial.drift.any() else self.tolerance
        return np.where(is_counted, RECOGNISED, tolerance) * trial.scale[leading]

    @cached_property
    def unsettled(self) -> Ints:
        """On this mesh. A finer one is no use to an eigenvalue that goes with the cut-off."""
        trial, leading = self.trial, self._leading
        return leading[(trial.moved[leading] > self._wanted) & ~trial.is_held_by_cutoff[leading]]

    @property
    def is_short_of_modes(self) -> bool:
        return len(self.trial) < max(self.count, LEAST_MODES) or bool(self.trial.grows.all())

    @property
    def needs_length(self) -> bool:
        """Whether the cut-off holds back one that grows, or is on its way to a limit."""
        trial, leading = self.trial, self._leading
        matters = np.logical_and.accumulate((trial.ignores_cutoff(RECOGNISED) | trial.grows)[leading])
        return bool(
            (matters & trial.is_held_by_cutoff[leading] & (trial.drift[leading] > self._wanted)).any()
        )

    @property
    def is_final(self) -> bool:
        return not (self.needs_length or self.is_short_of_modes or len(self.unsettled))

    def is_as_good_as(self, other: Selection) -> bool:
        """Where rounding has ended a neighbour's refinement, it would end this one's too."""
        is_comparable = self.count == other.count and not (other.is_final or self.never_ends)
        return is_comparable and self.digits > other.digits - 2 and self.spectrum(False).index >= 0

    @cached_property
    def digits(self) -> float:
        """That the leading ones have in all, of those that are wanted."""
        trial, leading = self.trial, self._leading
        drift = np.nan_to_num(trial.drift * trial.scale / trial.spacing)
        movement = np.maximum((trial.moved + drift)[leading], self._wanted)
        missing = min(len(trial) - max(self.count, LEAST_MODES), 0)
        return float(np.log10(trial.scale[leading] / movement).clip(0).sum()) + missing

    @property
    def never_ends(self) -> bool:
        """Whether unstable modes may go on past the mesh's reach, among waves that do not die away."""
        return self.limit >= 0 and bool(self.trial.grows[self.unsettled].any() or self.trial.grows.all())

    @cached_property
    def verified(self) -> Ints:
        """In order, up to the first that the mesh does not resolve."""
        trial, leading = self.trial, self._leading
        believed = trial.stays(max(BELIEVED, 10 * self.tolerance))[leading]
        is_gap = ~believed & ~trial.is_held_by_cutoff[leading]
        return leading[believed & (np.cumsum(is_gap) == 0)]

    def spectrum(self, is_singular: bool) -> Spectrum:
        trial, leading = self.trial, self._leading
        values, zeros = trial.values, self._zeros() & is_singular
        error = np.where(zeros, np.maximum(trial.error, np.abs(values)), trial.error)
        unstable = (values.real > error) & trial.stays(RECOGNISED)
        # Among waves that do not die away, it is only the error that has a sign.
        may_be_neutral = zeros | trial.stays(BELIEVED) | (~trial.grows & (self.limit >= 0))
        doubtful = leading[((values.real > 0) & ~unstable & ~may_be_neutral)[leading]]
        index = int(unstable[leading].sum())
        if (trial.grows & trial.is_held_by_cutoff)[doubtful].any():
            index = NoIndex.ENDLESS.value
        elif len(doubtful) or (self.never_ends and 0 < len(trial) == index):
            index = NoIndex.UNSETTLED.value
        return Spectrum(index, values[self.verified], error[self.verified], int(zeros.sum()))

    def _zeros(self) -> Bools:
        """Besides a circle's own."""
        values, scale = self.trial.values, self.trial.scale
        sizes = np.where(self.trial.target.are_neutral(values), np.inf, np.abs(values))
        return (sizes <= np.maximum(2 * sizes.min(initial=np.inf), ZERO * scale)) & (
            sizes < RECOGNISED * scale
        )

"""The rightmost eigenvalues of solutions, and the number of all the unstable ones.

The modes get a space of their own. It first resolves each wave that `dispersion` lets grow. Then it is
adapted to those smooth modes that matter and have not settled: the rightmost ones, and any that may be
unstable. The next solution along a branch starts from the same space, which mostly does at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import takewhile

import numpy as np

from contdefl.arrays import Complexes, Floats
from contdefl.problem.model import Model
from contdefl.problem.options import Options
from contdefl.spectral.circles import dimensions
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import distance, sizes
from contdefl.spectral.space import Space
from contdefl.stability.dispersion import Dispersion, dispersion_of
from contdefl.stability.pencil import Pencil, Target
from contdefl.stability.selection import LEAST_MODES, Selection
from contdefl.stability.spectrum import NoIndex, Spectrum
from contdefl.stability.state import as_state
from contdefl.stability.trial import Trial
from contdefl.verification.verified import Verified

FINEST = 1e-9  # no smaller movement is asked of an eigenvalue, as a share of its scale
ROUNDS, PATIENCE = 24, 2  # in all, and in a row without a gain
GAIN = 0.5  # digits
LENGTHENINGS = 3
EXTENSIONS = 4  # rounds that each bring more unstable modes, among waves that do not die away
GROWTH = 1.3  # of a space, where its modes do not say what it lacks
ROOM = 500  # entries that a space may gain for the sake of modes, beyond five times its first size
TERMS_PER_MODE = 3


def analyser_for(model: Model, options: Options) -> Analyser | None:
    """None if the problem has no time derivative."""
    return Analyser(model.linearised, options.eigenvalues, options.tolerance) if model.linearised else None


class Analyser:
    """For the solutions of one problem. `count` eigenvalues are wanted."""

    def __init__(self, linearised: Model, count: int, tolerance: float) -> None:
        self.count, self.tolerance = count, max(tolerance, FINEST)
        self._model, self._geometry = linearised, geometry_of(linearised)
        self._latest: Selection | None = None
        self._dispersion: Dispersion | None = None

    def wanting(self, count: int) -> Analyser:
        """One for at least so many, which starts from this one's space."""
        other = copy(self)
        other.count = max(self.count, int(count))
        return other

    def counting(self) -> Analyser:
        """One for the index, and at most the rightmost eigenvalue."""
        return Analyser(self._model, min(self.count, 1), self.tolerance)

    def analysed(self, solutions: Verified, while_index: int | None = None) -> Verified:
        """With their eigenvalues, and the index that these give; only as far as that is `while_index`."""
        every = (
            self.spectrum(each.expansion, each.scales[0], is_singular=not each.sign[0]) for each in solutions
        )
        return self.attached(
            solutions, list(takewhile(lambda each: while_index in (None, each.index), every))
        )

    def attached(self, solutions: Verified, spectra: Sequence[Spectrum]) -> Verified:
        return replace(
            solutions[: len(spectra)],
            index=np.array([each.index for each in spectra], np.int64),
            eigenvalues=np.array([each.listed(self.count) for each in spectra]).reshape(
                len(spectra), self.count, 3
            ),
        )

    def spectrum(self, solution: Expansion, scales: Floats, *, is_singular: bool = False) -> Spectrum:
        selection = self.selection(solution, scales)
        return selection.spectrum(is_singular) if isinstance(selection, Selection) else Spectrum(selection)

    def selection(self, solution: Expansion, scales: Floats) -> Selection | NoIndex:
        state = as_state(solution)
        with np.errstate(all="ignore"):
            self._dispersion = dispersion = dispersion_of(state, self._dispersion)
            if dispersion.is_ill_posed or dispersion.grows_pointwise:
                return NoIndex.ILL_POSED if dispersion.is_ill_posed else NoIndex.ENDLESS
            best = self._refined(state, scales, dispersion, int(dimensions(solution, scales[None])[0]))
        if best is None:
            return NoIndex.UNSETTLED
        self._latest = best
        return best

    def glance(self, solution: Expansion, scales: Floats) -> Complexes:
        """The smooth eigenvalues, unverified, of a solution beside the latest one; but not a circle's 0."""
        assert self._latest
        trial = self._latest.trial
        found = Pencil(trial.space, as_state(solution), scales).smooth_eigenpairs(trial.target)
        return found.values[~trial.target.are_neutral(found.values)] if found else np.empty(0, complex)

    def _refined(
        self, state: Expansion, scales: Floats, dispersion: Dispersion, circles: int
    ) -> Selection | None:
        before = self._latest if self._latest and self._holds(self._latest.trial, state, scales) else None
        space: Space | None = before.trial.space if before else self._first_space(state, scales)
        space = space and space.resolving(dispersion.waves(0.0))
        room, shift = 5 * (space.size if space else 0) + ROOM, (before and before.shift) or dispersion.slowest
        target = Target(
            shift, max(self.count, LEAST_MODES), dispersion.fastest, dispersion.limit >= 0, circles
        )
        best, stalls, extensions, lengthenings = None, 0, 0, 0
        for number in range(ROUNDS):
            trial = Trial.of(space, state, scales, target) if space and space.size <= room else None
            if trial is None:
                break
            latest = Selection(trial, self.count, self.tolerance, dispersion.limit)
            target = target._replace(shift=latest.shift or target.shift)
            sharper = trial.space.resolving(dispersion.waves(latest.boundary))
            if sharper and sharper is not trial.space and sharper.size <= room and number < ROUNDS // 2:
                space, best = sharper, None
                continue
            if latest.is_final or (before and not number and latest.is_as_good_as(before)):
                return latest
            extensions += bool(best and latest.never_ends and trial.grows.sum() > best.trial.grows.sum())
            if extensions >= EXTENSIONS:
                return None
            gains = best is None or latest.digits > best.digits + GAIN
            best, stalls = (latest, 0) if gains else (best, stalls + 1)
            if latest.needs_length and lengthenings < LENGTHENINGS and not stalls:
                space, lengthenings = trial.space.longer(), lengthenings + 1
            elif stalls < PATIENCE and (latest.is_short_of_modes or len(latest.unsettled)):
                space = self._finer(latest if gains else best or latest, is_slow=number > 1 or stalls > 0)
            else:
                break
        return None if best and extensions and best.never_ends else best

    def _finer(self, latest: Selection, is_slow: bool) -> Space | None:
        """Smooth modes need higher degrees. Where those have not done, a mode has a layer or a pole."""
        trial, space = latest.trial, latest.trial.space
        if is_slow and len(latest.unsettled):
            pencil, chosen = trial.pencil, latest.unsettled
            modes = pencil.modes(trial.vectors[chosen])
            heights = (sizes(modes) / pencil.scales).max(axis=1).reshape(2, -1).max(axis=0)
            excess = trial.moved[chosen] / (self.tolerance * trial.scale[chosen])
            shares = np.maximum(pencil.defects(trial.vectors[chosen]) / (10 * excess**0.5), 1e-13)
            allowed = np.append(self.tolerance / 100, np.tile(shares * heights, 2))[:, None] * pencil.scales
            adapted = space.adapted(Expansion.join([pencil.base, modes]), allowed, pencil.scales)
            if adapted and adapted.size > space.size:
                return adapted
        return grown(space, (GROWTH if latest.is_short_of_modes or latest.never_ends else 1) * space.size + 1)

    def _first_space(self, state: Expansion, scales: Floats) -> Space:
        space = self._geometry.space_for(state)
        if not space.fits(state, scales[None])[0]:  # a time derivative's coefficient may jump
            space = space.adapted(state, self.tolerance * scales[None], scales) or space
        wanted = TERMS_PER_MODE * (self.count + space.gap * len(state.model.unknowns))
        return grown(space, wanted) or space

    def _holds(self, trial: Trial, state: Expansion, scales: Floats) -> bool:
        """Whether the space of one state's modes resolves another state."""
        space, before = trial.space, trial.pencil.state
        if np.array_equal(before.breaks, state.breaks) and (state.degrees <= before.degrees).all():
            return bool(space.fits(space.expand(space.project(state), state.parameters), scales[None])[0])
        if None in state.model.domain[0] and (before.domain != state.domain).any():
            return False
        there = space.expand(space.project(state), state.parameters)
        return bool(
            distance(there, state, scales)[0] <= self.tolerance and space.fits(there, scales[None])[0]
        )


def grown(space: Space | None, size: float) -> Space | None:
    while space and space.size < size:
        space = space.finer()
    return space

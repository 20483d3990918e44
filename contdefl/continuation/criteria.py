"""The test functions whose zeros are the curves of folds, of branch points and of Hopf points."""

from itertools import combinations

import numpy as np

from contdefl.arrays import Complexes, Floats
from contdefl.continuation.crossings import PARTED, is_undamped
from contdefl.continuation.surface import Place, Root, Surface
from contdefl.spectral.metric import scales_of
from contdefl.stability.analyser import Analyser
from contdefl.stability.selection import Selection

PARALLEL = 0.99  # the cosine from which the branch runs along the null vector, as at a fold
NEAREST = 4  # eigenvalues, among which the pair is looked for
LINEAR = 0.05  # the most that the test may be at a place, as a share of what it is beside it


class Criterion:
    """Of a fold: the slope of the free parameter along the branch."""

    def value(self, surface: Surface, root: Root, along: Floats) -> float:
        return 1 / (surface.spans[root.free] * surface.dot(root.tangent, along))

    def accepts(self, surface: Surface, place: Place) -> bool:
        """Whether the curve goes on to this place. If so, the next is looked for from there."""
        return True

    def squared_frequency(self, surface: Surface, y: Floats) -> float:
        return np.nan


class BranchPointCriterion(Criterion):
    """The reciprocal of the response, along the null vector of the latest place."""

    def __init__(self, null: Floats) -> None:
        self._null = null

    def value(self, surface: Surface, root: Root, along: Floats) -> float:
        if len(self._null) != len(root.y):  # the space has changed
            self._null = surface.unit(root.response)
        return 1 / surface.dot(root.response, self._null)

    def accepts(self, surface: Surface, place: Place) -> bool:
        """Where the other parameter breaks the symmetry, there are only folds beside the branch point."""
        if abs(surface.cosine(place.along, place.beside.response)) >= PARALLEL:
            return False
        self._null = surface.unit(place.beside.response)
        return True


class HopfCriterion(Criterion):
    """The sum of the two eigenvalues that cross. Their product is the square of the frequency.

    Both are smooth through a Bogdanov-Takens point, past which the two are real. Where two pairs `collide`
    on the imaginary axis, the test is the square of their distance.
    """

    def __init__(self, analyser: Analyser, frequency: float, collides: bool) -> None:
        self._analyser, self._square, self._collides = analyser, frequency**2, collides

    def value(self, surface: Surface, root: Root, along: Floats) -> float:
        return self._test(*self._pair(surface, root.y))

    def accepts(self, surface: Surface, place: Place) -> bool:
        """Each test holds only on its own side of the border between damped and undamped dynamics."""
        first, second = self._pair(surface, place.y)
        if not abs(self._test(first, second)) <= LINEAR * abs(self.value(surface, place.beside, place.along)):
            return False
        self._square, selection = self._product(first, second), self.prepare(surface, place.y)
        if selection and self._collides:
            return bool(abs((first + second).real) < PARTED * abs(first + second))
        return bool(selection and not is_undamped(selection.spectrum(False)))

    def prepare(self, surface: Surface, y: Floats) -> Selection | None:
        """Finds a space for the modes."""
        solution = surface.expansion(y)
        selection = self._analyser.selection(solution, scales_of(solution, surface.units)[0])
        return selection if isinstance(selection, Selection) else None

    def squared_frequency(self, surface: Surface, y: Floats) -> float:
        return self._product(*self._pair(surface, y))

    def _test(self, first: complex, second: complex) -> float:
        return float(((first - second) ** 2 if self._collides else first + second).real)

    def _product(self, first: complex, second: complex) -> float:
        return float((first * second).real * (-1 if self._collides else 1))

    def _pair(self, surface: Surface, y: Floats) -> Complexes:
        solution, expected = surface.expansion(y), np.sqrt(complex(-self._square))
        values = self._analyser.glance(solution, scales_of(solution, surface.units)[0])
        nearest = values[np.argsort(np.abs(values - expected), kind="stable")[:NEAREST]]
        if self._collides:
            return np.append(nearest, [np.nan, np.nan])[:2]
        pairs = [(each, each.conjugate()) for each in nearest if each.imag > 0]
        pairs += combinations(np.sort(nearest[nearest.imag == 0])[::-1], 2)
        return np.array(
            min(
                pairs,
                key=lambda pair: abs(pair[0] - expected) + abs(pair[1] + expected),
                default=[np.nan] * 2,
            )
        )

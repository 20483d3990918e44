"""Follow a curve of folds, branch points or Hopf points across one cell of a plane of two parameters.

At a cusp, the curve of folds stands still in both parameters and turns back. At a Bogdanov-Takens point, the
frequency of a curve of Hopf points falls to zero, and the curve ends.
"""

from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.arclength import CHEAP
from contdefl.continuation.criteria import Criterion
from contdefl.continuation.resolution import Refiner
from contdefl.continuation.surface import OFFSET, Place, Surface
from contdefl.roots.bracket import root_between
from contdefl.spectral.expansion import Expansion

LONGEST_STEP, SHORTEST_STEP = 0.1, 1e-6  # in the surface's units
STRAIGHT = 0.99  # the least cosine between a step and the tangent at either of its ends
SMOOTH, UNSEEN = 0.997, 1 / 8  # the same in the plane of the parameters, down to this share of the pace
MOST_WORK = 600  # steps that are cheap, or as dear as the first
ON_THE_SIDE = 1e-7  # of the parameter's unit; so is a special point that has converged
STILL = 1e-2  # the parameters' speed at a cusp, as a share of that at the ends of its step


class Meeting(Enum):
    CUSP = auto()
    BOGDANOV_TAKENS = auto()


class Cell(NamedTuple):
    bounds: Floats  # (2, 2): the low and high value of each parameter
    paces: Floats  # the longest step in each, for a curve that looks smooth


class Vertex(NamedTuple):
    solution: Expansion
    frequency: float
    meeting: Meeting | None = None
    converged: bool = True


def segment(
    surface: Surface, criterion: Criterion, start: Place, cell: Cell, tolerance: float
) -> list[Vertex]:
    """From the start, along its tangent, to a side of the cell or as far as it gets."""
    stepper = _Stepper(surface, criterion, start, cell, tolerance)
    while stepper.step():
        pass
    return stepper.vertices


class _Stepper:
    def __init__(
        self, surface: Surface, criterion: Criterion, start: Place, cell: Cell, tolerance: float
    ) -> None:
        self.surface, self.criterion, self.here, self.cell = surface, criterion, start, cell
        self.refiner = Refiner(start.beside.curve, start.beside.point, tolerance)
        self.step_length, self.work = LONGEST_STEP, 0.0
        self.step_cost = max(CHEAP, surface.space.cost)
        self.vertices = [self._vertex(start)]

    def step(self) -> bool:
        """Try one step, and say whether the curve goes on."""
        self.work += max(1, self.surface.space.cost / self.step_cost)
        if self.work > MOST_WORK or self.step_length < SHORTEST_STEP:
            return False
        here = self.here
        self.step_length = min(self.step_length, (self.cell.paces / np.abs(here.tangent[-2:])).min())
        landed = self._landing()
        there = landed or self._ahead(self.step_length)
        if not (there and self._follows(there)):
            return self._shorten()
        beside = there.beside
        if (needed := self.refiner.needed(beside.curve, beside.point, beside.point)) is not beside.curve:
            return needed is not None and self._change_to(self.surface.in_space(needed.space))
        vertex = self._vertex(there)
        if not vertex.frequency > 0 and self.vertices[-1].frequency > 0:
            return self._end_at_zero_frequency()
        if self._turns_back(there):
            if self._passes_a_branch_point(there):
                self.step_length /= 4
                return True
            if np.isnan(vertex.frequency):
                return self._round_the_cusp(there)
        if self._outside(there) > 0:
            return self._shorten()
        return self._advance(there, vertex) and not landed

    def _ahead(self, length: float) -> Place | None:
        here, surface = self.here, self.surface
        guess = here.y + length * here.tangent
        there = surface.place(self.criterion, guess, here.normal, here.beside.free, here.along, length / 2)
        return there and surface.oriented(there, here.tangent)

    def _landing(self) -> Place | None:
        """On the side of the cell, if the step would reach one."""
        here, surface = self.here, self.surface
        speeds = here.tangent[-2:]
        sides = np.where(speeds > 0, *self.cell.bounds.T[::-1])
        is_moving = np.abs(speeds) > 10 * OFFSET * surface.spans
        distances = np.where(is_moving, (sides - here.y[-2:]) / speeds, np.inf)
        held = int(distances.argmin())
        if distances[held] > 1.2 * self.step_length:
            return None
        guess = here.y + distances[held] * here.tangent
        guess[held - 2] = sides[held]
        there = surface.landing(self.criterion, guess, here, held, abs(distances[held]) / 2)
        there = there and surface.oriented(there, here.tangent)
        return there if there and self._outside(there) <= 0 and not self._turns_back(there) else None

    def _follows(self, there: Place) -> bool:
        surface, chord = self.surface, there.y - self.here.y
        if surface.length(chord) < 10 * OFFSET:
            return True
        if not min(surface.cosine(chord, each.tangent) for each in (self.here, there)) > STRAIGHT:
            return False
        before, after = (each.tangent[-2:] / self.cell.paces for each in (self.here, there))
        is_smooth = before @ after > SMOOTH * np.linalg.norm(before) * np.linalg.norm(after)
        return bool(is_smooth or np.abs(chord[-2:] / self.cell.paces).max() < UNSEEN)

    def _speed(self, place: Place) -> float:
        """Of the parameters, the way they go at the start of the step."""
        before, after = (each.tangent[-2:] / self.surface.spans for each in (self.here, place))
        return float(before @ after / np.linalg.norm(before))

    def _turns_back(self, there: Place) -> bool:
        return self._speed(there) < 0

    def _outside(self, place: Place) -> float:
        """How far, beyond what counts as the side; negative inside."""
        low, high = self.cell.bounds.T
        return float(
            (np.maximum(low - place.y[-2:], place.y[-2:] - high) / self.surface.spans).max() - ON_THE_SIDE
        )

    def _round_the_cusp(self, there: Place) -> bool:
        cusp = self._located(self._speed, OFFSET)
        ends = np.abs([self._speed(self.here), self._speed(there)]).max()
        if (
            cusp is None
            or np.linalg.norm(cusp.tangent[-2:] / self.surface.spans) > STILL * ends + 10 * OFFSET
        ):
            return self._shorten()
        is_on_a_side = -2 * ON_THE_SIDE <= self._outside(cusp) <= 0
        if not is_on_a_side and max(self._outside(cusp), self._outside(there)) > 0:
            return self._shorten()
        self.vertices.append(self._meeting(cusp, Meeting.CUSP))
        return not is_on_a_side and self._advance(there, self._vertex(there))

    def _passes_a_branch_point(self, there: Place) -> bool:
        """Mirror-image curves meet on the trunk of a pitchfork. There the tangent turns on the response."""
        roots = (self.here.beside, there.beside)
        pushes = [self.surface.dot(root.tangent, root.response) for root in roots]
        return roots[0].free == roots[1].free and pushes[0] * pushes[1] < 0

    def _end_at_zero_frequency(self) -> bool:
        end = self._located(lambda place: self.criterion.squared_frequency(self.surface, place.y), OFFSET**2)
        if end is None or self._outside(end) > 0:
            return self._shorten()
        self.vertices.append(self._meeting(end, Meeting.BOGDANOV_TAKENS)._replace(frequency=0.0))
        return False

    def _located(self, test: Callable[[Place], float], within: float) -> Place | None:
        """Where the test is zero, within the step."""
        ahead = cache(lambda length: self._ahead(length) if length else self.here)
        length = root_between(
            lambda each: test(place) if (place := ahead(each)) else np.nan,
            0.0,
            1.2 * self.step_length,
            within,
        )
        return None if length is None else ahead(length)

    def _meeting(self, place: Place, meeting: Meeting) -> Vertex:
        """It has converged if it stays put in a finer space."""
        finer = self.refiner.better(place.beside.curve, place.beside.point)
        again = finer and self.surface.in_space(finer.space).take_over(self.criterion, place, self.surface)
        moves = np.abs(again.y[-2:] - place.y[-2:]) / self.surface.spans if again else np.array(np.inf)
        converged = bool(moves.max() <= max(ON_THE_SIDE, 10 * self.refiner.tolerance))
        return self._vertex(place)._replace(meeting=meeting, converged=converged)

    def _vertex(self, place: Place) -> Vertex:
        square = self.criterion.squared_frequency(self.surface, place.y)
        return Vertex(self.surface.expansion(place.y), float(np.sign(square) * abs(square) ** 0.5))

    def _advance(self, there: Place, vertex: Vertex) -> bool:
        if not self.criterion.accepts(self.surface, there):
            return False
        self.vertices.append(vertex)
        self.here, self.step_length = there, min(1.5 * self.step_length, LONGEST_STEP)
        return True

    def _change_to(self, surface: Surface) -> bool:
        moved = surface.take_over(self.criterion, self.here, self.surface)
        self.surface, self.here = surface, moved or self.here
        return moved is not None

    def _shorten(self) -> bool:
        self.step_length /= 2
        return True

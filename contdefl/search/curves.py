"""The search along curves: free one thing, follow the curve through a solution, and collect its returns.

A curve has an allowance of work for going away from the user's problem, and a larger one for coming back.
Both begin anew at each solution that it reaches, and at each root that is nearer to the window than those
before. It ends early where another curve has been, or on its way to infinity.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.search.candidates import Candidates
from contdefl.search.curve import ONTO_THE_CURVE, REMESHING, Free, FreedCurve
from contdefl.search.departures import Departure, Departures, frees_at
from contdefl.search.freed import Freed, freed_for
from contdefl.search.homotopy import EASY
from contdefl.search.returns import Returns
from contdefl.search.window import is_nearer
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.space import Geometry, Space, corrected
from contdefl.verification.verified import Verified

LEAST_COST = 4e-5  # of an iteration; below it the time goes into Python
HOMEWARD = 10  # the allowance for coming back, in units of that for going away
TRAVELLING, BOUNDED = 4, 10  # it is so much larger still while the scales grow by no more than that
CROWD = 14  # more curves than this through one solution share as many allowances
INFINITE = 1e4  # times the largest scale of a known solution
CUTOFFS = (4, 64, 1024)  # in units of the natural one, since the next solution may be far wider


class Passage(NamedTuple):
    """Of a curve, away from a solution or from one of its copies."""

    orbit: int
    departure: Departure
    cutoff: float


class _Origin(NamedTuple):
    space: Space
    root: Expansion
    frees: list[Free]


@dataclass(eq=False)
class _Followed:
    curve: FreedCurve
    passage: Passage | None  # its latest; None for a curve that began at no solution
    shortfalls: Floats  # by which its best return since then missed the window
    spent: Floats = field(default_factory=lambda: np.zeros(2))  # since then: going away, and coming back
    reached: Verified | None = None  # the latest solution
    farthest: float = 0.0  # its largest gap since it last returned
    turned_at: Floats | float = np.inf  # the scales there

    def charge(self, work: float, gap_before: float) -> None:
        """A curve that comes back without growing carries a front, which may have far to go.

        New meshes make it waver on the way, which is not taken for going away again.
        """
        gap = abs(self.curve.gap)
        if gap > self.farthest:
            self.farthest, self.turned_at = gap, self.curve.scales
        is_homeward = gap < abs(gap_before) or gap < self.farthest / 10
        is_travelling = is_homeward and (self.curve.scales <= BOUNDED * self.turned_at).all()
        self.spent[int(is_homeward)] += work / (TRAVELLING if is_travelling else 1)


class Curves:
    def __init__(self, candidates: Candidates, effort: float) -> None:
        self._candidates, self._heights, self._returns = candidates, candidates.heights, Returns(candidates)
        geometry = candidates.verifier.geometry
        self._cutoffs = sorted({geometry.natural_cutoff(candidates.point) * factor for factor in CUTOFFS})
        self._allowances = geometry.budget.curve * effort * np.array([1, HOMEWARD])
        self._limit = geometry.budget.work * effort
        self._departures: dict[int, Departures] = {}
        self._complexities: dict[int, float] = {}
        self._waiting: list[tuple[Verified, Passage]] = []
        self._taken: set[Passage] = set()
        self._origins: dict[tuple[Verified, float], _Origin | None] = {}
        self.reach_the_easy_problem = False  # then the homotopy has nothing to add

    @cached_property
    def freed(self) -> Freed:
        return freed_for(self._candidates.model)

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.freed.model, self._candidates.options.max_degree)

    def unexplored(self) -> int:
        """The number of orbits with a curve that has not been followed yet."""
        waiting = {passage.orbit for _, passage in self._waiting if passage not in self._taken}
        return sum(orbit in waiting or orbit not in self._departures for orbit in self._candidates.orbits)

    def follow(self, until: float) -> None:
        """The curves through the known solutions and those that they lead to, up to this much work."""
        while self._candidates.work < until and self._line_up():
            self._depart(*self._waiting.pop(0))

    def to_first_solution(self, curve: FreedCurve) -> Verified | None:
        """Follows a curve that begins at none."""
        self._go_on(followed := _Followed(curve, None, np.full(1, np.inf)))
        return followed.reached

    def _line_up(self) -> bool:
        """Adds the curves through each new orbit, the simplest first, and says whether any are waiting."""
        candidates = self._candidates
        for solution in candidates.solutions:
            if (orbit := candidates.orbit_of(solution)) not in self._departures:
                scales = np.maximum(solution.scales[0], self._heights)
                self._departures[orbit] = Departures(
                    self.freed, self.geometry, solution.expansion, scales, candidates.symmetries
                )
                self._waiting += [
                    (solution, Passage(orbit, departure, cutoff))
                    for cutoff in self._cutoffs
                    for departure in self._departures[orbit].distinct
                ]
                self._complexities[orbit] = candidates.complexity(solution.expansion)[0]
                self._waiting.sort(key=lambda each: self._complexities[each[1].orbit])
        return bool(self._waiting)

    def _depart(self, solution: Verified, passage: Passage) -> None:
        if passage in self._taken or passage.orbit not in self._candidates.orbits:
            return
        self._taken.add(passage)
        if (solution, passage.cutoff) not in self._origins:
            self._origins[solution, passage.cutoff] = self._origin(solution, passage.cutoff)
        if origin := self._origins[solution, passage.cutoff]:
            heading = np.append(np.zeros(origin.space.size), passage.departure.direction)
            heights = np.minimum(self._heights, solution.scales[0])
            for free in origin.frees:
                if free.position == passage.departure.position:
                    curve = FreedCurve(
                        origin.space, origin.root, heading, free, heights, self.geometry.budget
                    )
                    curve.accept_own_roughness()
                    self._go_on(_Followed(curve, passage, np.zeros(1)))

    def _origin(self, solution: Verified, cutoff: float) -> _Origin | None:
        """The root that stands for the solution in a cheap space that ends at the cut-off."""
        lifted, scales = self.freed.lifted(solution.expansion), solution.scales[0]
        space = self.geometry.space_to(lifted, cutoff)
        start = space.expand(space.project(lifted), lifted.parameters)
        cheaper = space.adapted(start, self.geometry.budget.tail / 1e3 * scales[None], scales)
        space = cheaper if cheaper and cheaper.cost < space.cost else space
        root = corrected(space, space.project(start), lifted.parameters, scales, ONTO_THE_CURVE)
        self._candidates.work += REMESHING + 3 * space.cost * root.iterations[0]
        if not root.converged[0]:
            return None
        start = space.expand(root.x, root.parameters)
        return _Origin(space, start, frees_at(self.freed, self.geometry, space, start, scales))

    def _go_on(self, followed: _Followed) -> None:
        candidates, curve = self._candidates, followed.curve
        siblings = len(self._departures[followed.passage.orbit].distinct) if followed.passage else 1
        allowances = self._allowances * max(curve.space.cost, LEAST_COST) * min(1, CROWD / siblings)
        dearest = max(curve.space.cost, self.geometry.budget.dear)
        while not curve.has_ended and (followed.spent < allowances).all() and candidates.work < self._limit:
            work, iterations, gap = curve.work, curve.iterations, curve.gap
            root = curve.advance()
            candidates.work += curve.work - work
            candidates.evidence.iterations += curve.iterations - iterations
            followed.charge(curve.work - work, gap)
            if curve.free.position < self.freed.diffusion and followed.passage is None:
                candidates.evidence.note_value(curve.free.position, min(gap, curve.gap, key=abs))
            if root is not None:
                self._collect(followed, self.freed.lowered(root))
            largest = np.max([self._heights, *(each.scales[0] for each in candidates.solutions)], axis=0)
            curve.has_ended |= bool((curve.scales > INFINITE * largest).any()) or curve.space.cost > dearest
        if curve.free.position == self.freed.diffusion:
            self.reach_the_easy_problem |= curve.gap > np.log(EASY[-1])

    def _collect(self, followed: _Followed, root: Expansion) -> None:
        candidates, work, followed.farthest = self._candidates, self._candidates.work, 0
        if solution := self._returns.identify(root):
            self._pass(followed, solution)
            followed.reached, followed.shortfalls, followed.spent[:] = solution, np.zeros(1), 0
            return
        followed.spent[0] += candidates.work - work  # a false root is dear
        if is_nearer(shortfalls := candidates.shortfalls(root), followed.shortfalls):
            followed.shortfalls, followed.spent[:] = shortfalls, 0

    def _pass(self, followed: _Followed, solution: Verified) -> None:
        """A curve that began at no solution counts as a start, and ends: the solution has its own."""
        candidates, curve, orbit = self._candidates, followed.curve, self._candidates.orbit_of(solution)
        self._line_up()
        if followed.passage is None or orbit not in self._departures:
            candidates.frequencies.note_start(orbit)
            curve.has_ended = True
            return
        candidates.frequencies.note_curve(followed.passage.orbit, orbit)
        onward, back = (
            followed.passage._replace(
                orbit=orbit,
                departure=self._departures[orbit].original(
                    solution.expansion, Departure(curve.free.position, int(side * np.sign(curve.gap)))
                ),
            )
            for side in (1, -1)
        )
        curve.has_ended |= onward in self._taken
        followed.passage = onward
        self._taken |= {onward, back}

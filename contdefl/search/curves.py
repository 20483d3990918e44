"""The search along curves: free one thing, follow the curve through a solution, and collect its returns.

A curve has an allowance of work for going away from the user's problem, and a larger one for coming back.
Both begin anew at each solution that it reaches, and at each root that is nearer to the window than those
before. It ends early where another curve has been, or on its way to infinity.

Other curves pass through no known solution. They are entered at random: at a root outside the window, or
beside an iterate that was given up. Such a minimum of the residual lies near a fold of almost any curve.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.roots.newton import ONE_STEP, Aim, Plane
from contdefl.search.candidates import Candidates
from contdefl.search.curve import REMESHING, Free, FreedCurve
from contdefl.search.departures import Departure, Departures, frees_at
from contdefl.search.freed import Freed, freed_for
from contdefl.search.homotopy import EASY
from contdefl.search.window import is_nearer
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import distance, scales_of, sizes
from contdefl.spectral.space import Geometry, Space, corrected
from contdefl.verification.verified import Verified

LEAST_COST = 4e-5  # of an iteration; below it the time goes into Python
HOMEWARD = 10  # the allowance for coming back, in units of that for going away
CROWD = 14  # more curves than this through one solution share as many allowances
INFINITE = 1e4  # times the largest scale of a known solution
SAME = 1e-3  # the distance within which a return is a known root. Closer pairs are found as twins.
IDENTIFYING = 2e-3  # the work of telling a return from the known roots
CUTOFFS = (4, 64, 1024)  # in units of the natural one, since the next solution may be far wider
ONTO_THE_CURVE = Aim(1e-6, 25, signed=False)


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
    passage: Passage | None  # its latest; None for a curve that was entered at random
    shortfalls: Floats  # by which its best return since then missed the window
    spent: Floats = field(default_factory=lambda: np.zeros(2))  # since then: going away, and coming back
    reached: Verified | None = None  # the latest solution


class Curves:
    def __init__(self, candidates: Candidates, effort: float) -> None:
        self._candidates, self._heights, geometry = (
            candidates,
            candidates.heights,
            candidates.verifier.geometry,
        )
        self._cutoffs = sorted({geometry.natural_cutoff(candidates.point) * factor for factor in CUTOFFS})
        self._allowances = geometry.budget.curve * effort * np.array([1, HOMEWARD])
        self._limit = geometry.budget.work * effort
        self._roughness = geometry.budget.tail / 10
        self._departures: dict[int, Departures] = {}
        self._complexities: dict[int, float] = {}
        self._waiting: list[tuple[Verified, Passage]] = []
        self._taken: set[Passage] = set()
        self._origins: dict[tuple[Verified, float], _Origin | None] = {}
        self._untried: dict[Expansion, list[Free]] = {}
        self.reach_the_easy_problem = False  # then the homotopy has nothing to add
        self._reviewed: list[tuple[Expansion, Verified | None]] = []

    @cached_property
    def _freed(self) -> Freed:
        return freed_for(self._candidates.model)

    @cached_property
    def _geometry(self) -> Geometry:
        return geometry_of(self._freed.model, self._candidates.options.max_degree)

    def unexplored(self) -> int:
        """The number of orbits with a curve that has not been followed yet."""
        waiting = {passage.orbit for _, passage in self._waiting if passage not in self._taken}
        return sum(orbit in waiting or orbit not in self._departures for orbit in self._candidates.orbits)

    def follow(self, until: float) -> None:
        """The curves through the known solutions and those that they lead to, up to this much work."""
        while self._candidates.work < until and self._line_up():
            self._depart(*self._waiting.pop(0))

    def enter(self, near_miss: Expansion | None, rng: Generator) -> None:
        """One curve by a near miss, and one from outside the window.

        While nothing is known, all from outside are followed, and the user's parameters are freed until one
        shows where solutions are.
        """
        candidates, evidence = self._candidates, self._candidates.evidence
        for function in filter(None, (near_miss, evidence.nearest_outside)):
            lifted, scales = self._freed.lifted(function), scales_of(function, self._heights)[0]
            space = self._geometry.space_for(lifted)
            if function not in self._untried:
                frees = frees_at(self._freed, self._geometry, space, lifted, scales)
                self._untried[function] = [frees[k] for k in rng.permutation(len(frees))]
            for k, free in enumerate(self._untried[function][:]):
                is_telling = function is not near_miss or (
                    free.position < self._freed.diffusion and not evidence.gaps
                )
                if not k or (is_telling and not candidates.solutions):
                    self._untried[function].remove(free)
                    self._enter_near(space, lifted, free, scales)

    def reached_from(self, function: Expansion) -> Verified | None:
        """The nearest of the solutions that the curves which pass by a function come to first."""
        lifted, scales = self._freed.lifted(function), scales_of(function, self._heights)[0]
        space = self._geometry.space_for(lifted)
        frees = frees_at(self._freed, self._geometry, space, lifted, scales)
        reached = [each for free in frees for each in self._enter_near(space, lifted, free, scales)]
        return min(reached, key=lambda each: distance(function, each.expansion, scales)[0], default=None)

    def go_on_from(self, eased: Expansion) -> None:
        """Round the fold at which the homotopy has ended."""
        space, free = self._geometry.space_for(eased), Free(self._freed.diffusion, 0.0, 1.0)
        heading, heights = np.append(np.zeros(space.size), -1), scales_of(eased, self._candidates.scales)[0]
        curve = FreedCurve(space, eased, heading, free, heights, self._roughness)
        self._go_on(_Followed(curve, None, np.full(1, np.inf)))

    def _enter_near(self, space: Space, lifted: Expansion, free: Free, scales: Floats) -> list[Verified]:
        """Across the direction in which J is weakest, the freed equations are regular."""
        candidates, x, heights = self._candidates, space.project(lifted), np.minimum(self._heights, scales)
        weakest = corrected(space, x, lifted.parameters, scales, ONE_STEP).response[0]
        plane = Plane(free.position, weakest, 0.0, free.unit)
        root = corrected(space, x, lifted.parameters, scales, ONTO_THE_CURVE, plane=plane)
        candidates.work += 3 * space.cost * root.iterations[0]
        start, reached = space.expand(root.x, root.parameters), []
        for direction in (1, -1) if root.converged[0] else ():
            curve = FreedCurve(
                space, start, np.append(direction * weakest, 0), free, heights, self._roughness
            )
            self._go_on(followed := _Followed(curve, None, np.full(1, np.inf)))
            reached += [followed.reached] if followed.reached else []
        return reached

    def _line_up(self) -> bool:
        """Adds the curves through each new orbit, the simplest first, and says whether any are waiting."""
        candidates = self._candidates
        for solution in candidates.solutions:
            if (orbit := candidates.orbit_of(solution)) not in self._departures:
                scales = np.maximum(solution.scales[0], self._heights)
                self._departures[orbit] = Departures(
                    self._freed, self._geometry, solution.expansion, scales, candidates.symmetries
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
                    curve = FreedCurve(origin.space, origin.root, heading, free, heights, self._roughness)
                    curve.accept_own_roughness()
                    self._go_on(_Followed(curve, passage, np.zeros(1)))

    def _origin(self, solution: Verified, cutoff: float) -> _Origin | None:
        """The root that stands for the solution in a cheap space that ends at the cut-off."""
        lifted, scales = self._freed.lifted(solution.expansion), solution.scales[0]
        space = self._geometry.space_to(lifted, cutoff)
        start = space.expand(space.project(lifted), lifted.parameters)
        cheaper = space.adapted(start, self._roughness / 100 * scales[None], scales)
        space = cheaper if cheaper and cheaper.cost < space.cost else space
        root = corrected(space, space.project(start), lifted.parameters, scales, ONTO_THE_CURVE)
        self._candidates.work += REMESHING + 3 * space.cost * root.iterations[0]
        if not root.converged[0]:
            return None
        start = space.expand(root.x, root.parameters)
        return _Origin(space, start, frees_at(self._freed, self._geometry, space, start, scales))

    def _go_on(self, followed: _Followed) -> None:
        candidates, curve = self._candidates, followed.curve
        siblings = len(self._departures[followed.passage.orbit].distinct) if followed.passage else 1
        allowances = self._allowances * max(curve.space.cost, LEAST_COST) * min(1, CROWD / siblings)
        dearest = max(curve.space.cost, self._geometry.budget.dear)
        while not curve.has_ended and (followed.spent < allowances).all() and candidates.work < self._limit:
            work, iterations, gap = curve.work, curve.iterations, curve.gap
            root = curve.advance()
            candidates.work += curve.work - work
            candidates.evidence.iterations += curve.iterations - iterations
            followed.spent[int(abs(curve.gap) < abs(gap))] += curve.work - work
            if curve.free.position < self._freed.diffusion and followed.passage is None:
                candidates.evidence.note_value(curve.free.position, min(gap, curve.gap, key=abs))
            if root is not None:
                self._collect(followed, self._freed.lowered(root))
            largest = np.max([self._heights, *(each.scales[0] for each in candidates.solutions)], axis=0)
            curve.has_ended |= bool((curve.scales > INFINITE * largest).any()) or curve.space.cost > dearest
        self.reach_the_easy_problem |= curve.free.position == self._freed.diffusion and curve.gap > np.log(
            EASY[-1]
        )

    def _collect(self, followed: _Followed, root: Expansion) -> None:
        candidates, work = self._candidates, self._candidates.work
        candidates.work += IDENTIFYING
        if solution := self._identify(root):
            self._pass(followed, solution)
            followed.reached, followed.shortfalls, followed.spent[:] = solution, np.zeros(1), 0
            return
        followed.spent[0] += candidates.work - work  # a false root is dear
        if is_nearer(shortfalls := candidates.shortfalls(root), followed.shortfalls):
            followed.shortfalls, followed.spent[:] = shortfalls, 0

    def _identify(self, root: Expansion) -> Verified | None:
        """The listed solution that a return stands for, which may be new."""
        candidates, scales = self._candidates, scales_of(root, self._heights)
        for other, solution in [*((each.expansion, each) for each in candidates.solutions), *self._reviewed]:
            is_alike = (np.abs(sizes(other) - sizes(root)) <= 0.2 * scales).all()
            if is_alike and self._is_same(root, other, scales):
                return solution
        solution = candidates.review(root).solution if candidates.wanted(root)[0] else None
        self._reviewed.append((root, solution))
        return solution

    def _is_same(self, root: Expansion, other: Expansion, scales: Floats) -> bool:
        """Within the error of the root's space, the other has to be corrected there first."""
        geometry = self._candidates.verifier.geometry
        if SAME < (gap := distance(root, other, scales)[0]) <= 2 * geometry.budget.tail:
            space = geometry.space_for(root)
            moved = corrected(space, space.project(other), other.parameters, scales, ONTO_THE_CURVE)
            gap = distance(root, space.expand(moved.x, moved.parameters), scales)[0]
        return bool(gap <= SAME)

    def _pass(self, followed: _Followed, solution: Verified) -> None:
        """A curve that was entered at random counts as a start, and ends: the solution has its own."""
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

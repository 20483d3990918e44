"""The search along curves: free one thing, follow the curve through a solution, and collect its returns.

A curve's allowance begins anew at each solution that it reaches, and at each root that is nearer to the
window than those before. It ends early where another curve has been, or on its way to infinity.

Many curves are followed together. An arc between two solutions would be followed from both ends, but the
product of det J and the parameter's slope keeps its sign along a curve. So those that leave with a positive
product go first, and the others only if none of these has come their way.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.errands import Crew, Shared, errand, next_wave
from contdefl.search.budgeted import STRETCH, BudgetedCurve, allowance
from contdefl.search.candidates import Candidates
from contdefl.search.curve import FreedCurve
from contdefl.search.departures import Departure, Departures
from contdefl.search.freed import Freed, freed_for
from contdefl.search.homotopy import EASY
from contdefl.search.origins import Origin, prepared
from contdefl.search.returns import Returns
from contdefl.search.window import is_nearer
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.space import Geometry
from contdefl.verification.verified import Verified

CROWD = 14  # more curves than this through one solution share as many allowances
USUAL = 2  # the allowances that a curve takes
INFINITE = 1e4  # times the largest scale of a known solution
CUTOFFS = (4, 64, 1024)  # in units of the natural one, since the next solution may be far wider


class CurveStart(NamedTuple):
    """Of a curve, away from a solution or from one of its copies."""

    orbit: int
    departure: Departure
    cutoff: float


@dataclass(eq=False)
class _Waiting:
    complexity: float
    outset: CurveStart
    solution: Verified
    origin: Origin
    crowd: int  # the curves through that solution

    @property
    def is_backward(self) -> bool:
        return bool(self.solution.sign[0] * self.outset.departure.direction < 0)


@dataclass(eq=False)
class _Followed:
    budgeted: BudgetedCurve
    outset: CurveStart | None  # its latest; None for a curve that began at no solution
    shortfalls: Floats  # by which its best return since then missed the window
    reached: Verified | None = None  # the latest solution


class Curves:
    def __init__(self, candidates: Candidates, effort: float) -> None:
        self._candidates, self._heights, self._returns = candidates, candidates.heights, Returns(candidates)
        geometry = candidates.verifier.geometry
        self._cutoffs = sorted({geometry.natural_cutoff(candidates.point) * factor for factor in CUTOFFS})
        self._budget, self._iterations = geometry.budget, geometry.budget.curve * effort
        self._limit = geometry.budget.work * effort
        self._preparations: dict[int, Shared[Departures]] = {}
        self._waiting: list[_Waiting] = []
        self._taken: set[CurveStart] = set()
        self._under_way: dict[_Followed, _Waiting] = {}
        self.reach_the_easy_problem = False  # then the homotopy has nothing to add

    @cached_property
    def freed(self) -> Freed:
        return freed_for(self._candidates.model)

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.freed.model, self._candidates.options.max_degree)

    def unexplored(self) -> int:
        """The number of orbits with a curve that has not been followed yet."""
        waiting = {each.outset.orbit for each in self._waiting if each.outset not in self._taken}
        ready = {orbit for orbit, each in self._preparations.items() if each.is_ready}
        return sum(orbit in waiting or orbit not in ready for orbit in self._candidates.orbits)

    async def follow(self, until: float) -> None:
        """The curves through the known solutions and those that they lead to, up to this much work."""
        crew = Crew()
        crew.add(self._dispatch(crew, until))
        await crew.finish()

    async def to_first_solution(self, curve: FreedCurve) -> Verified | None:
        """Follows a curve that begins at none."""
        budgeted = BudgetedCurve.along(curve, self._iterations, self._budget.dear)
        await self._go_on(followed := _Followed(budgeted, None, np.full(1, np.inf)))
        return followed.reached

    async def _dispatch(self, crew: Crew, until: float) -> None:
        """The curves of simple solutions go first. One whose turn has come keeps it while it waits."""
        candidates, due = self._candidates, list[_Waiting]()
        while candidates.work < (self._limit if due else until):
            for solution in candidates.solutions:
                if candidates.orbit_of(solution) not in self._preparations:
                    crew.add(self._preparation(solution).result())
            orbits = candidates.orbits
            self._waiting = [
                each
                for each in self._waiting
                if each.outset not in self._taken and each.outset.orbit in orbits
            ]
            due = self._with_next([each for each in self._waiting if each in due], until - candidates.work)
            for waiting in sorted(due, key=lambda each: each.is_backward):
                if not self._may_be_met(waiting) and (followed := self._set_out(waiting)):
                    crew.add(self._go_on(followed))
            due = [each for each in due if each.outset not in self._taken]
            if not (self._waiting or self._under_way) and all(
                each.is_ready for each in self._preparations.values()
            ):
                return
            await next_wave()

    def _with_next(self, due: list[_Waiting], work: float) -> list[_Waiting]:
        """As many more from the queue as this work is likely to allow."""

        def likely(waiting: _Waiting) -> float:
            return USUAL * allowance(waiting.origin.space, self._iterations)

        work -= sum(map(likely, (*self._under_way.values(), *due)))
        for waiting in self._waiting:
            if work > 0 and waiting not in due:
                due.append(waiting)
                work -= likely(waiting)
        return due

    def _preparation(self, solution: Verified) -> Shared[Departures]:
        orbit = self._candidates.orbit_of(solution)
        return self._preparations.setdefault(orbit, Shared(self._prepare, solution, orbit))

    async def _prepare(self, solution: Verified, orbit: int) -> Departures:
        candidates, expansion = self._candidates, solution.expansion
        usual = candidates.verifier.usual_work(candidates.verifier.geometry.space_for(expansion)) / 2
        given = (solution.scales[0], self._heights, candidates.symmetries, self._cutoffs)
        departures, origins, work = await errand(
            usual, prepared, self.freed, self.geometry, expansion, *given
        )
        candidates.work += work
        departures.belong_to(expansion)
        complexity, crowd = candidates.complexity(expansion)[0], len(departures.distinct)
        self._waiting += [
            _Waiting(complexity, CurveStart(orbit, departure, cutoff), solution, origin, crowd)
            for cutoff, origin in origins.items()
            for departure in departures.distinct
        ]
        self._waiting.sort(key=lambda each: each.complexity)
        return departures

    def _may_be_met(self, waiting: _Waiting) -> bool:
        """By a curve that is under way from another solution."""
        orbit, departure, cutoff = waiting.outset
        return waiting.is_backward and any(
            other.outset[1:] == (departure, cutoff) and other.outset.orbit != orbit and not other.is_backward
            for other in self._under_way.values()
        )

    def _set_out(self, waiting: _Waiting) -> _Followed | None:
        outset, solution, origin = waiting.outset, waiting.solution, waiting.origin
        self._taken.add(outset)
        curve = origin.curve(outset.departure, np.minimum(self._heights, solution.scales[0]), self._budget)
        if curve is None:
            return None
        share = min(1, CROWD / waiting.crowd)
        budgeted = BudgetedCurve.along(curve, share * self._iterations, self._budget.dear)
        self._under_way[followed := _Followed(budgeted, outset, np.zeros(1))] = waiting
        return followed

    async def _go_on(self, followed: _Followed) -> None:
        candidates, position = self._candidates, followed.budgeted.curve.free.position
        while followed.budgeted.goes_on and candidates.work < self._limit:
            largest = np.max([self._heights, *(each.scales[0] for each in candidates.solutions)], axis=0)
            stretch = await errand(
                min(followed.budgeted.allowance, STRETCH), followed.budgeted.next_stretch, INFINITE * largest
            )
            followed.budgeted = stretch.budgeted
            candidates.work += stretch.work
            candidates.evidence.iterations += stretch.iterations
            if position < self.freed.diffusion and followed.outset is None:
                candidates.evidence.note_value(position, stretch.least_gap)
            if stretch.root is not None:
                await self._collect(followed, self.freed.lowered(stretch.root))
        if position == self.freed.diffusion:
            self.reach_the_easy_problem |= followed.budgeted.curve.gap > np.log(EASY[-1])
        self._under_way.pop(followed, None)

    async def _collect(self, followed: _Followed, root: Expansion) -> None:
        solution, work = await self._returns.identify(root)
        if solution:
            await self._pass(followed, solution)
            followed.reached, followed.shortfalls, followed.budgeted.spent[:] = solution, np.zeros(1), 0
            return
        followed.budgeted.spent[0] += work  # a false root is dear
        if is_nearer(shortfalls := self._candidates.shortfalls(root), followed.shortfalls):
            followed.shortfalls, followed.budgeted.spent[:] = shortfalls, 0

    async def _pass(self, followed: _Followed, solution: Verified) -> None:
        """A curve that began at no solution counts as a start, and ends: the solution has its own."""
        candidates, curve = self._candidates, followed.budgeted.curve
        orbit = candidates.orbit_of(solution)
        if followed.outset is None:
            candidates.frequencies.note_start(orbit)
            curve.has_ended = True
            return
        candidates.frequencies.note_curve(followed.outset.orbit, orbit)
        departures = await self._preparation(solution).result()
        onward, back = (
            followed.outset._replace(
                orbit=orbit,
                departure=departures.original(
                    solution.expansion, Departure(curve.free.position, int(side * np.sign(curve.gap)))
                ),
            )
            for side in (1, -1)
        )
        curve.has_ended |= onward in self._taken
        followed.outset = onward
        self._taken |= {onward, back}

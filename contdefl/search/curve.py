"""One curve of the freed problem, followed in one direction on meshes that adapt to it."""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.newton import Axes, Corrections, NewtonSettings
from contdefl.roots.tracing import HERE, RETURNED, ROUGH, STUCK, THERE, Course, trace
from contdefl.roots.vectors import length_in
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import ranges
from contdefl.spectral.space import Budget, Space, component_lengths, corrected

FIRST_STEP = 0.1
MARGIN = 1e-3  # a new mesh is this much smoother than it has to be, so that it lasts some steps
SMOOTHEST = 1e-5  # a curve whose last terms are kept below this is not looked at more closely
ONTO_THE_CURVE = NewtonSettings(1e-6, 25, signed=False)
AT_A_RETURN = NewtonSettings(1e-7, 12, signed=False)
SECONDS_IN_A_CALL = 0.005
CALL, REMESHING = 2e-4, 2e-3  # their work
FUTILE = 4  # new meshes in a row that allow no step
FARTHEST = 1e12  # units of the parameter


class Free(NamedTuple):
    """A parameter of the freed problem."""

    position: int
    value: float  # in the user's problem
    unit: float  # a change that matters


class FreedCurve:
    """`heading` is a change of x with one of the parameter appended. `heights` are the least scales."""

    def __init__(
        self, space: Space, start: Expansion, heading: Floats, free: Free, heights: Floats, budget: Budget
    ) -> None:
        self._roughness = budget.tail / 10  # in the last terms; a curve only has to lead near a root
        self.space, self.free, self._heights, self._heading = space, free, heights, heading
        self._start, self._parameters, self._ranges = start, start.parameters[0], ranges(start)[0]
        self._x = self._origin = space.project(start)[0]
        self._allowed = max(self._roughness, 10 * space.slack)
        self._step, self._futile, self.scales = FIRST_STEP, 0, heights
        self.work, self.iterations, self.has_ended = 0.0, 0, False

    @property
    def gap(self) -> float:
        """From the parameter's value in the user's problem."""
        return float(self._parameters[self.free.position] - self.free.value)

    def accept_own_roughness(self) -> None:
        """Rough data make a solution rough in any space, and then it only must not get worse."""
        units = self.space.units(np.maximum(self._ranges, self._heights))
        self._allowed = max(self._allowed, 2 * float(np.linalg.norm(self.space.last_terms * self._x / units)))

    def advance(self) -> Expansion | None:
        """Takes some steps. If they end in a return to the user's problem, gives the root there."""
        space, free, before = self.space, self.free, self._x
        ending, self._step, points = self._trace(self._step)
        is_futile = ending == ROUGH and length_in(self._x - before, space.units(self.scales)) < self._step / 2
        self._futile = self._futile + 1 if is_futile else 0
        self.has_ended = ending == STUCK or self._futile > FUTILE or abs(self.gap) > FARTHEST * free.unit
        if not self.gap:  # a new mesh must not move it to the wrong side, from where it would seem to return
            self._heading[:-1] = 0
        if ending == ROUGH and not self.has_ended:
            self._adapt(space.expand(points.x, points.parameters))
        if ending != RETURNED:
            return None
        points.parameters[THERE, free.position] = free.value
        root = corrected(space, points.x[THERE:], points.parameters[THERE], self.scales, AT_A_RETURN)
        self._count(root)
        if root.converged[0]:
            return space.expand(root.x, root.parameters)
        if self._allowed > SMOOTHEST and not space.slack:
            self._look_closer(space.expand(points.x, points.parameters))
        return None

    def _trace(self, step: float) -> tuple[int, float, Corrections]:
        """One call of the kernel, in scales that grow with the way so far. A step of 0 only corrects."""
        space, axes = self.space, Axes(np.array([self.free.position]), np.ones(1))
        whole, travelled = component_lengths(space, np.array([self._x, self._x - self._origin]))
        self.scales = np.maximum(np.minimum(whole, travelled + self._ranges), self._heights)
        points = Corrections.at(np.array([self._x] * 2), self._parameters, self.scales, axes)
        course = Course(
            *self.free, space.last_terms, self._allowed, int(SECONDS_IN_A_CALL / (3 * space.cost))
        )
        stale = 2 * self._roughness**0.5
        aim = NewtonSettings(
            self._roughness / 10, 5, stale, signed=space.has_cheap_sign, noise=1e-6, thrifty=True
        )
        ending, step = space.run(trace, points, self._heading, step, course, aim, axes)
        self._count(points)
        self._x, self._parameters = points.x[HERE], points.parameters[HERE]
        return ending, step, points

    def _look_closer(self, ends_of_step: Expansion) -> None:
        """Where J is nearly singular, a small error misplaces a return. A finer mesh finds the true one."""
        self._roughness, self._allowed = self._roughness / 100, self._allowed / 100
        self._adapt(ends_of_step)
        self._trace(step=0.0)
        self._heading *= -np.sign(self.gap * self._heading[-1]) or 1

    def _count(self, points: Corrections) -> None:
        self.iterations += (iterations := sum(points.iterations.tolist()))
        self.work += CALL + 3 * self.space.cost * iterations

    def _adapt(self, ends_of_step: Expansion) -> None:
        old, nudge = self.space, 1e-4
        space = old.adapted(ends_of_step, MARGIN * self._roughness * np.array([self.scales] * 2), self.scales)
        space = old.finer() if space is old else space
        self.work += REMESHING
        if space is None:
            self.has_ended = True
            return
        parameters = np.array([self._parameters] * 2)
        parameters[1, self.free.position] += nudge * self._heading[-1]
        both = old.expand(np.array([self._x, self._x + nudge * self._heading[:-1]]), parameters)
        self._x, ahead = space.project(both)
        self._heading = np.append((ahead - self._x) / nudge, self._heading[-1])
        self.space, self._origin = space, space.project(self._start)[0]

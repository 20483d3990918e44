"""What the solver asks of a discretisation.

A `Space` is one finite set of trial functions, with its equations F(x, parameters) = 0. A `Geometry` makes
the spaces of one model. Arrays have a leading batch axis: x is (batch, size), and scales are (batch,
components). Nothing raises on overflow or outside a function's domain: the result is NaN, and callers set
`np.errstate`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.roots.newton import (
    NO_AXES,
    NO_PLANE,
    Axes,
    Corrections,
    NewtonSettings,
    Plane,
    correct_all,
    evaluate_all,
)
from contdefl.spectral.expansion import Expansion


class Waves(NamedTuple):
    """The finest detail that some functions may have."""

    breaks: Floats  # along the first variable
    numbers: Floats  # the highest wavenumber between each two
    layers: Floats  # (2,): the rate at which a layer falls off from each end


class Space(Hashable, Protocol):
    model: Model
    cost: float  # about the seconds of one iteration; the clock itself would make a search unrepeatable
    gap: int  # by how many degrees the coarser space is lower
    slack: float  # the defect of a step along a branch in which a kink leaves its break; 0 if none can
    rim: float  # the share of each variable, beside a side, in which rough data may leave an error; or 0
    has_cheap_sign: bool  # whether the factors of J give the sign of its determinant

    @property
    def size(self) -> int: ...

    @property
    def clearing_steps(self) -> int:
        """Of Newton's method, past convergence, that the derivatives need."""

    # Residual and factorisation
    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a loop of `roots` on this space's equations."""

    def equation_rows(self, point: Floats) -> Bools:
        """(equations, size): the rows of F that belong to each equation, and to each nonlinear condition."""

    def indices(self, x: Floats, parameters: Floats, unstable: Ints, leaders: Ints | None = None) -> Ints:
        """The unstable modes of these roots. `unstable` is what their factorisations showed.

        From each of the `leaders` to the next, the rows follow a short arc on which J is regular.
        """

    def are_steady(self, roots: Corrections) -> Bools:
        """With its phase held, a pattern that travels round its circle passes for a root too."""

    def resolves_modes(self, roots: Corrections) -> Bools:
        """Whether `indices` can count them all from this space. They may be far finer than the roots."""

    def cost_of_signs(self, roots: Corrections) -> float:
        """What the signs and the unstable modes of these roots took, beyond a few iterations."""

    def polished(self, x: Floats, point: Floats, scales: Floats) -> tuple[Floats, Floats] | None:
        """One root, freed of the rounding of F if it can be; and the error left in each component."""

    # Metric
    @property
    def components(self) -> Ints:
        """(size,): the unknown or scalar that each entry of x belongs to."""

    def units(self, scales: Floats) -> Floats:
        """See `roots.system.System`."""

    def nearest_copies(self, roots: Floats, x: Floats, point: Floats, scales: Floats) -> Floats:
        """See `roots.system.System`."""

    @property
    def emphasis(self) -> Floats | float:
        """What each entry counts for along a branch. The high terms flip whenever a kink passes a break."""

    @property
    def last_terms(self) -> Floats:
        """(size,): 1 for the entries of x that the coarser space lacks, and else 0."""

    # Evaluation
    def expand(self, x: Floats, parameters: Floats) -> Expansion: ...

    def direction(self, change: Floats, at: Expansion) -> Expansion:
        """The functions by which a change of x moves those of `at`."""

    def project(self, expansion: Expansion) -> Floats:
        """The x nearest to functions of any other space."""

    def admissible(self, x: Floats, point: Floats) -> Floats:
        """Smoothly changed so that the linear conditions hold."""

    # Refinement. None says that a limit has been reached, or that there is no such space.
    def coarser(self) -> Sequence[Space]:
        """To compare with. The first is lower by the gap, and a second by half of it."""

    def finer(self) -> Space | None: ...

    def longer(self, stretch: float = 2.0) -> Space | None:
        """With the cut-off of an infinite end so many times as far out."""

    def resolving(self, waves: Waves) -> Space | None:
        """One in which such functions are smooth; itself if they are."""

    def witness(self) -> Space | None:
        """A far finer space, where the nodes of this one may all have missed a narrow term."""

    def defects(self, functions: Expansion, allowed: Floats) -> Floats:
        """(batch,): what the coarser space lacks of these functions, in units of the `allowed` errors."""

    def hidden_errors(self, solutions: Expansion) -> Floats:
        """(batch, components): of its roots, where neither their last terms nor a coarser space show them."""

    def meets_conditions(self, solutions: Expansion, scales: Floats) -> Bools:
        """Whether they hold beside their places too, and not only by a wiggle."""

    def fits(self, solutions: Expansion, scales: Floats) -> Bools:
        """Whether they do, and the space allows for each jump, kink and narrow term of the equations."""

    def adapted(self, functions: Expansion, allowed: Floats, scales: Floats) -> Space | None:
        """A step towards the cheapest space with defects below 1 that fits the first function; or itself."""

    def following(self, here: Expansion, ahead: Expansion, scales: Floats) -> Space:
        """The same space at `here`, which moves as the layers do in the tiny step to `ahead`."""

    def resolves_terms(self, point: Floats) -> bool:
        """Whether the nodes follow the equations' terms and data. Until then true solutions wander too."""


class Budget(NamedTuple):
    """How much to search, which depends on what an iteration costs."""

    degrees: tuple[int, ...]  # at which roots are searched for
    starts: int  # in one round at the lowest degree
    tail: float  # a space can find a solution if it misses it by no more than this share
    work: float  # the most that one search may do, in the units of `Space.cost`
    modes: int  # the most vibration modes that random starts draw on
    first_modes: int  # tried one by one before any random start, where starts are too dear to leave to chance
    curve: float  # the iterations' worth that a freed curve gets in a round, and after each solution
    has_cheap_layers: (
        bool  # whether a space can follow the thin layers that a freed condition or the homotopy makes
    )
    lattices: tuple[tuple[int, int], ...]  # a sweep's full and light searches per axis, for 1, 2 and 3 axes
    tiles: tuple[int, int, int]  # the tiles wanted, and the fewest and most points in one
    dear: float  # the cost from which a curve is followed no further than it must be
    has_wiggly_roots: bool = False  # false ones, close beside each true one


class Geometry(Protocol):
    budget: Budget
    limit: str  # of refinement, and what to do about it, in a sentence for the user

    def space_for(self, expansion: Expansion) -> Space:
        """The space of the first row, or one that holds it about as well."""

    def space_to(self, expansion: Expansion, cutoff: float) -> Space:
        """One that holds the first row well enough to search in. A finite `cutoff` replaces its own."""

    def search_space(
        self, point: Floats, degree: int, cutoff: float, known: Sequence[Expansion] = ()
    ) -> Space:
        """About as sharp as one polynomial of this degree, and sharper at the layers of known functions."""

    def polynomial_space(self, expansion: Expansion, degree: int) -> Space:
        """The paper's: one polynomial on the first row's domain, or one between each two listed points."""

    def measure(self, functions: Expansion, formula: Formula) -> Floats:
        """As `Expansion.measure`, but an integral does not step over a narrow part of its integrand."""

    def natural_cutoff(self, point: Floats) -> float:
        """Where to cut an infinite end off at first; infinite if there is none."""

    def prepare(self, point: Floats) -> None:
        """Raises InputError for what shows only in the discrete problem, and compiles what it needs."""


def corrected(
    space: Space,
    x: Floats,
    parameters: Floats,
    scales: Floats,
    aim: NewtonSettings,
    axes: Axes = NO_AXES,
    plane: Plane = NO_PLANE,
) -> Corrections:
    """Newton's method from each row of x."""
    roots = Corrections.at(x, parameters, scales, axes)
    space.run(correct_all, roots, aim, axes, plane)
    return roots


def without_data(space: Space, functions: Expansion) -> Expansion:
    """Less the space's harmonic function with the boundary data, which takes their singularities with it."""
    return functions.combined(
        -1.0, space.expand(np.zeros((len(functions), space.size)), functions.parameters)
    )


def residuals_of(space: Space, x: Floats, parameters: Floats) -> Floats:
    """F at each row of x, with a row of parameters for each."""
    residuals = np.empty(x.shape)
    space.run(evaluate_all, np.array(x, order="C"), np.array(parameters, order="C"), residuals)
    return residuals


def component_lengths(space: Space, changes: Floats) -> Floats:
    """(..., components): the scales at which these changes of x have a length of 1 in each component."""
    return np.sqrt(np.square(changes) @ _shares_of_lengths(space))


@lru_cache(maxsize=16)
def _shares_of_lengths(space: Space) -> Floats:
    members = space.components[:, None] == np.arange(space.components[-1] + 1)
    return members / space.units(np.ones(members.shape[1]))[:, None] ** 2

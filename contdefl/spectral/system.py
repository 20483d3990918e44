"""What the solver asks of a discretisation. Intervals and rectangles both answer it.

Every array has a leading batch axis: `x` is (batch, size) and `parameters` is (batch, all parameters).
Nothing raises on overflow or outside a function's domain; that row becomes NaN. Callers set `np.errstate`.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple, Protocol

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.roots.linear import Products
from contdefl.spectral.expansion import Expansion


class Resolution(NamedTuple):
    degree: int
    cutoff: float = inf  # an infinite end lies this far from the finite one, or from 0 if there is none


class Linearization(Protocol):
    """The Jacobians of a batch, ready to be solved with. `rows` picks members of that batch."""

    residual: Floats

    def solve(self, rows: Ints, right_sides: Floats) -> Floats:
        """J^-1 applied to `right_sides`, which is (len(rows), size) or (len(rows), count, size).

        A nearly singular J gives a huge answer, not an error.
        """

    def signature(self, rows: Ints) -> tuple[Ints, Ints]:
        """The sign of det J, the same at every resolving even degree, and the unstable modes or -1."""


class System(Protocol):
    """The algebraic equations F(x, parameters) = 0 of one model at one resolution.

    The Euclidean norm of x is a Sobolev norm of half the equation's order, and the residual is measured in
    its dual. So J is well conditioned, and distances mean the same at every degree. Within each block of
    unknowns, x = 0 is a smooth function that meets the built-in conditions.
    """

    model: Model
    resolution: Resolution
    size: int
    equation_blocks: tuple[slice, ...]  # of the residual: each equation, then each appended condition
    unknown_blocks: tuple[slice, ...]  # of x: each unknown function, then each scalar
    wavenumbers: Floats  # (size,): 0 for a block's smoothest mode, about k for one with k more half-waves

    @property
    def products(self) -> Callable[[Floats, Floats], Products] | None:
        """From x and parameters to rough, matrix-free Jacobians for a search; None if dense is quicker."""

    def __hash__(self) -> int: ...

    def pack(self, expansion: Expansion) -> Floats:
        """The x nearest to functions of any degree, taken to lie on this system's domain."""

    def unpack(self, x: Floats, parameters: Floats) -> Expansion: ...

    def residual(self, x: Floats, parameters: Floats) -> Floats: ...

    def jacobian(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The residual and the dense (batch, size, size) Jacobian. On rectangles, for low degrees only."""

    def linearize(self, x: Floats, parameters: Floats) -> Linearization: ...

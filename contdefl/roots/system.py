"""What the loops of this package ask of an algebraic system F(x, parameters) = 0.

The loops are written once, in the part of Python that Numba compiles. On an interval they run inside the
kernel; in two variables and in `find_roots` they run as they stand. Nothing here raises on overflow or
outside a function's domain: the result is NaN, and callers set `np.errstate`.
"""

from typing import Protocol

from contdefl.arrays import Floats

NO_INDEX = -1


class Jacobian(Protocol):
    """J = dF/dx at one point, factorised."""

    @property
    def value(self) -> Floats:
        """F at that point."""

    @property
    def weights(self) -> Floats:
        """For each equation, the factor that makes it change by about 1 when x changes by its units."""

    @property
    def load(self) -> Floats:
        """A smooth, unsymmetric change to F, of the equations' own size and the same at every resolution.

        The response J^-1 load, in units, estimates the condition number. It grows without bound, and turns
        round, where an eigenvalue of J passes zero.
        """

    def solve(self, right_side: Floats) -> Floats:
        """J^-1 right_side. A singular J gives a huge answer, not an error."""

    def times(self, vector: Floats) -> Floats: ...

    def transposed_times(self, vector: Floats) -> Floats: ...

    def signature(self) -> tuple[int, int]:
        """The sign of det J, or 0 if it has none; and the unstable modes, if the factors show them."""


class System(Protocol):
    def residual(self, x: Floats, parameters: Floats) -> Floats: ...

    def linearise(self, x: Floats, parameters: Floats, scales: Floats) -> Jacobian:
        """`scales` holds the size that each unknown is expected to have."""

    def units(self, scales: Floats) -> Floats:
        """For each entry of x, a unit in which a change of an unknown by its scale has a length near 1."""

    def nearest_copies(self, roots: Floats, x: Floats, parameters: Floats, units: Floats) -> Floats:
        """Of each root that is one of a circle, the copy nearest to x. So a circle is deflated as a whole."""

"""What is known of one solution's growth rates, and the reasons for which it may have no index."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from contdefl.arrays import Complexes, Floats


class NoIndex(IntEnum):
    """In place of the index, where a problem has time derivatives."""

    ILL_POSED = -2
    ENDLESS = -3
    UNSETTLED = -4


ENDLESSLY_UNSTABLE = (NoIndex.ILL_POSED, NoIndex.ENDLESS)
REASONS = {
    NoIndex.ILL_POSED: (
        "the dynamics are ill-posed: ever shorter waves grow ever faster, as in a backward heat equation. "
        "Check the sign of each time derivative against that of the highest derivative in space."
    ),
    NoIndex.ENDLESS: (
        "infinitely many modes are unstable: a continuous spectrum reaches into the right half-plane, as "
        "where the far field is unstable, or a quantity that does not diffuse."
    ),
    NoIndex.UNSETTLED: (
        "the unstable eigenvalues do not settle as the mesh is refined. There may be infinitely many, as "
        "with negative damping or an ill-posed condition, or too many to resolve, or rounding may rule them."
    ),
}


def without_index(count: int, code: NoIndex) -> str:
    return f"{count:,} {'solution has' if count == 1 else 'solutions have'} no index, since {REASONS[code]}"


@dataclass(frozen=True, eq=False)
class Spectrum:
    index: int  # or a NoIndex
    values: Complexes = field(default_factory=lambda: np.empty(0, complex))  # verified, rightmost first
    errors: Floats = field(default_factory=lambda: np.empty(0))
    zeros: int = 0  # how many eigenvalues of a singular solution are zero; the index leaves them out

    def listed(self, count: int) -> Floats:
        """As `Verified.eigenvalues` has them. A part that is within its error of zero is zero."""
        parts = (
            np.where(np.abs(part) <= self.errors, 0, part) for part in (self.values.real, self.values.imag)
        )
        table = np.column_stack([*parts, self.errors])
        return np.vstack([table, np.full((count, 3), np.nan)])[:count]

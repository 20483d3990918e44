"""A batch of solutions of the differential equation, with what verification learnt about each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.spectral.expansion import Expansion
from contdefl.verification.cutoffs import cutoff_of
from contdefl.verification.sizes import SKETCH_POINTS, distance, order_keys, sketch

# A difference at single points can exceed its root mean square by this much, in a thin layer.
PEAK_OVER_MEAN = 100


@dataclass(frozen=True)
class Verified:
    expansion: Expansion  # padded to the highest degree
    degree: Ints
    error: Floats  # estimated maximum error, relative to max(1, max abs u)
    blur: Floats  # two rows are one solution if their distance is within the sum of their blurs
    sign: Ints  # of det J; 0 at a singular solution
    index: Ints  # the number of unstable modes, or -1
    slopes: Floats  # (rows, 1 + axes, components, points): sketches of the response and of the tangents

    def __len__(self) -> int:
        return len(self.degree)

    def __getitem__(self, rows: Ints | Bools | slice | list[int]) -> Verified:
        expansion, *columns = (getattr(self, field.name)[rows] for field in fields(self))
        return Verified(expansion.at_degree(int(columns[0].max(initial=0))), *columns)

    @property
    def order_key(self) -> Floats:
        return order_keys(self.expansion)

    @staticmethod
    def without_slopes(
        expansion: Expansion, degree: Ints, error: Floats, blur: Floats, sign: Ints, index: Ints
    ) -> Verified:
        components = len(expansion.model.unknowns) + len(expansion.model.scalars)
        slopes = np.empty((len(degree), 0, components, SKETCH_POINTS))
        return Verified(expansion, degree, error, blur, sign, index, slopes)

    @staticmethod
    def none(model: Model) -> Verified:
        variables = len(model.variables)
        expansion = Expansion(
            model,
            np.empty((0, len(model.unknowns), *[1] * variables)),
            np.empty((0, len(model.scalars))),
            np.empty((0, len(model.parameters))),
            np.empty((0, variables, 2)),
        )
        whole, real = np.empty(0, dtype=np.int64), np.empty(0)
        return Verified.without_slopes(expansion, whole, real, real, whole, whole)

    @staticmethod
    def join(batches: Sequence[Verified]) -> Verified:
        """One batch of all their rows. It keeps the slopes that all of them have."""
        batches = [batch for batch in batches if len(batch)] or batches[:1]
        if len(batches) == 1:
            return batches[0]
        shared = min(batch.slopes.shape[1] for batch in batches)
        return Verified(
            Expansion.join([batch.expansion for batch in batches]),
            *(
                np.concatenate([getattr(batch, field.name) for batch in batches])
                for field in fields(Verified)[1:-1]
            ),
            np.concatenate([batch.slopes[:, :shared] for batch in batches]),  # type: ignore[call-arg]
        )

    def matches(self, other: Verified) -> Ints:
        """For each row, the first row of `other` that is the same solution, or -1. All are at one point."""
        mine, theirs = np.divmod(np.arange(len(self) * len(other)), max(len(other), 1))
        same = self.same_as(mine, other, theirs)
        found = np.full(len(self), -1)
        found[mine[same][::-1]] = theirs[same][::-1]
        return found

    def distinct(self) -> Ints:
        """The rows that repeat no earlier row."""
        return np.flatnonzero(self.matches(self) == np.arange(len(self)))

    def same_as(self, rows: Ints, other: Verified, other_rows: Ints) -> Bools:
        """For each pair of rows, whether they are one solution."""
        blur = self.blur[rows] + other.blur[other_rows]
        same = may_be_same(sketch(self.expansion)[rows], sketch(other.expansion)[other_rows], blur)
        same |= cutoff_of(self.expansion)[rows] != cutoff_of(other.expansion)[other_rows]
        if same.any():
            same[same] = distance(self.expansion[rows[same]], other.expansion[other_rows[same]]) <= blur[same]
        return same


def may_be_same(a: Floats, b: Floats, blur: Floats) -> Bools:
    """A quick look at two sketches on one domain, which rules out most pairs."""
    sizes = np.maximum(1, np.abs(a).max(axis=2))
    return (np.abs(a - b).max(axis=2) / sizes).max(axis=1) <= PEAK_OVER_MEAN * blur

"""Solutions of the differential equation, with what verification learnt of them; and when two are one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.spectral.circles import dimensions
from contdefl.spectral.expansion import Expansion, Rows
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import distance, sizes, sketch
from contdefl.spectral.space import without_data

SHARPEST = 1e-9  # the least radius: two runs of Newton's method agree this well
WIDEST = 0.1  # and the largest
BETWEEN_NODES = 3  # how far a difference at a sketch's points may exceed that at the nodes


@dataclass(frozen=True, eq=False)
class Verified:
    """A batch on one mesh."""

    expansion: Expansion
    scales: Floats  # (rows, components)
    error: Floats  # the estimated maximum error, relative to max(1, max abs u)
    radius: Floats  # as a share of the scales; two rows are one solution if they lie within the sum of theirs
    sign: Ints  # of det J; 0 at a singular solution
    index: Ints  # the number of unstable modes, or NO_INDEX
    slopes: Floats | None = None  # (rows, 1 + axes, components, points): sketched response and tangents
    probes: tuple[Expansion, ...] = ()  # if they are at hand: the response, and the roots in coarser spaces
    # (rows, count, 3): the real part, the imaginary part and the error, filled up with NaN. With them,
    # `index` is that of the problem's own dynamics.
    eigenvalues: Floats | None = None

    def __len__(self) -> int:
        return len(self.error)

    def __getitem__(self, rows: Rows) -> Verified:
        picked = slice(rows, rows + 1 or None) if isinstance(rows, int | np.integer) else rows
        return Verified(
            self.expansion[picked],
            self.scales[picked],
            self.error[picked],
            self.radius[picked],
            self.sign[picked],
            self.index[picked],
            None if self.slopes is None else self.slopes[picked],
            tuple(probe[picked] for probe in self.probes),
            None if self.eigenvalues is None else self.eigenvalues[picked],
        )

    def __iter__(self) -> Iterator[Verified]:
        return (self[row] for row in range(len(self)))

    @staticmethod
    def join(batches: Sequence[Verified]) -> Verified:
        """Of batches with as many pieces and probes, without their slopes."""
        columns = zip(
            *((each.scales, each.error, each.radius, each.sign, each.index) for each in batches), strict=True
        )
        scales, error, radius, sign, index = map(np.concatenate, columns)
        expansion, *probes = map(
            Expansion.join, zip(*((each.expansion, *each.probes) for each in batches), strict=True)
        )
        spectra = [each.eigenvalues for each in batches if each.eigenvalues is not None]
        eigenvalues = np.concatenate(spectra) if spectra else None
        return Verified(expansion, scales, error, radius, sign, index, None, tuple(probes), eigenvalues)

    def moved(self, expansion: Expansion) -> Verified:
        """Other functions, taken to be as accurate and as stable."""
        return replace(self, expansion=expansion, slopes=None, probes=())

    @property
    def mesh_key(self) -> bytes:
        """Equal for batches whose first rows have the same pieces."""
        return self.expansion.degrees.tobytes() + self.expansion.breaks[0].tobytes()

    def bare(self) -> Verified:
        """Without the slopes and probes, which an errand would only have to copy."""
        return self.moved(self.expansion)

    def are_same(self, others: Verified) -> Bools:
        """Row by row, each pair at one point."""
        a, b = self.expansion, others.expansion
        if a.variables > 1 and len(self) > 1:  # whether there is a circle may differ from row to row
            return np.array([own.is_same(other) for own, other in zip(self, others, strict=True)])
        scales, radius = np.maximum(self.scales, others.scales), self.radius + others.radius
        if a.variables > 1 and radius[0] >= WIDEST and a.terms != b.terms:  # each has its own fit of a jump
            a, b = (without_data(geometry_of(a.model).space_for(each), each) for each in (a, b))
        return distance(a, b, scales) <= radius

    def is_same(self, other: Verified) -> bool:
        return bool(self.are_same(other)[0])

    def is_among(self, others: Iterable[Verified]) -> bool:
        return self.among(others) is not None

    def among(self, others: Iterable[Verified]) -> Verified | None:
        """The first of them that is this solution."""
        alike = (other for other in others if may_be_same(self.fingerprint, other.fingerprint)[0])
        return next(filter(self.is_same, alike), None)

    @cached_property
    def fingerprint(self) -> Fingerprint:
        infinite = [end is None for end in self.expansion.model.domain[0]]
        cutoffs = np.where(self.circles[:, None], np.nan, self.expansion.domain[:, 0] * infinite)
        return Fingerprint(sketch(self.expansion), cutoffs, self.scales, self.radius)

    @cached_property
    def circles(self) -> Ints:
        """See `circles.dimensions`."""
        return dimensions(self.expansion, self.scales, np.where(self.sign == 0, self.radius, 0))


class Fingerprint(NamedTuple):
    """What it takes to tell most solutions apart."""

    values: Floats  # a sketch
    cutoffs: Floats  # (rows, 2), and 0 at a finite end; NaN for a circle, whose sketch is of just one copy
    scales: Floats
    radius: Floats


def may_be_same(a: Fingerprint, b: Fingerprint) -> Bools:
    """Row by row. Only solutions with equal cut-offs are sketched at the same places."""
    apart = (np.abs(a.values - b.values).max(axis=2) / np.maximum(a.scales, b.scales)).max(axis=1)
    return ~(apart > BETWEEN_NODES * (a.radius + b.radius)) | (a.cutoffs != b.cutoffs).any(axis=1)


def by_mesh(batches: Sequence[Verified]) -> list[list[int]]:
    """The positions of those that share a mesh."""
    groups: dict[bytes, list[int]] = {}
    for position, batch in enumerate(batches):
        groups.setdefault(batch.mesh_key, []).append(position)
    return list(groups.values())


def heights(expansion: Expansion) -> Floats:
    """(rows, components): what `Verified.error` is relative to."""
    return np.maximum(1, sizes(expansion))

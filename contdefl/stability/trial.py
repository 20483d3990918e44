"""The eigenvalues of one space, and how far each moves on a finer mesh and with a longer cut-off.

A mode that lives in the last terms of its series belongs to the discretisation, and so does an eigenvalue
that a finer mesh does not have. Of the others, a true eigenvalue stays put. One of a continuous spectrum
moves with the cut-off, by about the distance to its neighbours.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contdefl.arrays import Bools, Complexes, Floats
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import root_mean_squares, sobolev_norms
from contdefl.spectral.space import Space
from contdefl.stability.pencil import Pencil, Target

WANDERING = 0.1  # of its scale: the movement of an eigenvalue that a finer mesh does not have
FAR = 30  # times the fastest growth that is expected. Nearer than this, a wanderer that grows leaves a doubt.
# Of the cut-off. If it doubled, every other eigenvalue of a continuous spectrum could stay where it is.
STRETCH = 1.382
NEIGHBOUR = 3  # the spacing is the distance to the third nearest other eigenvalue
CROWDED = 1e-4  # of the spacing: the most that the cut-off may move a true eigenvalue
SAME = 1e-10  # of their size: such eigenvalues are one multiple eigenvalue
SAFETY = 3  # times the movement, for the error
ROUNDING, DEFECTIVE = 1e-10, 1e-7  # of the scale
SPARE = 4  # eigenvalues that the spaces of comparison find besides


@dataclass(frozen=True, eq=False)
class Trial:
    """Arrays run over the eigenvalues that may be true."""

    pencil: Pencil
    target: Target
    values: Complexes  # those of the finer mesh, where it has them
    vectors: Complexes
    spacing: Floats
    moved: Floats  # on the finer mesh
    drift: Floats  # with the cut-off

    @staticmethod
    def of(space: Space, state: Expansion, scales: Floats, target: Target) -> Trial | None:
        pencil, finer = Pencil(space, state, scales), space.finer()
        if not (finer and (found := pencil.smooth_eigenpairs(target))):
            return None
        own, wider, partners = found.values, target._replace(wanted=target.wanted + SPARE), []
        for other in filter(None, [finer, space.longer(STRETCH)]):
            if (again := Pencil(other, state, scales).eigenpairs(wider, with_vectors=False)) is None:
                return None
            values = np.append(again.values, np.inf)
            partners.append(values[np.abs(own[:, None] - values).argmin(axis=1)])
        moved, drift, *_ = *(np.abs(each - own) for each in partners), np.zeros(len(own))
        spacing = _spacing(own)
        has_partner = moved < WANDERING * np.maximum(np.abs(own), spacing)
        kept = has_partner | ((own.real > 0) & (np.abs(own) < FAR * max(target.shift, target.fastest)))
        values = np.where(has_partner, np.where(own.imag == 0, partners[0].real, partners[0]), own)
        return Trial(pencil, target, *(each[kept] for each in (values, found.vectors, spacing, moved, drift)))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def space(self) -> Space:
        return self.pencil.space

    @cached_property
    def scale(self) -> Floats:
        """What an eigenvalue's error is a share of. One near zero has no size to speak of."""
        return np.maximum(np.abs(self.values), self.spacing)

    @cached_property
    def error(self) -> Floats:
        """Rounding parts a defective eigenvalue by its square root, and on two meshes perhaps alike."""
        gaps = np.abs(self.values[:, None] - self.values)
        gap = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
        parting = np.minimum(gap, (DEFECTIVE * self.scale) ** 2 / gap)
        return SAFETY * (self.moved + self.drift) + ROUNDING * self.scale + parting

    @cached_property
    def grows(self) -> Bools:
        """By more than the mesh can account for."""
        return self.values.real > SAFETY * self.moved + ROUNDING * self.scale

    @property
    def is_held_by_cutoff(self) -> Bools:
        return self.drift > 10 * self.moved + ROUNDING * self.scale

    def stays(self, within: float) -> Bools:
        return (self.moved <= within * self.scale) & self.ignores_cutoff(within)

    def ignores_cutoff(self, within: float) -> Bools:
        """Where a continuous spectrum is crowded, its eigenvalues move little beside their size."""
        return self.drift <= np.minimum(within * self.scale, max(within, CROWDED) * self.spacing)

    def wavenumbers(self) -> Floats:
        """Of the modes: about the radians in half the domain."""
        modes = self.pencil.modes(self.vectors)
        slopes, values = (
            ((norms(modes) / self.pencil.scales) ** 2).reshape(2, len(self), -1).sum(axis=(0, 2))
            for norms in (sobolev_norms, root_mean_squares)
        )
        return np.sqrt(slopes / values)


def _spacing(values: Complexes) -> Floats:
    """It is capped, since the neighbours of the largest may be infinite but for rounding."""
    distances, sizes = np.abs(values[:, None] - values), np.abs(values)
    distances[distances <= SAME * sizes[:, None]] = np.inf
    nearest = np.sort(distances, axis=1)[:, :NEIGHBOUR]
    spacing = np.where(np.isfinite(nearest), nearest, sizes[:, None]).max(axis=1, initial=0)
    return np.minimum(spacing, np.maximum(sizes, np.median(sizes) if len(sizes) else 0))

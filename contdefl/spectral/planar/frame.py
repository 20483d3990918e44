"""The basis of one unknown: the products of the modes of the two variables.

Each is divided by its norm in energy plus mass. So the length of a vector x is the norm of its function, at
every degree, and the principal part is close to the identity. Here x is a matrix, with a column for each mode
of the second variable.
"""

from __future__ import annotations

from functools import cache, cached_property, lru_cache, partial

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.spectral import fourier
from contdefl.spectral.planar.modes import Modes, RadialModes, Waves, radial_modes, straight_modes

Derivative = tuple[int, ...]
PLAIN = (0, 0)
LEAST_MODES = 8  # along each variable, in a block of the smoothest


class Frame:
    """`diffusion` weighs the two variables' energies. For a radius its modes have done that already."""

    def __init__(self, first: Modes, second: Modes, diffusion: Floats, order: int) -> None:
        self.first, self.second, self.diffusion, self.order = first, second, diffusion, order
        power = first.support.order / 2
        if isinstance(first, RadialModes):
            self.squared_wavenumbers = first.eigenvalues[self._around].T ** (1 / power)
        else:
            pairs = zip(diffusion, (first, second), strict=True)
            self.squared_wavenumbers = np.add.outer(
                *((d * modes.eigenvalues) ** (1 / power) for d, modes in pairs)
            )
        self.eigenvalues = self.squared_wavenumbers ** (order / 2) if order else 0 * self.squared_wavenumbers
        self.scale = np.sqrt(1 + self.eigenvalues)
        self.stiffness = self.eigenvalues / (1 + self.eigenvalues)
        self.shape, self.size = self.scale.shape, self.scale.size
        self._shrink, self._tables = 1 / self.scale, cache(partial(_tables, first, second))

    def series(self, x: Floats) -> Floats:
        return _along_first(self.first.functions, x / self.scale) @ self.second.functions

    def at_nodes(self, x: Floats, derivative: Derivative = PLAIN) -> Floats:
        first, second, _, _ = self._tables(derivative)
        return _along_first(first, x * self._shrink).dot(second)

    def tested(self, weighted: Floats, derivative: Derivative = PLAIN) -> Floats:
        """The transpose of `at_nodes`."""
        _, _, first, second = self._tables(derivative)
        return _along_first(first, weighted.dot(second)) * self._shrink

    def tested_series(self, weights: Floats) -> Floats:
        """The transpose of `series`."""
        return _along_first(self.first.functions.mT, weights @ self.second.functions.T) / self.scale

    def project(self, series: Floats) -> Floats:
        """The x nearest in energy plus mass to a series of any degree, whose own boundary data is let go."""
        first, (mass, energy) = (modes.duals(len(series) - 1) for modes in (self.first, self.second))
        if isinstance(self.first, RadialModes):
            moments = _along_first(first.mT, series @ mass.T)
            return moments * self.scale / (1 + self.first.eigenvalues[self._around].T)
        across, along = self.diffusion
        moments = first[0] @ series @ (mass + along * energy).T + across * first[1] @ series @ mass.T
        energies = np.add.outer(across * self.first.eigenvalues, along * self.second.eigenvalues)
        return moments * self.scale / (1 + energies)

    def first_tables(self, derivative: int, rows: int, columns: int) -> Floats:
        """(columns or 1, rows, nodes): the first variable's part of the smoothest products."""
        table = self.first.at_nodes(derivative)
        return table[None, :rows] if table.ndim == 2 else table[self._around[:columns], :rows]

    def shrinkage(self, rows: int, columns: int) -> Floats:
        """The factors that norm those products, column by column."""
        return self._shrink[:rows, :columns].T.ravel()

    def diagonal(self, weighted: Floats, test: Derivative, trial: Derivative) -> Floats:
        """Of the map from x to `tested(weighted * at_nodes(x, trial), test)`."""
        first, second = (
            modes.at_nodes(test[axis]) * modes.at_nodes(trial[axis])
            for axis, modes in enumerate((self.first, self.second))
        )
        return _along_first(first.mT, weighted @ second.T) / self.scale**2

    def with_springs(self, springs: Floats) -> Frame:
        """Other modes of the same space, for the (variable, end) springs."""
        modes = [self.first, self.second]
        for axis in np.flatnonzero(springs.any(axis=1)):
            own = modes[axis]
            degree, support = own.axis.degree, own.support._replace(springs=tuple(springs[axis].tolist()))
            modes[axis] = (
                radial_modes(degree, support, own.middle)
                if isinstance(own, RadialModes)
                else straight_modes(degree, support, False)
            )
        return frame_of(modes[0], modes[1], self.order, *self.diffusion)

    def rotation_to(self, other: Frame) -> Rotation:
        return Rotation(self.first.overlaps(other.first), self.second.overlaps(other.second))

    def smoothest(self, wanted: float, most: int) -> tuple[tuple[int, int], float]:
        """Counts of modes up to a squared wavenumber, in at most so many products; and that of the next."""
        counts, left_out = self._blocks
        fitting = max(int((counts[:, 0] * counts[:, 1]).searchsorted(most, "right")) - 1, 0)
        choice = min(int(left_out.searchsorted(wanted, "right")), fitting)
        return (int(counts[choice, 0]), int(counts[choice, 1])), float(left_out[choice])

    @property
    def resolved(self) -> float:
        """The squared wavenumber up to which it has every mode, with about its true eigenvalue."""
        rows, columns = (
            count - 1 if isinstance(modes, Waves) else count // 2
            for modes, count in zip((self.first, self.second), self.shape, strict=True)
        )
        return float(min(self.squared_wavenumbers[rows, 0], self.squared_wavenumbers[0, columns]))

    @property
    def _around(self) -> Ints:
        return fourier.wavenumbers(len(self.second.eigenvalues))

    @cached_property
    def _blocks(self) -> tuple[Ints, Floats]:
        """Ever larger ones. A cosine and its sine go together."""
        spectra = (self.squared_wavenumbers[:, 0], self.squared_wavenumbers[0])
        levels, counts, left_out = np.unique(np.concatenate(spectra)), [], []
        for modes, spectrum in zip((self.first, self.second), spectra, strict=True):
            least = min(LEAST_MODES - isinstance(modes, Waves), len(spectrum))
            counts.append(np.maximum(np.searchsorted(spectrum, levels, "right"), least))
            left_out.append(np.append(spectrum, np.inf)[counts[-1]])
        return np.transpose(counts), np.minimum(*left_out)


@lru_cache(maxsize=32)
def frame_of(first: Modes, second: Modes, order: int, *diffusion: float) -> Frame:
    return Frame(first, second, np.array(diffusion), order)


class Rotation:
    """From the amplitudes of one set of modes to those of another."""

    def __init__(self, first: Floats, second: Floats) -> None:
        self._first, self._second = first, second

    def onwards(self, amplitudes: Floats) -> Floats:
        return _along_first(self._first.mT, amplitudes @ self._second.T)

    def back(self, amplitudes: Floats) -> Floats:
        return _along_first(self._first, amplitudes @ self._second)


def _tables(first: Modes, second: Modes, derivative: Derivative) -> tuple[Floats, Floats, Floats, Floats]:
    """The modes of each variable at its nodes, and the transposes."""
    along, across = first.at_nodes(derivative[0]), second.at_nodes(derivative[1])
    return along, across, along.mT, np.ascontiguousarray(across.T)


def _along_first(table: Floats, matrix: Floats) -> Floats:
    """table^T matrix. With a table for each wavenumber, a cosine's column and its sine's share one."""
    if table.ndim == 2:
        return table.T.dot(matrix)
    pairs = np.concatenate([matrix.T[:1], matrix.T]).reshape(len(table), 2, -1)
    return (pairs @ table).reshape(2 * len(table), -1)[1:].T

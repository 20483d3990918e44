"""The Jacobian at one point, as an operator; and its diagonal and its smoothest block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import along
from contdefl.spectral.legendre import along_rows
from contdefl.spectral.planar.basis import Basis
from contdefl.spectral.planar.frame import PLAIN, Derivative, Frame

Counts = Sequence[tuple[int, int]]  # for each unknown, of the modes of each variable


class Coupling(NamedTuple):
    """Of one unknown's derivative to one equation's test functions."""

    equation: int
    test: Derivative
    unknown: int
    trial: Derivative


@dataclass(frozen=True, eq=False)
class Jacobian:
    """The sum of each frame's stiffness times its diffusion, of the couplings, and of columns^T rows.

    A coupling has its coefficient, times the weights, on the closed rule. The last part, of low rank, holds
    the scalars, the point values and the integrals.
    """

    basis: Basis
    frames: Sequence[Frame]
    diffusions: Sequence[float]
    couplings: dict[Coupling, Floats]
    columns: Floats  # (rank, size)
    rows: Floats

    def __matmul__(self, x: Floats) -> Floats:
        return self._product(x, self._plan, self.columns, self.rows)

    def transposed_times(self, x: Floats) -> Floats:
        plan = _plan((Coupling(*key[2:], *key[:2]), each) for key, each in self.couplings.items())
        return self._product(x, plan, self.rows, self.columns)

    @property
    def size(self) -> int:
        return self.rows.shape[1]

    @property
    def is_finite(self) -> bool:
        parts = [*self.couplings.values(), self.columns, self.rows, *(frame.scale for frame in self.frames)]
        return bool(np.isfinite(sum(part.sum() for part in parts)))

    @property
    def is_symmetric(self) -> bool:
        return not len(self.rows) and all(key == (key.equation, PLAIN) * 2 for key in self.couplings)

    @cached_property
    def inside(self) -> Jacobian:
        """Without the terms along the sides. A penalty grows with the degree, and a flux may have a pole."""
        if not any(map(acts_on_sides, self.couplings.values())):
            return self
        return replace(
            self, couplings={key: np.pad(each[1:-1, 1:-1], 1) for key, each in self.couplings.items()}
        )

    @cached_property
    def principal(self) -> Floats:
        """For each equation the nearest multiple of its frame's stiffness; for order 0, of its mass."""
        multiples, area = np.array(self.diffusions), self.basis.weights[1:-1, 1:-1].sum()
        for i, frame in enumerate(self.frames):
            # Around a disc or an annulus the coefficient has a factor 1 / r^2, so the radial one must do.
            axes = (0,) if frame.first.functions.ndim == 3 or not frame.order else (0, 1)
            for axis in axes if not multiples[i] else ():
                weighted = self.couplings.get(Coupling(i, PLAIN, i, along(axis, frame.order)))
                if weighted is not None:
                    multiples[i] += (-1) ** (frame.order // 2) * weighted[1:-1, 1:-1].sum() / area / len(axes)
        return multiples

    @cached_property
    def diagonal(self) -> Floats:
        """Without the part of low rank."""
        diagonal, parts = self._stiffness.copy(), self.basis.parts
        for (i, test, j, trial), weighted in self.couplings.items():
            if i == j:
                diagonal[parts[i]] += self.frames[i].diagonal(weighted, test, trial).ravel()
        return diagonal

    def entries_of(self, counts: Counts) -> Ints:
        """Of x, in the order of `block`: for each unknown column by column, and then the scalars."""
        own = (
            (part.start + np.arange(columns)[:, None] + frame.shape[1] * np.arange(rows)).ravel()
            for part, frame, (rows, columns) in zip(self.basis.parts, self.frames, counts, strict=True)
        )
        return np.concatenate([*own, np.arange(self.basis.parts[-1].stop, self.size)])

    def block(self, counts: Counts, entries: Ints) -> Floats:
        """The dense matrix on these entries, at a cost of its size times the nodes along one variable."""
        starts = list(accumulate((rows * columns for rows, columns in counts), initial=0))
        matrix = np.zeros((len(entries), len(entries)))
        if len(self.rows):
            matrix += self.columns[:, entries].T @ self.rows[:, entries]
        for (i, test, j, trial), weighted in self.couplings.items():
            (left, before), (right, after) = (
                _tables(self.frames[k], derivative, *counts[k]) for k, derivative in ((i, test), (j, trial))
            )
            piece = _piece(left, along_rows(before[:, None] * after, weighted.T), right)
            piece *= self.frames[i].shrinkage(*counts[i])[:, None]
            piece *= self.frames[j].shrinkage(*counts[j])
            matrix[starts[i] : starts[i + 1], starts[j] : starts[j + 1]] += piece
        matrix.flat[:: len(matrix) + 1] += self._stiffness[entries]
        return matrix

    @cached_property
    def _stiffness(self) -> Floats:
        own = (d * frame.stiffness for d, frame in zip(self.diffusions, self.frames, strict=True))
        return np.concatenate([*own, np.zeros(self.size - self.basis.parts[-1].stop)], axis=None)

    @cached_property
    def _plan(self) -> _Plan:
        return _plan(iter(self.couplings.items()))

    def _product(self, x: Floats, plan: _Plan, columns: Floats, rows: Floats) -> Floats:
        frames, parts, (trials, tests) = self.frames, self.basis.parts, plan
        values = [frames[j].at_nodes(x[parts[j]].reshape(frames[j].shape), trial) for j, trial in trials]
        product = self._stiffness * x
        for (equation, test), couplings in tests.items():
            load = couplings[0][1] * values[couplings[0][0]]
            for position, weighted in couplings[1:]:
                load += weighted * values[position]
            product[parts[equation]] += frames[equation].tested(load, test).ravel()
        return product + rows @ x @ columns if len(rows) else product


def acts_on_sides(values: Floats) -> bool:
    """Whether values on the closed rule are other than 0 there."""
    rows, columns = values.shape
    return bool(np.count_nonzero(values[:: rows - 1]) or np.count_nonzero(values[:, :: columns - 1]))


def along_sides(values: Floats) -> tuple[Floats, Floats]:
    """Of values on the closed rule. For each variable, (end, nodes): those on the two sides across it."""
    return values[[0, -1], 1:-1], values[1:-1, [0, -1]].T


_Field = tuple[int, Derivative]
# Each trial derivative once; and for each test derivative the couplings, by their places among those.
_Plan = tuple[list[_Field], dict[_Field, list[tuple[int, Floats]]]]


def _plan(couplings: Iterator[tuple[Coupling, Floats]]) -> _Plan:
    trials: dict[_Field, int] = {}
    tests: dict[_Field, list[tuple[int, Floats]]] = {}
    for (equation, test, unknown, trial), weighted in couplings:
        position = trials.setdefault((unknown, trial), len(trials))
        tests.setdefault((equation, test), []).append((position, weighted))
    return list(trials), tests


def _tables(frame: Frame, derivative: Derivative, rows: int, columns: int) -> tuple[Floats, Floats]:
    """Along the first variable, and along the second."""
    return frame.first_tables(derivative[0], rows, columns), frame.second.at_nodes(derivative[1])[:columns]


def _piece(left: Floats, summed: Floats, right: Floats) -> Floats:
    """Of a block. `summed` is (test's column, trial's column, nodes of the first variable)."""
    if len(left) == len(right) == 1:  # all columns share their functions of the first variable
        pairs = (left[0, :, None] * right[0]).reshape(-1, summed.shape[2])
        piece = along_rows(summed, pairs.T).reshape(*summed.shape[:2], left.shape[1], -1).swapaxes(1, 2)
    else:
        piece = left @ (summed[:, :, None] * right).reshape(len(summed), -1, summed.shape[2]).mT
    return piece.reshape(len(summed) * left.shape[1], -1)

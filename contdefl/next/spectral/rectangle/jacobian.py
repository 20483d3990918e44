"""The Jacobian at one point, as an operator and, by sum factorisation, as a matrix."""

from __future__ import annotations

import numpy as np

from contdefl.arrays import Floats
from contdefl.next.spectral.rectangle.modes import Modes, closed_rule


class Frame:
    """The products of two axes' modes, each divided by its norm in energy plus mass."""

    def __init__(self, x_modes: Modes, y_modes: Modes, diffusion: Floats) -> None:
        self.x_modes, self.y_modes, self.diffusion = x_modes, y_modes, diffusion
        eigenvalues = diffusion[0] * x_modes.eigenvalues[:, None] + diffusion[1] * y_modes.eigenvalues
        self.scale = np.sqrt(1 + eigenvalues)
        self.laplacian = eigenvalues / (1 + eigenvalues)

    def series(self, x: Floats) -> Floats:
        return self.x_modes.functions.T @ (x / self.scale) @ self.y_modes.functions

    def at_nodes(self, x: Floats, derivative: tuple[int, ...]) -> Floats:
        return (
            self.x_modes.at_nodes[derivative[0]].T @ (x / self.scale) @ self.y_modes.at_nodes[derivative[1]]
        )

    def tested(self, weighted: Floats, derivative: tuple[int, ...] = (0, 0)) -> Floats:
        along_x, along_y = self.x_modes.at_nodes[derivative[0]], self.y_modes.at_nodes[derivative[1]]
        return along_x @ weighted @ along_y.T / self.scale


class Jacobian:
    """The principal part, less the moments of the sum of slope * derivative.

    `slopes` holds an array over the closed rule for each derivative. Its rim belongs to the free sides.
    """

    def __init__(self, frame: Frame, slopes: dict[tuple[int, ...], Floats]) -> None:
        self.frame, self.slopes = frame, slopes
        weights = closed_rule(frame.x_modes.degree)[1]
        self._weighted = {
            derivative: slope * weights[:, None] * weights
            for derivative, slope in slopes.items()
            if derivative == (0, 0) or slope.any()
        }
        self.symmetric = len(self._weighted) == 1
        self.finite = bool(np.isfinite(sum(part.sum() for part in [frame.scale, *slopes.values()])))

    def __matmul__(self, x: Floats) -> Floats:
        frame = self.frame
        load = sum(
            weighted * frame.at_nodes(x, derivative) for derivative, weighted in self._weighted.items()
        )
        return x * frame.laplacian - frame.tested(np.asarray(load))

    def transposed_times(self, x: Floats) -> Floats:
        frame, values = self.frame, self.frame.at_nodes(x, (0, 0))
        moments = (
            frame.tested(weighted * values, derivative) for derivative, weighted in self._weighted.items()
        )
        return x * frame.laplacian - sum(moments)

    def diagonal(self) -> Floats:
        """The diagonal, without the drift's share."""
        frame = self.frame
        squares = frame.x_modes.at_nodes[0] ** 2 @ self._weighted[0, 0] @ frame.y_modes.at_nodes[0].T ** 2
        return frame.laplacian - squares / frame.scale**2

    def block(self, rows: int, columns: int) -> Floats:
        """The dense matrix on the first `rows` modes along x and `columns` along y, in O(degree^5)."""
        frame = self.frame
        x_tables = [table[:rows] for table in frame.x_modes.at_nodes]
        y_tables = [table[:columns] for table in frame.y_modes.at_nodes]
        # Indices: test (i, j), trial (k, l), nodes (p, q). The sum over p gives (i, k, q), then q is summed.
        over_x, over_y = [], []
        for (x_times, y_times), weighted in self._weighted.items():
            over_x.append((x_tables[0][:, None] * x_tables[x_times]) @ weighted)
            over_y.append(y_tables[0][:, :, None] * y_tables[y_times].T)
        matrix = np.concatenate(over_x, axis=2)[:, None] @ np.concatenate(over_y, axis=1)
        matrix = matrix.reshape(rows * columns, -1)
        inverse_scale = 1 / frame.scale[:rows, :columns].ravel()
        matrix *= inverse_scale
        matrix *= -inverse_scale[:, None]
        matrix.flat[:: len(matrix) + 1] += frame.laplacian[:rows, :columns].ravel()
        return matrix

    def with_springs(self) -> Jacobian:
        """The same operator, in modes that meet the mean Robin condition of each side.

        A stiff condition swamps every mode that ignores it, so that no low block would resemble the whole.
        """
        frame, slope = self.frame, self.slopes[0, 0].copy()
        weights = closed_rule(frame.x_modes.degree)[1][1:-1] / 2
        adapted = []
        axes = (frame.x_modes, frame.y_modes)
        for modes, diffusion, view in zip(axes, frame.diffusion, (slope, slope.T), strict=True):
            springs = np.maximum(-view[[0, -1], 1:-1] @ weights, 0)
            view[[0, -1], 1:-1] += springs[:, None]
            low, high = springs / diffusion
            adapted.append(Modes(modes.degree, modes.fixed, (low, high)) if springs.any() else modes)
        if tuple(adapted) == axes:
            return self
        return Jacobian(Frame(adapted[0], adapted[1], frame.diffusion), self.slopes | {(0, 0): slope})

"""Cutting a grid into tiles. They depend on the grid alone, so the result cannot depend on the workers."""

import math

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.grid import Box


def choose_tiles(shape: tuple[int, ...], sizes: tuple[int, int, int]) -> tuple[int, ...]:
    """How many tiles to lay along each axis, for tiles that are as near to square as the grid allows.

    `sizes` are the tiles wanted, and the fewest and most points in one. A tile should be about a second's
    work.
    """
    wanted, fewest, most = sizes
    size = min(max(math.prod(shape) / wanted, fewest), most)
    counts = [1] * len(shape)
    for done, axis in enumerate(np.argsort(shape, kind="stable")):
        side = max(size, 1) ** (1 / (len(shape) - done))
        counts[axis] = max(round(shape[axis] / side), 1)
        size /= shape[axis] / counts[axis]
    return tuple(counts)


class Tiling:
    """Tiles numbered in C order, and coloured like a checkerboard."""

    def __init__(self, shape: tuple[int, ...], counts: tuple[int, ...]) -> None:
        self._shape, self._counts = shape, counts
        self._bounds = [np.arange(n + 1) * length // n for length, n in zip(shape, counts, strict=True)]
        self._positions = np.indices(counts).reshape(len(counts), -1)
        self.colours: Ints = self._positions.sum(axis=0) % 2

    def __len__(self) -> int:
        return len(self.colours)

    def box(self, tile: int) -> Box:
        ends = [
            bounds[k : k + 2].tolist()
            for bounds, k in zip(self._bounds, self._positions[:, tile], strict=True)
        ]
        return Box(*zip(*ends, strict=True))

    def tiles_of(self, points: Ints) -> Ints:
        indices = np.unravel_index(points, self._shape)
        positions = [
            np.searchsorted(b, i, side="right") - 1 for b, i in zip(self._bounds, indices, strict=True)
        ]
        return np.asarray(np.ravel_multi_index(positions, self._counts))

    def tile_of(self, box: Box) -> int:
        return int(self.tiles_of(np.asarray(np.ravel_multi_index(box.start, self._shape))))

    def distances(self, tile: int) -> Ints:
        """How many borders lie between this tile and each tile."""
        return np.abs(self._positions - self._positions[:, tile, None]).sum(axis=0)


def halves(box: Box) -> tuple[Box, Box]:
    axis = int(np.argmax(box.shape))
    middle = box.start[axis] + box.shape[axis] // 2
    return (
        Box(box.start, (*box.stop[:axis], middle, *box.stop[axis + 1 :])),
        Box((*box.start[:axis], middle, *box.start[axis + 1 :]), box.stop),
    )


def region(box: Box) -> tuple[slice, ...]:
    """The box as an index into an array over the grid."""
    return tuple(map(slice, box.start, box.stop))

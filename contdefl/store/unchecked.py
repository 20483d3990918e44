"""Columns of format 1, whose commits carry no checksums. An older copy of a chunk ends in fill values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.store.chunks import Array
from contdefl.store.columns import Column
from contdefl.store.place import Place

_ALWAYS_NUMBERS = ("coefficients", "domain", "parameters", "scalars", "order_key", "blur", "error")


class Unchecked(Column):
    """`has_measures` works out whether a row of solutions has a measure with a value."""

    def __init__(self, place: Place, array: Array, length: int, has_measures: Callable[[int], bool]) -> None:
        super().__init__(place, array, length, [])
        self._has_measures = has_measures

    def checksums(self) -> list[int]:
        return [
            self.array.read(self.place, number).checksum for number in range(self.length // self.chunk_rows)
        ]

    def _is_current(self, number: int, chunk: NDArray[Any], checksum: int) -> bool:
        row, path = min(self.length, (number + 1) * self.chunk_rows) - 1, self.array.path
        last = chunk[row % self.chunk_rows]
        if self.array.dtype.startswith("int"):
            return not np.any(last == self.array.fill_value)
        if self.array.dtype != "float64" or not (last.size and np.isnan(last).all()):
            return True
        if path == "solution_measures":
            return not self._has_measures(row)
        return path not in ("arcs/value", "arcs/domain", *(f"solution_{name}" for name in _ALWAYS_NUMBERS))

"""Guesses that come with a run, and not with the problem. They are plain data, which a store keeps."""

from typing import Any, NamedTuple

import numpy as np

from contdefl.arrays import Floats


class Samples(NamedTuple):
    """A function by its values on a grid: ascending places for each variable, and the values in C order."""

    places: tuple[tuple[float, ...], ...]
    values: tuple[float, ...]
    goes_straight_on: bool = False  # beyond the places it keeps its slope, and not its value

    def at(self, *coordinates: Floats) -> Floats:
        """Monotone cubics join the values, so that a positive guess stays positive."""
        from scipy.interpolate import PchipInterpolator

        values, columns = np.reshape(self.values, list(map(len, self.places))), []
        for axis, (places, wanted) in enumerate(zip(self.places, coordinates, strict=True)):
            distinct, column = np.unique(wanted, return_inverse=True)
            inside, cubics = distinct.clip(places[0], places[-1]), PchipInterpolator(places, values, axis)
            values = cubics(inside)
            if self.goes_straight_on:
                values += (distinct - inside) * cubics(inside, 1)
            columns.append(column.reshape(np.shape(wanted)))
        return values[tuple(columns)]


GivenGuess = tuple[tuple[str, str | Samples], ...]  # for some unknowns and scalars, by name


def guess_from_json(entries: list[Any]) -> GivenGuess:
    return tuple(
        (
            name,
            each if isinstance(each, str) else Samples(tuple(map(tuple, each[0])), tuple(each[1]), each[2]),
        )
        for name, each in entries
    )

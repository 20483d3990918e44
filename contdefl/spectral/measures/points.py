"""The values of a batch of series at points in the user's coordinates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import factorial
from typing import Protocol

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import End
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.legendre import differentiate, vandermonde

_ROUNDING = 1e-12  # a point this far outside the domain, relative to its size, is on its edge
_CHUNK = 1 << 18  # numbers in a temporary array: small enough to stay in the cache


class Series(Protocol):
    """The columns of an Expansion."""

    @property
    def model(self) -> Model: ...
    @property
    def coefficients(self) -> Floats: ...
    @property
    def scalars(self) -> Floats: ...
    @property
    def parameters(self) -> Floats: ...
    @property
    def domain(self) -> Floats: ...


def chunks(count: int, numbers_each: int) -> Iterator[slice]:
    """Slices of range(count) that keep temporary arrays small."""
    step = max(1, _CHUNK // max(1, numbers_each))
    return (slice(start, start + step) for start in range(0, count, step))


def derivative_of(series: Series, unknown: int, times: Sequence[int]) -> Floats:
    """(batch, degree + 1[, degree + 1]): the coefficients of a derivative in the user's coordinates."""
    coefficients = series.coefficients[:, unknown]
    for axis, count in enumerate(times):
        if count:
            stretch = 2 / np.diff(series.domain[:, axis]).reshape(-1, *[1] * len(times))
            along = differentiate(coefficients.swapaxes(axis + 1, -1), count)
            coefficients = along.swapaxes(axis + 1, -1) * stretch**count
    return coefficients


def values_at(series: Series, unknown: int, times: Sequence[int], places: Sequence[Floats]) -> Floats:
    """(batch, points): a derivative at the places, which are (batch or 1, points) for each variable."""
    mapped = [_mapped(place, series.domain[:, axis]) for axis, place in enumerate(places)]
    values = _sum_series(derivative_of(series, unknown, times), mapped)
    for end in End:
        if len(places) == 1 and series.model.domain[0][end] is None:
            distance = places[0] - series.domain[:, 0, end, None]
            beyond = distance > 0 if end is End.HIGH else distance < 0
            if beyond.any():
                values = np.where(beyond, _far_field(series, unknown, times[0], end, distance), values)
    return values


def _mapped(place: Floats, ends: Floats) -> Floats:
    """The place on [-1, 1], or NaN. Rows that all agree become one row."""
    low, high = ends[:, :1], ends[:, 1:]
    if (ends == ends[:1]).all():
        low, high = low[:1], high[:1]
    if (place == place[:1]).all():
        place = place[:1]
    slack = _ROUNDING * np.maximum(np.abs(low), np.abs(high))
    mapped = np.clip(((place - low) - (high - place)) / (high - low), -1, 1)
    return np.where((low - slack <= place) & (place <= high + slack), mapped, np.nan)


def _sum_series(coefficients: Floats, mapped: Sequence[Floats]) -> Floats:
    batch, terms = coefficients.shape[:2]
    values = np.empty((batch, mapped[0].shape[1]))
    shared = len(mapped) == 1 and len(mapped[0]) == 1
    for part in chunks(values.shape[1] if batch else 0, terms * (1 if shared else batch) // 8):
        first, *others = (vandermonde(along[:, part], terms - 1) for along in mapped)
        if shared:
            values[:, part] = coefficients @ first[0].T
        elif others:
            values[:, part] = (first @ coefficients * others[0]).sum(axis=-1)
        else:
            values[:, part] = np.einsum("bpn,bn->bp", first, coefficients)
    return values


def _far_field(series: Series, unknown: int, times: int, end: End, distance: Floats) -> Floats:
    """Past the cut-off, the derivative that has a limit at infinity is taken to have reached it."""
    edge = [np.array([[1.0 if end is End.HIGH else -1.0]])]
    values = np.zeros_like(distance)
    for power in range(_settled_derivative(series.model, unknown, end) - times + 1):
        slope = _sum_series(derivative_of(series, unknown, [times + power]), edge)
        values += slope * distance**power / factorial(power)
    return values


@lru_cache(maxsize=64)
def _settled_derivative(model: Model, unknown: int, end: End) -> int:
    """The lowest derivative that a condition names at this infinite end; the slope if there is none."""
    named = [
        atom.field.derivative[0]
        for condition in model.conditions
        for atom in condition.atoms
        if isinstance(atom, PointValue) and atom.field.unknown == unknown and atom.place[0] is end
    ]
    return min(named, default=1)

"""The values of a batch of piecewise series at points in the user's coordinates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import factorial
from typing import Protocol

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import End
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.legendre import along_rows, differentiate, vandermonde

ON_THE_EDGE = 1e-12  # a point this far outside the domain, relative to its size, is on its edge
FEW_PLACES = 1 << 14  # times the terms
_CHUNK = 1 << 18  # numbers in a temporary array: small enough to stay in the cache


class Series(Protocol):
    """The columns of an Expansion."""

    @property
    def model(self) -> Model: ...
    @property
    def coefficients(self) -> Floats: ...
    @property
    def breaks(self) -> Floats: ...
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


def derivative_of(series: Series, times: Sequence[int], unknowns: slice = slice(None)) -> Floats:
    """The coefficients of a derivative in the user's coordinates."""
    coefficients = series.coefficients[:, unknowns]
    for axis, count in enumerate(times):
        if count:
            ends = series.domain[:, axis] if axis else series.breaks
            widths = ends[:, 1:] - ends[:, :-1]
            along = differentiate(coefficients.swapaxes(axis + 3, -1), count).swapaxes(axis + 3, -1)
            coefficients = along * (2 / widths[:, None, :, *[None] * len(times)]) ** count
    return coefficients


def values_at(
    series: Series,
    times: Sequence[int],
    places: Sequence[Floats],
    side: int = -1,
    offsets: Floats | float = 0.0,
) -> Floats:
    """(batch, unknowns, points): a derivative at places that are (batch or 1, points) for each variable.

    At a break it is the limit from `side`. `offsets` are added to the first variable without rounding.
    """
    breaks, coefficients, terms = series.breaks, derivative_of(series, times), series.coefficients.shape[-1]
    if (
        len(breaks) > 1
        and np.size(offsets) <= places[0].shape[1]
        and all(map(_has_one_row, (breaks, *places)))
    ):
        breaks, places = breaks[:1], [each[:1] for each in places]
    if len(places) == len(places[0]) == len(breaks) == 1 and 0 < places[0].size * terms <= FEW_PLACES:
        where = (np.asarray(each, float).tobytes() for each in (breaks, places[0], offsets))
        values = _summed(coefficients, *_few_places(*where, side, terms))
    else:
        piece, first = _located(breaks, places[0], offsets, side)
        pairs = zip(series.domain.swapaxes(0, 1)[1:], places[1:], strict=True)
        others = (_mapped(place, 0.0, ends[:, :1], ends[:, 1:], ends) for ends, place in pairs)
        values = _sum_in_chunks(coefficients, piece, [first, *others])
    for end in End if None in series.model.domain[0] else ():
        if series.model.domain[0][end] is None:
            distance = places[0] + offsets - series.breaks[:, -end, None]
            if (beyond := distance > 0 if end is End.HIGH else distance < 0).any():
                values = np.where(beyond[:, None], _far_field(series, times[0], end, distance), values)
    return values


def pieces_at(breaks: Floats, places: Floats, side: int = -1) -> Ints:
    """(rows, points): the piece that holds each place, or the nearest."""
    if breaks.shape[1] <= 4:
        inner, at = breaks[:, 1:-1, None], places[:, None]
        return (inner <= at if side > 0 else inner < at).sum(axis=1)
    rows = range(max(len(breaks), len(places)))
    found = (
        breaks[k % len(breaks), 1:-1].searchsorted(places[k % len(places)], "right" if side > 0 else "left")
        for k in rows
    )
    return np.array(list(found))


def _has_one_row(rows: Floats) -> bool:
    """But for repeats of it."""
    return bool((rows == rows[0]).all())


def _mapped(place: Floats, offset: Floats | float, low: Floats, high: Floats, breaks: Floats) -> Floats:
    """The place on [-1, 1], or NaN outside the domain."""
    first, last = breaks[:, :1], breaks[:, -1:]
    slack, whole = ON_THE_EDGE * np.maximum(np.abs(first), np.abs(last)), place + offset
    mapped = ((place - low) - (high - place) + 2 * offset) / (high - low)
    return np.where(
        (first - slack <= whole) & (whole <= last + slack), np.minimum(np.maximum(mapped, -1), 1), np.nan
    )


def _located(breaks: Floats, places: Floats, offsets: Floats | float, side: int) -> tuple[Ints, Floats]:
    piece, rows = pieces_at(breaks, places + offsets, side), np.arange(len(breaks))[:, None]
    return piece, _mapped(places, offsets, breaks[rows, piece], breaks[rows, piece + 1], breaks)


@lru_cache(maxsize=256)
def _few_places(breaks: bytes, places: bytes, offsets: bytes, side: int, terms: int) -> tuple[Ints, Floats]:
    """Their pieces, and the polynomials there. The same few are asked for again and again."""
    on, at, further = (np.frombuffer(each)[None] for each in (breaks, places, offsets))
    piece, mapped = _located(on, at, further, side)
    return piece, np.ascontiguousarray(vandermonde(mapped, terms - 1))


def _sum_in_chunks(coefficients: Floats, piece: Ints, mapped: Sequence[Floats]) -> Floats:
    batch, unknowns, _, terms = coefficients.shape[:4]
    values = np.empty((batch, unknowns, mapped[0].shape[1]))
    for part in chunks(values.shape[2] if batch else 0, terms * batch * unknowns // 8):
        polynomials = (vandermonde(along[:, part], terms - 1) for along in mapped)
        values[..., part] = _summed(coefficients, piece[:, part], *polynomials)
    return values


def _summed(coefficients: Floats, piece: Ints, first: Floats, second: Floats | None = None) -> Floats:
    """`first` and `second` are the polynomials in each variable."""
    if second is not None:
        return (first[:, None] @ coefficients[:, :, 0] * second[:, None]).sum(axis=-1)
    if coefficients.shape[2] == len(first) == 1:
        return along_rows(coefficients[:, :, 0], first[0].T)
    if coefficients.shape[2] == 1:
        return coefficients[:, :, 0] @ first.mT
    return np.einsum("bpun,bpn->bup", coefficients[np.arange(len(coefficients))[:, None], :, piece], first)


def _far_field(series: Series, times: int, end: End, distance: Floats) -> Floats:
    """Past the cut-off, the derivative that has a limit at infinity is taken to have reached it."""
    settled = _settled_derivatives(series.model, end)
    edge = (2.0 * end - 1) ** np.arange(series.coefficients.shape[-1])
    values = np.zeros((len(distance), len(settled), distance.shape[1]))
    for power in range(settled.max() - times + 1):
        slope = derivative_of(series, [times + power])[:, :, -end] @ edge * (times + power <= settled)
        values += np.where(
            slope[..., None] == 0, 0, slope[..., None] * distance[:, None] ** power
        ) / factorial(power)
    return values


@lru_cache(maxsize=64)
def _settled_derivatives(model: Model, end: End) -> Ints:
    """For each unknown the lowest derivative that a condition names at this end, or else the slope."""
    named = [
        atom.field
        for condition in model.conditions
        for atom in condition.atoms
        if isinstance(atom, PointValue) and atom.place[0] is end
    ]
    unknowns = range(len(model.unknowns))
    return np.array([min((f.derivative[0] for f in named if f.unknown == j), default=1) for j in unknowns])

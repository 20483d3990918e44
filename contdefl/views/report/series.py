"""Legendre series cut and rounded to what a picture can show."""

from itertools import islice
from typing import Any

import numpy as np

from contdefl.analysis.library import Library
from contdefl.arrays import Floats, Ints

# By the number of variables: the most that dropped terms add up to, as a part of all but the constant one.
_DROPPED = {1: 1e-4, 2: 2e-3}
_STEPS = 100_000  # a coefficient is a whole number of these parts of that sum


def packed_series(library: Library, rows: Ints) -> dict[str, list[Any]]:
    """For each row its breaks along each variable, and for each unknown and piece a packed series.

    That is [constant term, step, terms per variable, *multiples]. A row that has one series is one piece.
    """
    series: list[Any] = [None] * len(rows)
    domain, domains = [0] * len(rows), dict[tuple[tuple[float, ...], ...], int]()
    for shown in library.presented(rows):
        expansion = shown.series or shown.solutions.expansion
        coefficients = expansion.coefficients
        packed = iter(_packed(coefficients.reshape(-1, *coefficients.shape[3:])))
        for place, breaks, box in zip(
            shown.rows.tolist(), expansion.breaks.tolist(), expansion.domain.tolist(), strict=True
        ):
            series[place] = [list(islice(packed, len(breaks) - 1)) for _ in range(coefficients.shape[1])]
            domain[place] = domains.setdefault(tuple(map(tuple, [breaks, *box[1:]])), len(domains))
    return {"series": series, "domains": list(domains), "domain": domain}


def _packed(coefficients: Floats) -> list[list[float]]:
    shape = coefficients.shape[1:]
    flat = coefficients.reshape(len(coefficients), -1).copy()
    constants = flat[:, 0].tolist()
    flat[:, 0] = 0
    total = np.abs(flat).sum(axis=1)

    # Terms are ordered by their highest degree in any variable.
    degree = np.indices(shape).max(axis=0).ravel()
    order = np.argsort(degree, kind="stable")
    tails = np.abs(flat[:, order[::-1]]).cumsum(axis=1)[:, ::-1]
    tails = tails[:, np.searchsorted(degree[order], np.arange(shape[0]))]
    terms = np.maximum((tails > _DROPPED[len(shape)] * total[:, None]).sum(axis=1), 1)

    steps = [float(f"{step:.2g}") or 1.0 for step in (total / _STEPS).tolist()]
    multiples = np.rint(flat / np.array(steps)[:, None]).astype(int).reshape(coefficients.shape)
    return [
        [constant, step, count, *whole[(slice(count),) * len(shape)].ravel().tolist()]
        for constant, step, count, whole in zip(constants, steps, terms.tolist(), multiples, strict=True)
    ]

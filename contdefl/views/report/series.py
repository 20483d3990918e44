"""Legendre series cut and rounded to what a picture can show."""

from typing import Any

import numpy as np

from contdefl.analysis.library import Library
from contdefl.arrays import Floats, Ints

# By the number of variables: the most that dropped terms add up to, as a part of all but the constant one.
_DROPPED = {1: 1e-4, 2: 2e-3}
_STEPS = 100_000  # a coefficient is a whole number of these parts of that sum


def packed_series(library: Library, rows: Ints) -> dict[str, list[Any]]:
    """For each row its domain, and for each unknown [constant term, step, terms per variable, *multiples]."""
    series: list[Any] = [None] * len(rows)
    for places, expansion in library.batches(rows):
        by_unknown = [_packed(each) for each in expansion.coefficients.swapaxes(0, 1)]
        for place, packed in zip(places.tolist(), zip(*by_unknown, strict=True), strict=True):
            series[place] = packed
    domains, domain = np.unique(library.column("domain", rows), axis=0, return_inverse=True)
    return {"series": series, "domains": domains.tolist(), "domain": domain.ravel().tolist()}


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

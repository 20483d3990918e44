"""A function with the data that the basis of one unknown leaves out: its values, and a plate's slopes."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral import fourier
from contdefl.spectral.legendre import gauss, gauss_transform
from contdefl.spectral.planar.axes import Axis, legendre_at, legendre_masses

Datum = tuple[int, int, int]  # the variable across a side, its end there, and the order of the derivative


def coons_patch(traces: Mapping[Datum, Floats], axes: Sequence[Axis], order: int) -> Floats:
    """A blend of the data, in the terms of the two axes, as the traces along the sides are.

    Two sides that disagree about their corner both take the mean there.
    """
    patch = np.zeros([len(axis.series) for axis in axes])
    blends = _hermite_basis(axes[0].degree, order)
    for (axis, end, times), trace in traces.items():
        corners = [datum for datum in traces if datum[0] != axis]
        if corners:
            probes, spikes = _spikes(axes[1 - axis], *corners)
            own = probes @ trace
            mean = (own + [traces[corner] @ axes[axis].at_nodes(times)[:, -end] for corner in corners]) / 2
            # Both sides bring the corner's value, so each gives half of it back.
            trace = trace + (mean - own) @ spikes - mean / 2 @ [blends[each[1:]] for each in corners]
        term = np.outer(blends[end, times], trace)
        patch += term.T if axis else term
    return patch


def disc_patch(traces: Mapping[Datum, Floats], degree: int) -> Floats:
    """Each wave around goes in as r^m, and r^(m + 2) for a second datum. So it is smooth at the centre."""
    orders = np.array([times for *_, times in traces])
    values = np.array(list(traces.values())).T
    # A slope alone says nothing of r^0.
    powers = fourier.wavenumbers(len(values))[:, None] + 2 * np.arange(len(orders))
    powers[0] += 2 * orders.min()
    at_rim = (powers[:, None] / 2) ** orders[:, None]
    radii = (gauss(degree + 1)[0] + 1) / 2
    weights = np.linalg.solve(at_rim, values[..., None])
    return ((weights * radii ** powers[..., None]).sum(axis=1) @ gauss_transform(degree + 1)).T


@lru_cache(maxsize=32)
def _hermite_basis(degree: int, order: int) -> dict[tuple[int, int], Floats]:
    """For each end and derivative below half the order, the lowest polynomial with only that one 1."""
    data = [(end, times) for end in (0, 1) for times in range(order // 2)]
    values = np.hstack([legendre_at(np.array([2.0 * end - 1]), order - 1, times) for end, times in data])
    return dict(zip(data, np.pad(np.linalg.inv(values), ((0, 0), (0, degree + 1 - order))), strict=True))


@lru_cache(maxsize=64)
def _spikes(side: Axis, *corners: Datum) -> tuple[Floats, Floats]:
    """The probes of these data, and the least polynomials with only one of them 1, each near its end."""
    probes = np.array([side.at_nodes(k)[:, -corner] for _, corner, k in corners])
    kernels = probes / legendre_masses(probes.shape[1] - 1)
    return probes, np.linalg.solve(kernels @ probes.T, kernels).astype(float)

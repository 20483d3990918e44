"""A polynomial on the square that takes the Dirichlet data on its fixed sides."""

from collections.abc import Mapping

import numpy as np

from contdefl.arrays import Floats
from contdefl.next.spectral.legendre import differentiate, gauss, gauss_vandermonde, hats_and_bubbles
from contdefl.next.spectral.rectangle.modes import legendre_masses

# Corners are sampled from just inside each side, where x*log(x) and where(x > 0, ...) have their limits.
NEAR_END = 1 - 2.0**-49


def sample_points(degree: int) -> Floats:
    """Where to sample the data along a side: densely, since it may be rough, and never at the middle."""
    return np.concatenate([[-NEAR_END], gauss(4 * degree)[0], [NEAR_END]])


def coons_patch(samples: Mapping[tuple[int, int], Floats], degree: int) -> Floats:
    """The Legendre coefficients of a blend of the data, which is given by (axis, end) for the fixed sides.

    Two fixed sides that disagree about their corner both take the mean there.
    """
    blend, spikes = hats_and_bubbles(degree)[:2], _end_spikes(degree)
    patch = np.zeros((degree + 1, degree + 1))
    for (axis, end), values in samples.items():
        trace = _fit(values, degree)
        for corner in (0, 1):
            if (neighbour := samples.get((1 - axis, corner))) is not None:
                own, mean = values[-corner], (values[-corner] + neighbour[-end]) / 2
                # Both sides bring the corner's value, so each gives half of it back.
                trace += (mean - own) * spikes[corner] - mean / 2 * blend[corner]
        term = np.outer(blend[end], trace)
        patch += term.T if axis else term
    return patch


def _fit(values: Floats, degree: int) -> Floats:
    """The polynomial with the data's end values, and its moments up to degree - 2.

    The inside of the square feels the low moments most, so it converges fast even where the data is rough.
    """
    count = len(values) - 2
    trace = (values[1:-1] * gauss(count)[1]) @ gauss_vandermonde(count, degree) / legendre_masses(degree)
    for top in (degree - 1, degree):
        parity = top % 2
        trace[top] = (values[-1] + (-1) ** parity * values[0]) / 2 - trace[parity:top:2].sum()
    return trace


def _end_spikes(degree: int) -> Floats:
    """The polynomials that are 1 at one end, low then high, and 0 at all other Gauss-Lobatto points."""
    slopes = differentiate(np.eye(degree + 1)[-2:])
    # (1 + x) L_n' = n L_n + L_(n-1)' + L_n'
    high = slopes.sum(axis=0)
    high[degree] = degree
    high /= degree * (degree + 1)
    return np.array([high * (-1.0) ** np.arange(degree + 1), high])

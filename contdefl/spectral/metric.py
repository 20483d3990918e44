"""Every size and distance. The components of a solution are its unknown functions, then its scalars.

Each component has a *scale*: its range over the domain. Errors, steps and distances are shares of the scales,
so nothing depends on the user's units. A component that is zero, or nearly, has no range to speak of and
inherits its scale: from the solution that it was continued from, or from the equations.
"""

from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from contdefl.arrays import EPSILON, Floats
from contdefl.spectral import fourier
from contdefl.spectral.circles import turned_towards
from contdefl.spectral.expansion import Expansion, gauss_places
from contdefl.spectral.legendre import along_each_axis, generic_numbers, vandermonde
from contdefl.spectral.measures.points import derivative_of, values_at

# A range below this share of the component's size, or of the inherited scale, would be lost in the rounding
# of the equation's terms before it had the twelve digits that Newton's method asks for.
SIGNIFICANT = 1e-4
SKETCH_POINTS = 24
TIE_BREAK = 1e-4  # the weight, in the order of solutions, of what tells symmetric copies apart


def sizes(expansion: Expansion) -> Floats:
    """(batch, components): the largest absolute values, as the nodes see them."""
    return expansion.sizes


def ranges(expansion: Expansion) -> Floats:
    """(batch, components): the scales that the functions have by themselves."""
    low, high = expansion.extremes
    return np.maximum(high - low, SIGNIFICANT * sizes(expansion))


def scales_of(expansion: Expansion, inherited: Floats) -> Floats:
    own = ranges(expansion)
    return np.where(np.maximum(own, sizes(expansion)) > SIGNIFICANT * inherited, own, inherited)


def peaks(expansion: Expansion) -> Floats:
    """(batch, components): like `sizes`, but within a few percent even for the highest terms."""
    values = along_each_axis(expansion.coefficients, _peak_table(expansion.terms), expansion.variables)
    return np.concatenate(
        [np.abs(values).max(axis=tuple(range(2, values.ndim))), np.abs(expansion.scalars)], axis=1
    )


def inner_peaks(expansion: Expansion, rim: float) -> Floats:
    """The same in two variables, without this share of each beside the sides."""
    model, (places, values) = expansion.model, _on_a_grid(expansion)
    has_side = [[axis not in model.periodic] * 2 for axis in (0, 1)]
    has_side[0][0] &= not model.is_disc
    first, second = ((low * rim <= places) & (places <= 1 - high * rim) for low, high in has_side)
    return np.hstack([values[:, :, first][..., second].max(axis=(2, 3)), np.abs(expansion.scalars)])


def highest_place(function: Expansion, scales: Floats) -> Floats:
    """(2,): where it is largest. Of places that are so by symmetry, the lowest."""
    places, values = _on_a_grid(function)
    shares = np.nan_to_num(values[0] / scales[: values.shape[1], None, None]).max(axis=0)
    nodes = np.unravel_index((shares >= 0.999 * shares.max()).argmax(), shares.shape)
    low, high = function.domain[0].T
    return low + (high - low) * places[list(nodes)]


def root_mean_squares(expansion: Expansion) -> Floats:
    """(batch, components), over the domain."""
    squares, widths = expansion.coefficients**2, np.diff(expansion.breaks)
    for _ in range(expansion.variables):
        squares = squares @ (1 / (2 * np.arange(expansion.terms) + 1))
    means = (squares * widths[:, None]).sum(axis=2) / widths.sum(axis=1)[:, None]
    return np.hstack([np.sqrt(means), np.abs(expansion.scalars)])


def sobolev_norms(expansion: Expansion) -> Floats:
    """(batch, components): the root mean square of value and slopes, with the domain mapped to [-1, 1].

    An angle counts as its arc at the middle radius does.
    """
    halves = np.diff(expansion.domain) / 2
    if expansion.model.is_polar:
        halves[:, 1] = halves[:, 0] / expansion.domain[:, 0].mean(axis=1, keepdims=True)
    squares, slopes = root_mean_squares(expansion) ** 2, replace(expansion, scalars=0 * expansion.scalars)
    for axis, times in enumerate(np.eye(expansion.variables, dtype=int).tolist()):
        along = replace(slopes, coefficients=derivative_of(expansion, times))
        squares += (root_mean_squares(along) * halves[:, axis]) ** 2
    return np.sqrt(squares)


def tails(expansion: Expansion, terms: int) -> Floats:
    """(batch, unknowns, pieces): the sum of the absolute coefficients of each piece's last degrees.

    Along a periodic variable they are Fourier's, where k waves take the degree pi k.
    """
    if expansion.variables == 1:
        last = _last_terms(tuple(expansion.degrees.tolist()), expansion.terms, terms)
        return (np.abs(expansion.coefficients) * last).sum(axis=3)
    coefficients = fourier.along_periodic(expansion.coefficients, expansion.model.periodic)
    degrees = [
        np.pi * fourier.wavenumbers(count) if axis in expansion.model.periodic else np.arange(count)
        for axis, count in enumerate(coefficients.shape[3:])
    ]
    lost = reduce(np.maximum.outer, degrees) > (expansion.degrees - terms).reshape(
        -1, *[1] * expansion.variables
    )
    return (np.abs(coefficients) * lost).sum(axis=tuple(range(3, 3 + expansion.variables)))


def decay(expansion: Expansion, terms: int) -> Floats:
    """(batch,): the last terms over those before them, up to 1; 0 where they are down to rounding."""
    last, both = (tails(expansion, count).max(axis=2) for count in (terms, 2 * terms))
    is_signal = last > 20 * EPSILON * sizes(expansion)[:, : last.shape[1]]
    return (np.fmin(last / (both - last), 1) * is_signal).max(axis=1)


def singularity(expansion: Expansion, terms: int) -> Floats:
    """(batch,): the slowest such decay of a highest derivative, on any of several pieces.

    The piece at a singular point is too thin to show in `decay`, but its error spreads to all others.
    """
    slowest = np.zeros(len(expansion))
    for j, order in enumerate(expansion.model.orders if len(expansion.degrees) > 1 else ()):
        highest = expansion.with_coefficients(derivative_of(expansion, [order], slice(j, j + 1)))
        last, both = (tails(highest, order + count)[:, 0] for count in (terms, 2 * terms))
        whole = np.abs(highest.coefficients[:, 0]).sum(axis=2)
        is_signal = (last > SIGNIFICANT * whole) & (whole > SIGNIFICANT**2 * whole.max(axis=1, keepdims=True))
        slowest = np.maximum(slowest, (np.fmin(last / (both - last), 1) * is_signal).max(axis=1))
    return slowest


def gaps(a: Expansion, b: Expansion) -> Floats:
    """(batch, components): the largest difference, row by row, at the nodes of both.

    Finite domains are mapped onto each other, and infinite ones compared up to the nearer cut-off.
    """
    if None not in a.model.domain[0] and (a.domain != b.domain).any():
        stretch = np.diff(a.domain[:, 0]) / np.diff(b.domain[:, 0])
        b = replace(b, breaks=a.breaks[:, :1] + (b.breaks - b.breaks[:, :1]) * stretch)
    if a.variables > 1 or (a.breaks.shape[1] == b.breaks.shape[1] and (a.breaks == b.breaks).all()):
        return sizes(a.combined(-1.0, b))
    functions = np.maximum(_gaps_at_nodes(a, b), _gaps_at_nodes(b, a))
    return np.hstack([functions, np.abs(a.scalars - b.scalars)])


def distance(a: Expansion, b: Expansion, scales: Floats) -> Floats:
    """(batch,): the largest gap, as a share of its component's scale. On a circle, to the nearest copy."""
    return (gaps(a, turned_towards(b, a, scales)) / scales).max(axis=1)


def sketch(expansion: Expansion) -> Floats:
    """(batch, components, SKETCH_POINTS): values at scattered points, a likeness that fits all meshes."""
    low, high = expansion.domain[:, :, :1], expansion.domain[:, :, 1:]
    places = (
        low
        + (high - low) * _sketch_shares(*(end is None for end in expansion.model.domain[0]))[: low.shape[1]]
    )
    places = places[:1] if (places == places[:1]).all() else places
    values = values_at(expansion, [0] * expansion.variables, list(places.swapaxes(0, 1)))
    return np.hstack([values, np.repeat(expansion.scalars[:, :, None], SKETCH_POINTS, axis=2)])


def order_keys(expansion: Expansion) -> Floats:
    """Numbers that sort solutions by their first scalar, if there is one, and otherwise small ones first."""
    unknowns = len(expansion.model.unknowns)
    open_below, open_above = (end is None for end in expansion.model.domain[0])
    if open_below or open_above:  # at places that do not depend on the cut-off
        start = expansion.breaks[:, :1] * (not open_below) + expansion.breaks[:, -1:] * (not open_above)
        offsets = np.geomspace(2**-6, 2**3, SKETCH_POINTS)
        values = values_at(expansion, [0], [start + offsets * (1 + open_below * open_above) - 8 * open_below])
        heights = np.sqrt((values**2).mean(axis=2)).sum(axis=1)
    else:
        values = sketch(expansion)[:, :unknowns]
        heights = root_mean_squares(expansion)[:, :unknowns].sum(axis=1)
    weights = np.abs(generic_numbers(unknowns * SKETCH_POINTS)).reshape(unknowns, SKETCH_POINTS)
    keys = heights + TIE_BREAK * np.einsum("bup,up->b", values, weights) / SKETCH_POINTS
    return expansion.scalars[:, 0] + TIE_BREAK * keys if expansion.scalars.shape[1] else keys


def _on_a_grid(expansion: Expansion) -> tuple[Floats, Floats]:
    """Places in [0, 1], and the absolute values on their square."""
    table = _peak_table(expansion.terms)[:, ::-1]
    return (1 + table[1]) / 2, np.abs(along_each_axis(expansion.coefficients[:, :, 0], table, 2))


def _gaps_at_nodes(a: Expansion, b: Expansion) -> Floats:
    lefts, offsets = gauss_places(a.breaks, a.terms)
    shared = (b.breaks[:, :1] <= lefts + offsets) & (lefts + offsets <= b.breaks[:, -1:])
    return np.where(shared[:, None], np.abs(a.samples - values_at(b, [0], [lefts], offsets=offsets)), 0).max(
        axis=2
    )


@lru_cache(maxsize=64)
def _last_terms(degrees: tuple[int, ...], terms: int, count: int) -> Floats:
    return (np.arange(terms) > np.array(degrees)[:, None] - count).astype(float)


@lru_cache(maxsize=32)
def _peak_table(terms: int) -> Floats:
    return np.ascontiguousarray(vandermonde(np.cos(np.linspace(0, np.pi, 3 * terms)), terms - 1).T)


@lru_cache
def _sketch_shares(open_below: bool, open_above: bool) -> Floats:
    """(2, points) in [0, 1]: a golden-ratio lattice, drawn towards the finite ends to see layers."""
    counts = np.arange(SKETCH_POINTS)
    shares = (
        np.sin(np.pi / 2 * np.array([(counts + 0.4) / SKETCH_POINTS, (counts * 0.6180339887 + 0.3) % 1])) ** 2
    )
    if open_below or open_above:
        distances = np.geomspace(2**-10, 0.5, SKETCH_POINTS)
        shares[0] = (
            0.5 + distances / 2 * (-1.0) ** counts
            if open_below and open_above
            else abs(open_below - distances)
        )
    return shares

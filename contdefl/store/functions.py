"""Between the rows of a store and the functions that they hold.

A row holds one series, or pieces, or both. With `pieces` at 0 the series is the solution itself. With
`degree` at NO_SERIES no single series is accurate enough, and the row owns no `coefficients`.
"""

from collections.abc import Iterator

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import order_keys, scales_of
from contdefl.store.records import NO_SERIES, Shape, SolutionRows, starts_of
from contdefl.verification.presented import Presented
from contdefl.verification.verified import WIDEST, Verified, heights


def to_rows(points: Ints, shown: Presented, orientation: int = 1) -> SolutionRows:
    """`orientation` multiplies the signs."""
    solutions, series, count = shown.solutions, shown.series, len(points)
    expansion = solutions.expansion
    pieces = len(expansion.degrees) * (len(expansion.degrees) > 1)
    used = np.repeat(
        (np.arange(expansion.terms) <= expansion.degrees[:, None])[:, None],
        expansion.coefficients.shape[1],
        axis=1,
    )
    return SolutionRows(
        point=points,
        degree=np.full(count, series.terms - 1 if series else NO_SERIES),
        domain=expansion.domain,
        error=solutions.error,
        blur=solutions.radius * _blur_per_radius(expansion, solutions.scales),
        sign=orientation * solutions.sign,
        index=solutions.index,
        order_key=order_keys(expansion),
        scalars=expansion.scalars,
        measures=shown.measures,
        coefficients=series.coefficients.ravel() if series else np.empty(0),
        scales=solutions.scales,
        measure_errors=shown.measure_errors,
        eigenvalues=np.empty((count, 0, 3)) if solutions.eigenvalues is None else solutions.eigenvalues,
        circle=solutions.circles,
        pieces=np.full(count, pieces),
        piece_ends=np.stack(
            [expansion.breaks[:, :pieces], expansion.breaks[:, 1 : pieces + 1]], axis=2
        ).reshape(-1, 2),
        piece_degree=np.tile(expansion.degrees[:pieces], count),
        piece_coefficients=expansion.coefficients.swapaxes(1, 2)[:, used].ravel() if pieces else np.empty(0),
    )


def from_rows(
    model: Model, rows: SolutionRows, parameters: Floats, orientation: int = 1
) -> Iterator[Presented]:
    """In batches that share their degrees."""
    shape, unknowns = Shape.of(model), len(model.unknowns)
    sizes, piece_sizes = shape.counts(rows.degree), shape.counts(rows.piece_degree)
    first_terms, first_pieces = starts_of(sizes), starts_of(rows.pieces)
    first_piece_terms = starts_of(piece_sizes)
    for own in _alike(rows, first_pieces):
        degree, pieces = int(rows.degree[own[0]]), int(rows.pieces[own[0]])
        others = (rows.scalars[own], parameters[own])
        flat = rows.coefficients[first_terms[own, None] + np.arange(sizes[own[0]])]
        whole = flat.reshape(len(own), unknowns, *[degree + 1] * shape.variables)
        expansion = series = Expansion.of_series(model, whole, rows.domain[own, 0], *others)
        if pieces:
            members = first_pieces[own, None] + np.arange(pieces)
            degrees, ends = rows.piece_degree[members[0]].astype(np.int64), rows.piece_ends[members]
            used = np.repeat((np.arange(degrees.max() + 1) <= degrees[:, None])[:, None], unknowns, axis=1)
            padded = np.zeros((len(own), *used.shape))
            padded[:, used] = rows.piece_coefficients[
                first_piece_terms[members[:, :1]] + np.arange(used.sum())
            ]
            expansion = Expansion(
                model, padded.swapaxes(1, 2), degrees, np.hstack([ends[:, :1, 0], ends[..., 1]]), *others
            )
        scales, blur = rows.scales[own], rows.blur[own]
        if (
            unscaled := np.isnan(scales[:, 0])
        ).any():  # format 1 has no scales, and its blur is a root mean square
            scales = np.where(unscaled[:, None], scales_of(expansion, np.ones(1)), scales)
            blur = np.where(unscaled, np.maximum(blur, 3 * rows.error[own]), blur)
        radius = np.minimum(blur / _blur_per_radius(expansion, scales), WIDEST)
        sign, index = (column[own].astype(np.int64) for column in (rows.sign, rows.index))
        eigenvalues = rows.eigenvalues[own] if model.linearised else None
        solutions = Verified(
            expansion, scales, rows.error[own], radius, orientation * sign, index, eigenvalues=eigenvalues
        )
        yield Presented(
            own,
            solutions,
            None if degree == NO_SERIES else series,
            rows.measures[own],
            rows.measure_errors[own],
        )


def _alike(rows: SolutionRows, first_pieces: Ints) -> list[Ints]:
    groups: dict[tuple[int, bytes], list[int]] = {}
    for row, (degree, first, count) in enumerate(
        zip(rows.degree.tolist(), first_pieces.tolist(), rows.pieces.tolist(), strict=True)
    ):
        groups.setdefault(
            (degree, rows.piece_degree[first : first + count].tobytes() if count else b""), []
        ).append(row)
    return [np.array(group) for group in groups.values()]


def _blur_per_radius(expansion: Expansion, scales: Floats) -> Floats:
    """The stored distance is relative to max(1, size), as the error is."""
    return (scales / heights(expansion)).max(axis=1)

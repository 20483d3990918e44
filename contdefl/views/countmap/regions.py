"""The regions of a map of counts, which end at the located curves.

The curves cut each cell that they cross into faces. A face takes the count of the grid points at its corners,
and if it has none, that of the stretches of grid line along it. Where the audit has doubts about a corner, or
a face would get two counts, each grid point stands only for its quarter of the cell, up to the first curve.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import shapely

from contdefl.arrays import Floats, Ints
from contdefl.views.countmap.borders import ON, Borders
from contdefl.views.countmap.tally import UNKNOWN, Tally
from contdefl.views.section import runs

Shape = Any  # of Shapely's, in steps of the grid
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
_SNAP = 1e-9
_MOST_TRACED = 100_000  # grid points; on a finer grid a cell is too small to be worth following its sides


def faces_of(tally: Tally, borders: Borders) -> dict[int, list[Shape]]:
    """Those of the cells that are cut, by their count. That may be UNKNOWN."""
    lines = borders.closed_lines("fold", "branch_point", "escape", *["hopf"] * tally.only_stable)
    points = [shapely.get_coordinates(line) for line in lines]
    pieces = shapely.linestrings(
        np.concatenate([np.empty((0, 2, 2)), *(np.stack([own[:-1], own[1:]], axis=1) for own in points)])
    )
    tree, faces = shapely.STRtree(pieces), defaultdict(list)
    for row, column in _cells_near(shapely.bounds(pieces), borders.shape):
        box = shapely.box(row, column, row + 1, column + 1)
        cuts = shapely.MultiLineString(list(pieces[tree.query(box)]))
        cell = row, column
        counted = _cut(tally, borders, cell, cuts) if _is_explained(tally, cell) else []
        for count, face in counted or _quarters(tally, cell, cuts):
            faces[count].append(face)
    return dict(faces)


def regions_of(tally: Tally, faces: dict[int, list[Shape]], frame: Shape) -> dict[int, Shape]:
    """All of the frame that has each count. Only faces are UNKNOWN: a point that is not done is left out."""
    cut = shapely.union_all([face for own in faces.values() for face in own], grid_size=_SNAP)
    cells = defaultdict(list)
    for row, counts in enumerate(tally.counts):
        for count in np.unique(counts[counts >= 0]).tolist():
            start, stop = runs(counts == count).T - 0.5
            cells[count].extend(shapely.box(row - 0.5, start, row + 0.5, stop))
    regions = {}
    for count in sorted({*cells, *faces}):
        whole = shapely.union_all(cells[count]).intersection(frame).difference(cut, grid_size=_SNAP)
        areas = [part for part in shapely.get_parts(whole) if part.area]
        regions[count] = shapely.union_all([*areas, *faces.get(count, ())], grid_size=_SNAP)
    return {count: region for count, region in regions.items() if region.area}


def _is_explained(tally: Tally, cell: tuple[int, int]) -> bool:
    """The edge of a window is not located, and may cross a cell beside a curve."""
    if tally.has_window and tally.counts.size <= _MOST_TRACED:
        return all(tally.steps(start, along) for start, along in _sides(cell))
    return bool(tally.is_trusted[cell[0] : cell[0] + 2, cell[1] : cell[1] + 2].all())


def _sides(cell: tuple[int, int]) -> list[tuple[tuple[int, int], int]]:
    """Where each starts, and the axis along which it runs."""
    row, column = cell
    return [(cell, 0), ((row, column + 1), 0), (cell, 1), ((row + 1, column), 1)]


def _cells_near(bounds: Floats, shape: tuple[int, ...]) -> list[tuple[int, int]]:
    first = np.floor(bounds[:, :2] - ON).clip(0).astype(int)
    last = np.minimum(np.floor(bounds[:, 2:] + ON).astype(int), np.array(shape) - 2)
    spans = np.unique(np.hstack([first, last + 1]), axis=0).tolist()
    return sorted({cell for a, b, c, d in spans for cell in product(range(a, c), range(b, d))})


def _cut(tally: Tally, borders: Borders, cell: tuple[int, int], cuts: Shape) -> list[tuple[int, Shape]]:
    """Nothing, if the curves do not explain the counts."""
    faces = _parts(shapely.box(*cell, cell[0] + 1, cell[1] + 1), cuts)
    corners: Ints = cell + np.array(_CORNERS)
    seen = _counts_on(faces, corners, tally.counts[tuple(corners.T)], cuts)
    if not all(seen):
        if tally.counts.size > _MOST_TRACED:
            return []
        places, counts = np.hsplit(np.reshape(list(_stretches(tally, borders, cell)), (-1, 3)), [2])
        further = _counts_on(faces, places, counts[:, 0].astype(int), cuts)
        seen = [own or more for own, more in zip(seen, further, strict=True)]
    if any(len(own) > 1 for own in seen):
        return []
    return [(min(own, default=UNKNOWN), face) for own, face in zip(seen, faces, strict=True)]


def _quarters(tally: Tally, cell: tuple[int, int], cuts: Shape) -> Iterator[tuple[int, Shape]]:
    for corner in cell + np.array(_CORNERS):
        if (count := tally.counts[tuple(corner)]) >= 0:
            parts = _parts(shapely.box(*corner, cell[0] + 0.5, cell[1] + 0.5), cuts)
            seen = _counts_on(parts, corner[None], np.array([count]), cuts)
            yield from ((min(own, default=UNKNOWN), part) for own, part in zip(seen, parts, strict=True))


def _parts(box: Shape, cuts: Shape) -> list[Shape]:
    edges = shapely.get_parts(shapely.union_all([box.exterior, cuts], grid_size=_SNAP))
    return [
        part for part in shapely.get_parts(shapely.polygonize(edges)) if box.contains(part.point_on_surface())
    ]


def _counts_on(faces: list[Shape], places: Floats | Ints, counts: Ints, cuts: Shape) -> list[set[int]]:
    """A place on a curve tells nothing of either side."""
    points = shapely.points(places)
    is_telling = ~(shapely.distance(points, cuts) <= ON) & (counts != UNKNOWN)
    return [set(counts[is_telling & (shapely.distance(points, face) <= ON / 10)].tolist()) for face in faces]


def _stretches(tally: Tally, borders: Borders, cell: tuple[int, int]) -> Iterator[tuple[float, float, int]]:
    """The middle of each stretch of the cell's rim between special points, with its count."""
    for start, along in _sides(cell):
        if (steps := tally.steps(start, along)) is not None:
            places = np.tile(borders.in_parameters(np.array([start], float)), (len(steps.counts), 1))
            places[:, along] = (steps.cuts[:-1] + steps.cuts[1:]) / 2
            yield from zip(*borders.in_steps(places).T, steps.counts, strict=True)

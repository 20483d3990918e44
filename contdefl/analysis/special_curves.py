"""The curves of folds, branch points and Hopf points, joined from the segments that a sweep has stored.

A segment crosses one cell of the grid. Its ends are special points on the grid's lines, and those join it to
the next. Two folds that no segment joins, as in a store of format 1, are joined straight if `folds` pairs
them: from as far as their segments got.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contdefl.analysis.graphs import Trail, trails
from contdefl.analysis.library import Library
from contdefl.analysis.likeness import agreement
from contdefl.analysis.special import KIND_NAMES, KIND_WORDS, SpecialPoints
from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.grid import Grid
from contdefl.store.records import ArcKind, CurveRows

_SAME_FREQUENCY = 1e-3
_ENDS = {  # the special points at which a curve of each kind can enter or leave a cell
    ArcKind.FOLD: (ArcKind.FOLD, ArcKind.CUSP),
    ArcKind.BRANCH_POINT: (ArcKind.BRANCH_POINT,),
    ArcKind.HOPF: (ArcKind.HOPF,),
}


@dataclass(frozen=True, eq=False, repr=False)
class SpecialCurve:
    """A curve of special points in the plane of two swept parameters, which `along` names.

    `kind` is "fold", "branch_point" or "hopf". `parameters` has each parameter's value at each of its points,
    in order along the curve. A closed curve ends with its first point. Only Hopf points have a `frequency`.

    `converged` is false at each special point whose place is rough. `followed` is false if the curve breaks
    off inside the grid, or joins two folds by a straight line, as in a store of format 1.
    """

    kind: str
    along: tuple[str, str]
    parameters: dict[str, Floats]
    frequency: Floats | None
    closed: bool
    converged: Bools
    followed: bool

    def __len__(self) -> int:
        return len(self.parameters[self.along[0]])

    def __repr__(self) -> str:
        spans = (
            f"{name} {self.parameters[name].min():.6g} to {self.parameters[name].max():.6g}"
            for name in self.along
        )
        shape, points = "Closed curve" if self.closed else "Curve", KIND_WORDS[ArcKind[self.kind.upper()]]
        return f"<{shape} of {points}s, {', '.join(spans)}>"


class _Link(NamedTuple):
    first: int
    second: int
    points: Floats  # (points, swept parameters and then the frequency)
    cell: int | None  # None for a straight line, where the curve was not followed


class Plane:
    """The segments of one plane, where `indices` fixes all axes but two."""

    def __init__(
        self, library: Library, special: SpecialPoints, rows: CurveRows, indices: Mapping[int, int]
    ) -> None:
        self._grid: Grid = library.reader.grid
        grid, self._special, self._rows = self._grid, special, rows
        self._axes = [axis for axis in range(len(grid.shape)) if axis not in indices]
        in_plane, self._is_special = (rows.plane == self._axes).all(axis=1), np.ones(len(special), bool)
        self._places = np.column_stack([special.parameters[:, list(grid.positions)], special.frequency])
        for axis, index in indices.items():
            in_plane &= np.unravel_index(rows.cell, grid.shape)[axis] == index
            self._is_special &= self._places[:, axis] == grid.values[axis][index]
        bounds = np.append(np.flatnonzero(rows.step == 0), len(rows.step))
        self._segments = [slice(start, stop) for start, stop in pairwise(bounds.tolist()) if in_plane[start]]
        self._keys = library.column("order_key", special.id)
        sizes = np.array([max(np.abs(values).max(), np.ptp(values)) for values in grid.values])
        self._slack = 10 * agreement(library.reader.options.tolerance) * sizes

    def curves(self, fold_curves: list[Ints]) -> Iterator[SpecialCurve]:
        fold_curves = [numbers for numbers in fold_curves if self._special.in_window[numbers].all()]
        for kind in _ENDS:
            loose: list[Floats] = []
            links, lone = self._links(kind, loose), set[int]()
            if kind is ArcKind.FOLD:
                links += self._chords(links, loose, fold_curves)
                lone = {numbers[0] for numbers in fold_curves if len(numbers) == 1}
            elif kind is ArcKind.HOPF:
                lone = self._lone_hopf_points(links)
            ends = np.array([link[:2] for link in links], np.intp).reshape(-1, 2).T
            for trail in trails(len(self._special) + len(loose), *ends):
                if trail.links or trail.nodes[0] in lone:
                    yield self._curve(kind, trail, [links[number] for number in trail.links])

    def _links(self, kind: ArcKind, loose: list[Floats]) -> list[_Link]:
        """Each segment once. The ends that are no special points are added to `loose`, and numbered on."""
        rows, table = self._rows, np.column_stack([self._rows.parameters, self._rows.frequency])
        own = [each for each in self._segments if rows.kind[each.start] == kind]
        own.sort(
            key=lambda each: (rows.cell[each.start], *table[each.start, :-1], rows.order_key[each.start])
        )
        candidates = np.flatnonzero(self._is_special & np.isin(self._special.kind, _ENDS[kind]))
        found = []
        for each in own:
            points, keys = table[each].copy(), rows.order_key[each]
            nodes = [self._node(candidates, loose, points[end], keys[end]) for end in (0, -1)]
            met = [node for node in nodes if node < len(self._special)]
            if nodes[0] != nodes[1] and (not met or self._special.in_window[met].any()):
                points[[0, -1], :-1] = [self._place(node, loose)[:-1] for node in nodes]
                found.append(_Link(nodes[0], nodes[1], points, int(rows.cell[each.start])))
        links, taken = [], set[tuple[int | None, int]]()
        for link in sorted(found, key=lambda link: max(link[:2]) >= len(self._special)):
            if not taken & (ends := {(link.cell, link.first), (link.cell, link.second)}):
                links.append(link)
                taken |= ends
        return links

    def _place(self, node: int, loose: list[Floats]) -> Floats:
        return self._places[node] if node < len(self._special) else loose[node - len(self._special)]

    def _near(self, candidates: Ints, place: Floats) -> Ints:
        return candidates[(np.abs(self._places[candidates] - place)[:, :-1] <= self._slack).all(axis=1)]

    def _node(self, candidates: Ints, loose: list[Floats], place: Floats, key: float) -> int:
        """Two special points may share their parameters. Then it is the one with the likest solution."""
        near = self._near(candidates, place)
        is_shared = place[-1] != 0  # curves that end at one Bogdanov-Takens point stay apart
        if len(near) and is_shared:
            frequency = np.nan_to_num(np.abs(self._places[near, -1] - place[-1]))
            alike = frequency <= frequency.min() + _SAME_FREQUENCY * np.nan_to_num(place[-1])
            return int(near[alike][np.abs(self._keys[near[alike]] - key).argmin()])
        for number, other in enumerate(loose if is_shared else ()):
            if (np.abs(other - place)[:-1] <= self._slack).all():
                return len(self._special) + number
        loose.append(place.copy())
        return len(self._special) + len(loose) - 1

    def _chords(self, links: list[_Link], loose: list[Floats], fold_curves: list[Ints]) -> list[_Link]:
        """Between folds that have room for another link."""
        count = len(self._special) + len(loose)
        broken_off = [link for link in links if max(link[:2]) >= len(self._special)]
        degree = np.bincount([node for link in links for node in link[:2]], minlength=count)
        joined, chords = {frozenset(link[:2]) for link in links}, []
        for a, b in (pair for numbers in fold_curves for pair in pairwise(numbers.tolist())):
            tips = [self._tip(broken_off, a, b), self._tip(broken_off, b, a)]
            if degree[tips].max() < 2 and frozenset((a, b)) not in joined:
                chords.append(
                    _Link(tips[0], tips[1], np.array([self._place(tip, loose) for tip in tips]), None)
                )
                degree[tips] += 1
        return chords

    def _tip(self, broken_off: list[_Link], fold: int, other: int) -> int:
        """As far as a fold was followed across a cell that it shares with the other."""
        grid, there = self._grid, self._places[other]
        for link in (each for each in broken_off if each.first == fold):
            corner = np.unravel_index(link.cell or 0, grid.shape)
            sides = (grid.values[axis][corner[axis] : corner[axis] + 2] for axis in self._axes)
            if all(low <= there[axis] <= high for axis, (low, high) in zip(self._axes, sides, strict=True)):
                return link.second
        return fold

    def _lone_hopf_points(self, links: list[_Link]) -> set[int]:
        """Those at whose place no segment ends. One at a grid point may have a row for each axis."""
        ends = np.array([link.points[[0, -1], :-1] for link in links]).reshape(-1, len(self._slack))
        own = np.flatnonzero(
            self._is_special & self._special.in_window & (self._special.kind == ArcKind.HOPF)
        )
        return {
            node
            for node in np.setdiff1d(own, [link[:2] for link in links]).tolist()
            if not (np.abs(ends - self._places[node, :-1]) <= self._slack).all(axis=1).any()
        }

    def _is_an_end(self, point: Floats) -> bool:
        """On the rim of the grid, or at a Bogdanov-Takens point."""
        gaps = [np.abs(self._grid.values[axis][[0, -1]] - point[axis]).min() for axis in self._axes]
        return bool((gaps <= self._slack[self._axes]).any() or point[-1] == 0)

    def _curve(self, kind: ArcKind, trail: Trail, links: list[_Link]) -> SpecialCurve:
        grid, special = self._grid, self._special
        runs = [
            link.points[:: 1 if link.first == node else -1]
            for link, node in zip(links, trail.nodes, strict=False)
        ]
        points = np.vstack([runs[0][:1], *(run[1:] for run in runs)]) if runs else self._places[trail.nodes]
        converged = np.ones(len(points), bool)
        joints = np.cumsum([0, *(len(run) - 1 for run in runs)])
        converged[joints] = [node >= len(special) or special.converged[node] for node in trail.nodes]
        for end in np.flatnonzero(points[:, -1] == 0):
            meetings = self._near(np.flatnonzero(special.kind == ArcKind.BOGDANOV_TAKENS), points[end])
            converged[end] = special.converged[meetings].all()
        values = np.tile(grid.base[:, None], len(points))
        values[list(grid.positions)] = points[:, :-1].T
        is_whole = trail.closed or (bool(links) and all(map(self._is_an_end, points[[0, -1]])))
        return SpecialCurve(
            kind=KIND_NAMES[kind],
            along=(grid.names[self._axes[0]], grid.names[self._axes[1]]),
            parameters=dict(zip(grid.parameter_names, values, strict=True)),
            frequency=points[:, -1] if kind is ArcKind.HOPF else None,
            closed=trail.closed,
            converged=converged,
            followed=is_whole and all(link.cell is not None for link in links),
        )

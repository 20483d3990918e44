"""The spaces of an interval, a half-line or the whole line. See `spectral.space.Geometry`."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.kernel import runtime
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.adaptation import wall_breaks
from contdefl.spectral.interval.conditions import check_independence
from contdefl.spectral.interval.features import finder_for
from contdefl.spectral.interval.layout import motion_of
from contdefl.spectral.interval.linearisation import local_rates
from contdefl.spectral.interval.mesh import (
    GAP,
    GRADING,
    Mesh,
    anchors_at,
    core_of,
    distances_out,
    graded,
    limits_for,
)
from contdefl.spectral.interval.space import IntervalSpace, space_on
from contdefl.spectral.metric import sizes
from contdefl.spectral.space import Budget

DEGREES_PER_PIECE = 14  # of one polynomial, for each piece of a mesh that is as sharp
THIN = 1 / 16  # a solution's piece that is this much thinner than the search's lies in a layer
E_FOLDS = 8  # of the fastest mode, up to the first cut-off


class Interval:
    budget = Budget(
        degrees=(24, 32, 48, 64, 96, 128, 192, 256, 384, 512),
        starts=96,
        tail=1e-3,
        work=16,
        modes=130,
        first_modes=0,
        curve=500,
        has_cheap_layers=True,
        lattices=((9, 33), (4, 10), (3, 5)),
        tiles=(16, 16, 4096),
        dear=5e-3,
    )

    def __init__(self, model: Model) -> None:
        self.model, self._limits = model, limits_for(model)
        self.limit = (
            f"A mesh has at most {self._limits.pieces:,} pieces: look for a solution that oscillates "
            "very fast, or is infinite somewhere."
        )
        self._natural_cutoffs = lru_cache(64)(self._find_cutoff)
        self._search_meshes = lru_cache(64)(self._search_mesh)
        self._walls = lru_cache(64)(self._wall_breaks)
        self._is_prepared = False

    def space_for(self, expansion: Expansion) -> IntervalSpace:
        anchors, limits = anchors_at(self.model, expansion.parameters[0], expansion.scalars[0]), self._limits
        mesh = Mesh(np.array(expansion.breaks[0]), expansion.degrees.astype(np.int64))
        if expansion.terms - 1 > limits.highest_alone:  # a long series is sharpest at its ends
            angles = np.linspace(0, np.pi / 2, expansion.terms // DEGREES_PER_PIECE)[1:-1]
            mesh = mesh.with_breaks(mesh.breaks[0] + np.ptp(mesh.breaks) * np.sin(angles) ** 2)
        mesh = limits.lifted(mesh.with_breaks_exactly_at(anchors))
        return space_on(self.model, mesh, anchors, self._reach(expansion, anchors))

    def space_to(self, expansion: Expansion, cutoff: float) -> IntervalSpace:
        own, point = self.space_for(expansion), expansion.parameters[0]
        if cutoff == np.inf:
            return own
        even = self.search_space(point, self.budget.degrees[0], cutoff)
        breaks = even.mesh.breaks + (own.anchors - even.anchors) @ motion_of(even.mesh, even.anchors)
        mesh = Mesh(breaks[[0, -1]], np.array([self._limits.usual])).with_breaks(own.mesh.breaks)
        mesh = _with_unlike_breaks(mesh, breaks[1:-1])
        degrees = np.maximum(mesh.degrees, own.mesh.degrees[own.mesh.piece_at(mesh.breaks[1:])])
        return space_on(self.model, self._limits.lifted(Mesh(mesh.breaks, degrees)), own.anchors, own.reach)

    def search_space(
        self, point: Floats, degree: int, cutoff: float, known: Sequence[Expansion] = ()
    ) -> IntervalSpace:
        even, mesh = self._search_meshes(tuple(point.tolist()), degree, cutoff)
        for each in known:
            thin = np.diff(each.breaks[0]) < THIN * even.mesh.widths[even.mesh.piece_at(each.breaks[0, 1:])]
            if thin.any():
                mesh = _with_unlike_breaks(mesh, each.breaks[0, 1:-1][thin[1:] | thin[:-1]])
        if len(mesh.degrees) == len(even.mesh.degrees):
            return even
        usual = self._limits.usual + GAP * (degree > self.budget.degrees[1])
        # A piece that is most of an even one must stay as sharp as that.
        parents = even.mesh.piece_at(mesh.breaks[1:])
        degrees = np.maximum(usual, even.mesh.degrees[parents] * mesh.widths / even.mesh.widths[parents])
        return space_on(self.model, self._limits.lifted(Mesh(mesh.breaks, degrees)), even.anchors, even.reach)

    def polynomial_space(self, expansion: Expansion, degree: int) -> IntervalSpace:
        model, anchors = self.model, anchors_at(self.model, expansion.parameters[0], expansion.scalars[0])
        mesh = Mesh(expansion.domain[0, 0].copy(), np.array([degree])).with_breaks(anchors)
        return IntervalSpace(model, mesh, anchors, self._reach(expansion, anchors), own_tables=True)

    def measure(self, functions: Expansion, formula: Formula) -> Floats:
        values, finder = functions.measure(formula), finder_for(self.model, (formula,))
        with np.errstate(all="ignore"):
            for row in np.flatnonzero(finder.may_have_features(functions)):
                one = functions[row]
                mesh, features = Mesh(one.breaks[0], one.degrees), finder.features(one, 0 * sizes(one)[0])
                if not features.are_kept_by(mesh):
                    mesh = mesh.with_breaks(features.breaks)
                    values[row] = one.on_pieces(mesh.breaks[None], mesh.degrees).measure(formula)[0]
        return values

    def natural_cutoff(self, point: Floats) -> float:
        return self._natural_cutoffs(tuple(point.tolist())) if None in self.model.domain[0] else np.inf

    def prepare(self, point: Floats) -> None:
        if self._is_prepared:
            return
        space = self._even_space(
            point, self._limits.highest, 1.0 + np.abs(anchors_at(self.model, point)).max(initial=0)
        )
        check_independence(self.model, space.corrections_at(point)[0])
        if not runtime.is_ready():
            runtime.load(space.equations)
        self._is_prepared = True

    def _search_mesh(
        self, values: tuple[float, ...], degree: int, cutoff: float
    ) -> tuple[IntervalSpace, Mesh]:
        """The even space, and its mesh with the breaks that the equations call for."""
        point = np.array(values, float)
        even = self._even_space(point, degree, cutoff)
        if not (even.mesh.widths > 0).all():
            return even, even.mesh
        mesh = finder_for(self.model).given_features(point).imposed_on(even.mesh, even.anchors)
        mesh = _with_unlike_breaks(mesh, self._walls(values, cutoff))
        if cutoff > GRADING * (natural := self.natural_cutoff(point)):  # for widths of every size between
            cores = zip(core_of(even.anchors), (-1, 1), strict=True)
            grades = [graded(end, natural / 2, side * cutoff) for end, side in cores]
            mesh = _with_unlike_breaks(mesh, np.concatenate(grades))
        return even, mesh

    def _wall_breaks(self, values: tuple[float, ...], cutoff: float) -> Floats:
        point = np.array(values, float)
        space = self._even_space(point, self.budget.degrees[0], cutoff)
        walls = wall_breaks(self._plain(space, point), space.anchors)
        # One polynomial resolves a layer at its end as well as two graded pieces do.
        return (
            walls
            if (np.abs(walls[:, None] - space.mesh.breaks) < THIN / 2 * np.ptp(space.mesh.breaks)).any()
            else walls[:0]
        )

    def _even_space(self, point: Floats, degree: int, cutoff: float) -> IntervalSpace:
        """Even pieces between the anchors; towards infinity, pieces that grow."""
        anchors, limits = anchors_at(self.model, point), self._limits
        degree += limits.lowest - 2 * GAP
        count = 1 if degree <= limits.highest_alone else -(-degree // DEGREES_PER_PIECE)
        (low, high), shares = core_of(anchors), np.linspace(0, 1, count + 1)
        sides = [np.linspace(low, high, count + 1)]
        sides += [
            (low, high)[end] + (2 * end - 1) * cutoff * shares**1.5
            for end in (0, 1)
            if self.model.domain[0][end] is None
        ]
        breaks = np.unique(np.concatenate(sides))
        breaks = breaks if len(breaks) > 1 else np.full(2, np.nan)
        mesh = Mesh(
            breaks, np.full(len(breaks) - 1, degree if count == 1 else limits.usual + GAP)
        ).with_breaks_exactly_at(anchors)
        return space_on(self.model, limits.lifted(mesh), anchors, max(cutoff / E_FOLDS, high - low))

    def _plain(self, space: IntervalSpace, point: Floats) -> Expansion:
        """The polynomials of lowest degree that meet the linear conditions."""
        zero = np.concatenate([np.zeros(space.size - len(self.model.scalars)), self.model.typical_scalars])
        return space.expand(space.admissible(zero[None], point), point[None])

    def _find_cutoff(self, values: tuple[float, ...]) -> float:
        """The shortest power of two within which a mode of the linearised equations has E_FOLDS."""
        point = np.array(values, float)
        size = np.abs(anchors_at(self.model, point)).max(initial=0)
        low, high = lowest, highest = (int(np.log2(size)) - 30 if 0 < size < np.inf else -60), 60
        while high - low > 1:
            middle = (low + high) // 2
            plain = self._plain(self._even_space(point, 0, 2.0**middle), point)
            rates = local_rates(plain, plain.breaks[0, 0] + np.ptp(plain.breaks) * np.array([0.3, 0.7]))
            low, high = (
                (low, middle) if np.abs(rates).max() * 2.0**middle >= 0.75 * E_FOLDS else (middle, high)
            )
        return 2.0**high if lowest < low and high < highest else E_FOLDS * (size or 1.0)

    def _reach(self, expansion: Expansion, anchors: Floats) -> float:
        """On an infinite domain, the distance within which the first row makes half of its change."""
        if None not in self.model.domain[0]:
            return np.inf
        distances = distances_out(anchors, expansion.breaks[0])
        outer = np.maximum(distances[1:], distances[:-1])
        order = np.argsort(outer)
        changes = np.abs(expansion.coefficients[0, :, :, 1:]).sum(axis=2)[:, order].cumsum(axis=1)
        half = outer[order][(changes >= changes[:, -1:] / 2).argmax(axis=1).max()]
        return float(max(min(half, distances.max() / E_FOLDS), np.ptp(core_of(anchors))))


def _with_unlike_breaks(mesh: Mesh, places: Floats) -> Mesh:
    """Adds the places that have no break about as near as their own neighbours are."""
    if not len(places):
        return mesh
    places = np.unique(places)
    spacing = np.minimum(np.diff(places, prepend=-np.inf), np.diff(places, append=np.inf))
    gaps = np.abs(places - mesh.breaks[mesh.nearest_break(places)])
    walls = np.minimum(places - mesh.breaks[0], mesh.breaks[-1] - places)
    return mesh.with_breaks(places[gaps > 0.5 * np.minimum(spacing, walls)])

"""The symmetries of a problem at each parameter point, and the orbits of its solutions."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, product

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.roots.newton import ONE_STEP, NewtonSettings
from contdefl.search.invariance import Symmetry, identity, preserves
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import distance
from contdefl.spectral.space import corrected
from contdefl.verification.verified import Verified

MOST_FREE_SIGNS = 8  # with more unknowns than this, their signs change only all together
_SETTLING = NewtonSettings(1e-12, 4, signed=False)
POINTS_AT_ONCE = 256  # bounds the memory of a test


def symmetries(model: Model, parameters: Floats) -> tuple[Symmetry, ...]:
    """The group at one parameter point, without the identity."""
    return _symmetries(model, tuple(parameters.tolist()))


def symmetries_at(model: Model, parameters: Floats) -> list[tuple[Symmetry, ...]]:
    """The same for each row of parameters."""
    candidates = _candidates(model)
    holds = np.reshape(
        [_holds(each, model, parameters) for each in candidates], (len(candidates), len(parameters))
    )
    return [tuple(compress(candidates, flags)) for flags in holds.T]


def copies(solution: Verified) -> list[Verified]:
    """A symmetry is detected from samples, and may fail where none fell. So no image is taken on trust."""
    return list(filter(is_a_root, images(solution)))


def images(solution: Verified) -> list[Verified]:
    """Those of one solution that differ from it and from each other. Each is as accurate and as stable."""
    orbit, expansion = [solution], solution.expansion
    for symmetry in symmetries(expansion.model, expansion.parameters[0]):
        if not (image := _image(symmetry, solution)).is_among(orbit):
            orbit.append(image)
    return orbit[1:]


def may_be_copies(a: Floats, b: Floats) -> Bools:
    """From their scales: copies have equal ranges, but for what the nodes of their meshes miss."""
    return np.asarray((np.abs(a - b) <= 0.2 * np.maximum(a, b)).all(axis=-1))


def orbit_labels(solutions: Sequence[Verified], group: Sequence[Symmetry]) -> Ints:
    """For each of these single solutions at one point, the first of its orbit."""
    labels = np.arange(len(solutions))
    for later, solution in enumerate(solutions):
        alike = [
            k for k in range(later) if labels[k] == k and may_be_copies(solutions[k].scales, solution.scales)
        ]
        mirrored = (_image(symmetry, solution) for symmetry in (group if alike else ()))
        labels[later] = next((k for image in mirrored for k in alike if image.is_same(solutions[k])), later)
    return labels


def _image(symmetry: Symmetry, solution: Verified) -> Verified:
    return solution.moved(symmetry.apply(solution.expansion))


def is_a_root(image: Verified) -> bool:
    """Newton's method may not move it.

    At a singular root its step is noise, so there the residual decides.
    """
    expansion = image.expansion
    space = geometry_of(expansion.model).space_for(expansion)
    with np.errstate(all="ignore"):
        root = corrected(
            space,
            space.project(expansion),
            expansion.parameters,
            image.scales,
            ONE_STEP if image.sign[0] else _SETTLING,
        )
        moved = distance(space.expand(root.x, root.parameters), expansion, image.scales)[0]
    return bool(root.converged[0] and moved <= 2 * image.radius[0])


@lru_cache(maxsize=1024)
def _symmetries(model: Model, point: tuple[float, ...]) -> tuple[Symmetry, ...]:
    return symmetries_at(model, np.array([point]))[0]


def _holds(symmetry: Symmetry, model: Model, parameters: Floats) -> Bools:
    holds = np.ones(len(parameters), dtype=bool)
    for start in range(0, len(parameters), POINTS_AT_ONCE):
        rows = slice(start, start + POINTS_AT_ONCE)
        for formulas in filter(None, (model.conditions, model.equations)):
            if holds[rows].any():
                holds[rows] &= preserves(symmetry, model, formulas, parameters[rows])
    return holds


@lru_cache(maxsize=16)
def _candidates(model: Model) -> tuple[Symmetry, ...]:
    """The changes that are not ruled out whatever the parameters."""
    mirrors = [(1, -1) if (low is None) == (high is None) else (1,) for low, high in model.domain]
    reflections = product((1,) if model.is_polar else mirrors[0], *mirrors[1:])
    swaps = (False, True)[: 1 if model.is_polar or len(model.periodic) == 1 else len(model.variables)]
    count = len(model.unknowns) + len(model.scalars)
    signs = product((1, -1), repeat=count) if count <= MOST_FREE_SIGNS else [(1,) * count, (-1,) * count]
    any_parameters = np.ones((2, len(model.parameters)))

    def is_possible(symmetry: Symmetry) -> bool:
        parts = filter(None, (model.conditions, model.equations))
        verdicts = (preserves(symmetry, model, part, any_parameters) for part in parts)
        return all(len(verdict) > 1 or verdict[0] for verdict in verdicts)

    changes = (Symmetry(*choice) for choice in product(reflections, swaps, signs))
    return tuple(change for change in changes if change != identity(model) and is_possible(change))

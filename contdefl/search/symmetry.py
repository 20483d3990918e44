"""The symmetries of a problem at each parameter point, and the orbits of its solutions."""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.search.invariance import Symmetry, identity, preserves
from contdefl.verification.cutoffs import cutoff_of
from contdefl.verification.sizes import root_mean_squares
from contdefl.verification.verified import Verified

MOST_FREE_SIGNS = 8  # with more unknowns than this, their signs change only all together
POINTS_AT_ONCE = 256  # bounds the memory of a test


def symmetries(model: Model, parameters: Floats) -> tuple[Symmetry, ...]:
    """The group at one parameter point, without the identity."""
    return _symmetries(model, tuple(parameters.tolist()))


def may_be_symmetric(model: Model, parameters: Floats) -> Bools:
    """For each row of parameters, whether the group there holds more than the identity."""
    symmetric = np.zeros(len(parameters), dtype=bool)
    for symmetry in _candidates(model):
        symmetric[~symmetric] = _holds(symmetry, model, parameters[~symmetric])
    return symmetric


def orbit_labels(verified: Verified, groups: Ints | None = None) -> Ints:
    """For each row, the first row of its orbit. `groups` numbers each row's point, if there are several."""
    expansion, labels = verified.expansion, np.arange(len(verified))
    if not len(verified) or not _candidates(expansion.model):
        return labels
    later, earlier = _pairs_of_equal_size(verified, np.zeros_like(labels) if groups is None else groups)
    if not len(later):
        return labels
    for symmetry in _candidates(expansion.model):
        same = replace(verified, expansion=symmetry.apply(expansion)).same_as(later, verified, earlier)
        points, which = np.unique(expansion.parameters[later[same]], axis=0, return_inverse=True)
        same[same] = _holds(symmetry, expansion.model, points)[which]
        np.minimum.at(labels, later[same], earlier[same])
    return labels[labels]


def _pairs_of_equal_size(verified: Verified, groups: Ints) -> tuple[Ints, Ints]:
    """The pairs of rows in one group, later and earlier, whose root mean squares let them be copies."""
    order = np.argsort(groups, kind="stable")
    sizes, cutoffs = root_mean_squares(verified.expansion), cutoff_of(verified.expansion)
    pairs = [np.empty((2, 0), dtype=int)]
    for gap in range(1, np.unique(groups, return_counts=True)[1].max()):
        a, b = order[gap:], order[:-gap]
        allowed = (verified.blur[a] + verified.blur[b])[:, None] * np.maximum(1, sizes[a] + sizes[b])
        equal = (np.abs(sizes[a] - sizes[b]) <= allowed).all(axis=1) | (cutoffs[a] != cutoffs[b])
        pairs.append(np.stack([a, b])[:, equal & (groups[a] == groups[b])])
    later, earlier = np.concatenate(pairs, axis=1)
    return later, earlier


@lru_cache(maxsize=1024)
def _symmetries(model: Model, point: tuple[float, ...]) -> tuple[Symmetry, ...]:
    return tuple(symmetry for symmetry in _candidates(model) if _holds(symmetry, model, np.array([point]))[0])


def _holds(symmetry: Symmetry, model: Model, parameters: Floats) -> Bools:
    holds = np.ones(len(parameters), dtype=bool)
    for start in range(0, len(parameters), POINTS_AT_ONCE):
        rows = slice(start, start + POINTS_AT_ONCE)
        for formulas in (model.conditions, model.equations):
            if holds[rows].any():
                holds[rows] &= preserves(symmetry, model, formulas, parameters[rows])
    return holds


@lru_cache(maxsize=16)
def _candidates(model: Model) -> tuple[Symmetry, ...]:
    """The changes that are not ruled out whatever the parameters."""
    reflections = product(
        *((1, -1) if (low is None) == (high is None) else (1,) for low, high in model.domain)
    )
    swaps = (False, True)[: len(model.variables)]
    count = len(model.unknowns) + len(model.scalars)
    signs = product((1, -1), repeat=count) if count <= MOST_FREE_SIGNS else [(1,) * count, (-1,) * count]
    any_parameters = np.ones((2, len(model.parameters)))

    def is_possible(symmetry: Symmetry) -> bool:
        verdicts = (
            preserves(symmetry, model, part, any_parameters) for part in (model.conditions, model.equations)
        )
        return all(len(verdict) > 1 or verdict[0] for verdict in verdicts)

    changes = (Symmetry(*choice) for choice in product(reflections, swaps, signs))
    return tuple(change for change in changes if change != identity(model) and is_possible(change))

"""Whether a problem stays as it is when a periodic variable is shifted: on a disc, when it is rotated."""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Parameter
from contdefl.problem.symbolic.formula import Bundle, Formula
from contdefl.problem.symbolic.functionals import PointValue, all_atoms
from contdefl.problem.symbolic.switches import pointwise_expressions

PLACES = 4096  # enough to meet a narrow source
AGREEMENT = 1e-12


def shift_axes(model: Model, parameters: Floats) -> tuple[int, ...]:
    """A problem may name the variable and still allow the shift, as eps*cos(theta) does at eps = 0."""
    return tuple(
        axis
        for axis, naming in _candidates(model).items()
        if naming is None or _ignores(model, axis, tuple(parameters.tolist()))
    )


@lru_cache(maxsize=64)
def _candidates(model: Model) -> dict[int, Bundle | None]:
    """The periodic axes along which no place is named, each with the formulas that name its variable."""
    expressions = pointwise_expressions((*model.equations, *model.conditions)) if model.periodic else []
    values = [atom for atom in all_atoms(*expressions) if isinstance(atom, PointValue)]
    placed = [each for each in values if not _is_at_the_centre(model, each)]
    candidates = {}
    for axis in model.periodic:
        if all(each.place[axis] is None for each in placed):
            naming = [each for each in map(Formula, expressions) if Coordinate(axis) in each.atoms]
            candidates[axis] = Bundle(naming) if naming else None
    return candidates


def _is_at_the_centre(model: Model, value: PointValue) -> bool:
    return model.is_disc and value.place[0] is End.LOW and value.field.derivative == (0, 0)


@lru_cache(maxsize=256)
def _ignores(model: Model, axis: int, point: tuple[float, ...]) -> bool:
    formulas, rng = _candidates(model)[axis], np.random.default_rng(0)
    assert formulas
    sizes = 10 ** rng.uniform(-4, 4, PLACES)
    inputs: dict[Atom, object] = {
        atom: sizes * rng.uniform(-1, 2, PLACES) for atom in sorted(formulas.atoms, key=repr)
    }
    for k, (low, high) in enumerate(model.ends(np.array(point))):
        inputs[Coordinate(k)] = low + (high - low) * rng.random((1 + (k == axis), PLACES))
    inputs |= {Parameter(k): value for k, value in enumerate(point)}
    for values in formulas(inputs):
        here, there = np.broadcast_to(values, (2, PLACES))
        # Terms that cancel by chance leave their rounding errors, and so a few places may disagree a little.
        with np.errstate(all="ignore"):
            gaps = np.nan_to_num(np.abs(here - there) / (np.abs(here) + np.abs(there)))
        if np.quantile(gaps, 0.9) > AGREEMENT or gaps.max() > AGREEMENT**0.5:
            return False
    return True

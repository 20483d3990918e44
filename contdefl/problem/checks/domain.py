"""Whether the domain exists at given parameters, and holds every place that the problem names."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.language.grammar import DECIMAL_COMMA
from contdefl.problem.language.places import SAME_PLACE, end_expression
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, End, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue, all_atoms


def check_places(model: Model, values: Sequence[float | Floats]) -> None:
    """Refuses parameters at which the domain is empty or out of order, or does not hold a named place.

    Scalars count with their typical values, from which a search starts.
    """
    inputs: dict[Atom, float | Floats] = {Parameter(k): value for k, value in enumerate(values)}
    inputs |= {Scalar(k): value for k, value in enumerate(model.typical_scalars)}
    atoms = all_atoms(*(formula.expression for formula in (*model.conditions, *model.equations)))
    for axis, variable in enumerate(model.variables):
        ends = [Formula(end_expression(model.domain, axis, end)) for end in End]
        low, high = (end(inputs) for end in ends)
        fine = low < high
        for end in filter(None, model.domain[axis]):
            fine = fine & np.isfinite(end(inputs))
        if failure := first_failure(fine, ends, model, inputs):
            (low_end, high_end), where = failure
            raise InputError(
                f"The domain of {variable} is empty or undefined{where}: it runs from {low_end:g} to "
                f"{high_end:g}. The lower end comes first, and must be below the upper one."
            )
        for pair in pairwise([ends[0], *model.interior, ends[1]]):
            if failure := first_failure(pair[0](inputs) < pair[1](inputs), list(pair), model, inputs):
                (first, second), where = failure
                raise InputError(
                    f"The domain of {variable} is out of order{where}: {first:g} comes before {second:g}. "
                    f"List its two ends, and any interior points between them, upwards. {DECIMAL_COMMA}"
                )
        for place in (atom.place[axis] for atom in atoms if isinstance(atom, PointValue)):
            if not isinstance(place, Formula):
                continue
            at = place(inputs)
            with np.errstate(all="ignore"):
                fine = (low <= at + SAME_PLACE * abs(at)) & (at - SAME_PLACE * abs(at) <= high)
            if failure := first_failure(fine, [place, *ends], model, inputs):
                (outside, low_end, high_end), where = failure
                raise InputError(
                    f"A condition at {variable} = {outside:.12g} is outside the domain [{low_end:.12g}, "
                    f"{high_end:.12g}]{where}. Change the parameters, or the place."
                )


def first_failure(
    fine: object, formulas: list[Formula], model: Model, inputs: Mapping[Atom, float | Floats]
) -> tuple[list[float], str] | None:
    """Where `fine` is first false: the formulas' values, and a phrase that names the parameters."""
    passed = np.asarray(fine)
    if passed.all():
        return None
    index = np.unravel_index(passed.argmin(), passed.shape)
    used = [atom for atom in inputs if any(atom in formula.atoms for formula in formulas)]
    point = {atom: np.broadcast_to(inputs[atom], passed.shape)[index] for atom in used}
    names = dict(zip(inputs, (*model.parameters, *model.scalars), strict=False))
    named = ", ".join(f"{names[atom]} = {value:g}" for atom, value in point.items())
    return [float(formula(point)) for formula in formulas], f" at {named}" if named else ""

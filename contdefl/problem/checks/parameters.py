"""Parameters as a caller gives them: their names, and whether the problem is posed at their values."""

from collections.abc import Mapping, Sequence
from typing import Any

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.checks.domain import check_places
from contdefl.problem.checks.elliptic import check_elliptic
from contdefl.problem.checks.region import check_radius
from contdefl.problem.model import Model
from contdefl.problem.names import known_name, lookup, quoted


def parameter_name(model: Model, typed: str) -> str:
    """The declared name of a parameter: `α` gives alpha."""
    declared = (*model.parameters, *model.scalars)
    if isinstance(typed, str) and (name := lookup(typed, declared)) in model.scalars:
        raise InputError(f"{name} is a scalar, which is solved for. To set it, move it to `parameters`.")
    return known_name("parameter", typed, model.parameters)


def by_parameter(model: Model, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The same values, under the parameters' declared names."""
    if given is not None and not isinstance(given, Mapping):
        example = next(iter(model.parameters), "lam")
        raise InputError(f'Give parameters by name, as in {{"{example}": 1}}, not as {quoted(given)}.')
    named = {}
    for typed, value in (given or {}).items():
        name = parameter_name(model, typed)
        if name in named:
            raise InputError(f"The parameter {name} is given twice. Give it once.")
        named[name] = value
    return named


def check_parameters(model: Model, values: Sequence[float | Floats]) -> None:
    """Refuses values at which the problem is not posed. They may be arrays that broadcast."""
    check_places(model, values)
    if len(model.variables) == 2:
        check_radius(model, values)
        check_elliptic(model, values)

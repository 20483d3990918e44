"""The values of functions, at the places and of the derivatives that a user asks for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.language.numbers import to_integer
from contdefl.problem.names import counted, known_name, quoted
from contdefl.spectral.expansion import Expansion

_MAX_DERIVATIVE = 32


def evaluated(
    functions: Expansion,
    noun: str,
    points: tuple[ArrayLike, ...],
    derivative: int | Sequence[int],
    unknown: str | None,
) -> Floats:
    """For each row, with an axis for the unknowns only if there are several and none is named."""
    model = functions.model
    values = functions.values(
        *_places(functions, noun, points), derivative=_orders(model.variables, derivative)
    )
    if unknown is not None:
        return values[:, model.unknowns.index(known_name("unknown", unknown, model.unknowns))]
    return values if len(model.unknowns) > 1 else values[:, 0]


def domain_of(functions: Expansion) -> dict[str, tuple[float, float]]:
    ends = functions.domain[0].tolist()
    return {name: (low, high) for name, (low, high) in zip(functions.model.variables, ends, strict=True)}


def _places(functions: Expansion, noun: str, points: tuple[ArrayLike, ...]) -> Sequence[Floats]:
    model = functions.model
    usage = f"Call it as {noun}({', '.join(model.variables)})"
    if len(points) != len(model.variables):
        raise InputError(f"This {noun} has {counted(len(model.variables), 'variable')}. {usage}.")
    try:
        places = list(np.broadcast_arrays(*(np.asarray(along, dtype=float) for along in points)))
    except (TypeError, ValueError):
        raise InputError(f"{usage}, with numbers or arrays of numbers whose shapes broadcast.") from None
    true_ends = model.ends(functions.parameters, functions.scalars)[0]
    for axis in model.periodic:
        along, (low, high) = places[axis], true_ends[axis]
        with np.errstate(invalid="ignore"):
            wrapped = low + (along - low) % (high - low)
        places[axis] = np.where((low <= along) & (along <= high), along, wrapped)
    for name, along, ends, (low, high) in zip(
        model.variables, places, functions.domain[0], true_ends, strict=True
    ):
        slack = 1e-12 * np.abs(ends).max()
        outside = along[(along < low - slack) | (along > high + slack)]
        if outside.size:
            raise InputError(f"{name} = {outside[0]:.12g} is outside the domain [{low:.12g}, {high:.12g}].")
    return places


def _orders(variables: tuple[str, ...], derivative: int | Sequence[int]) -> tuple[int, ...]:
    given = list(derivative) if isinstance(derivative, tuple | list) else [derivative]
    if given == [0]:
        return (0,) * len(variables)
    if len(given) != len(variables):
        example = "1" if len(variables) == 1 else "(1, 0)"
        raise InputError(
            f"derivative needs a number for each of {', '.join(variables)}, as in derivative={example}; "
            f"not {quoted(derivative)}."
        )
    return tuple(to_integer(times, "derivative", 0, _MAX_DERIVATIVE) for times in given)

"""The coefficients of the linearised equations along solutions."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field
from contdefl.problem.symbolic.formula import Bundle
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.measures.points import values_at
from contdefl.spectral.measures.quantities import Quantities


def partials_along(solutions: Expansion, places: Sequence[Floats]) -> Iterator[tuple[int, Field, Floats]]:
    """Each equation's derivative by each of its fields, at places: (batch, place) for each variable."""
    pairs, partials = _partials(solutions.model)
    fields, quantities = dict[tuple[int, ...], Floats](), Quantities(solutions)

    def value_of(atom: Atom) -> Floats:
        if isinstance(atom, Field):
            if atom.derivative not in fields:
                fields[atom.derivative] = values_at(solutions, atom.derivative, places)
            return fields[atom.derivative][:, atom.unknown]
        return places[atom.axis] if isinstance(atom, Coordinate) else quantities[atom][:, None]

    values = partials({atom: value_of(atom) for atom in partials.atoms})
    return ((i, field, value) for (i, field), value in zip(pairs, values, strict=True))


@lru_cache(maxsize=32)
def _partials(model: Model) -> tuple[list[tuple[int, Field]], Bundle]:
    pairs = [
        (i, atom)
        for i, equation in enumerate(model.equations)
        for atom in sorted(equation.atoms, key=repr)
        if isinstance(atom, Field)
    ]
    return pairs, Bundle(model.equations[i].derivative(atom) for i, atom in pairs)

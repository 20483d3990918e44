"""Questions about expressions: how large they are, what they hold, whether they jump."""

import math
from collections.abc import Sequence

import numpy as np
from sympy import Expr

from contdefl.arrays import Floats
from contdefl.problem.language.scope import Scope
from contdefl.problem.symbolic.algebra import Leaf, atoms_of, fold, nodes, operands, operation, value_of
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter
from contdefl.problem.symbolic.formula import Bundle, Formula
from contdefl.problem.symbolic.functionals import PointValue, all_atoms, inner_expressions

_SEGMENTS = 512  # random segments on which a jump is looked for
_COARSE, _FINE = 15, 50  # bisections: across a jump, the gap does not shrink between them
_NOISE = 1e-9  # a smaller gap, relative to the values, is rounding
_FAR = 100.0  # stands in for an infinite end


def varies(expression: Expr) -> bool:
    """Whether it is a function over the domain, not a single number."""
    return any(isinstance(atom, Field | Coordinate) for atom in atoms_of(expression))


def side_values(expression: Expr) -> list[PointValue]:
    """The values in it that run along a line of a rectangle."""
    return [atom for atom in all_atoms(expression) if isinstance(atom, PointValue) and None in atom.place]


def order_of(expression: Expr) -> int:
    return max((sum(atom.derivative) for atom in atoms_of(expression) if isinstance(atom, Field)), default=0)


def has_finite_constants(expression: Expr) -> bool:
    return all(math.isfinite(value_of(node) or 0) for node in nodes(expression))


def size_of(formula: Formula) -> int:
    return extent(formula.expression)[0]


def extent(expression: Expr) -> tuple[int, int]:
    """The size and the depth that it would have if it were written out."""

    def visit(node: Expr, parts: Sequence[tuple[int, int]]) -> tuple[int, int]:
        if isinstance(node, Leaf):
            parts = [extent(inner) for inner in inner_expressions(node.atom)]
        return 1 + sum(size for size, _ in parts), 1 + max((depth for _, depth in parts), default=-1)

    return fold(expression, visit)


def product_lengths(expression: Expr) -> list[int]:
    return [len(node.args) for node in nodes(expression) if node.is_Mul]


def has_jump(expression: Expr, scope: Scope) -> bool:
    """Whether `where` or `sign` makes it discontinuous. Pieces that meet, as in sign(u)*u^2, do not."""
    tests = [operands(node)[0] for node in nodes(expression) if operation(node) in ("sign", "step")]
    if not any(map(varies, tests)):
        return False
    switches, formula = Bundle(map(Formula, tests)), Formula(expression)
    start, stop = _random_segments(atoms_of(expression), scope)

    def at(share: Floats) -> dict[Atom, Floats]:
        return {atom: start[atom] + share * (stop[atom] - start[atom]) for atom in start}

    low, high = np.zeros(_SEGMENTS), np.ones(_SEGMENTS)
    with np.errstate(all="ignore"):
        sides, size = np.sign(switches(at(low))), np.abs(formula(at(low))) + np.abs(formula(at(high)))
        gaps = []
        for bisections in (_COARSE, _FINE - _COARSE):
            for _ in range(bisections):
                middle = (low + high) / 2
                crossed = (np.abs(np.sign(switches(at(middle))) - sides) > 0).any(axis=0)
                low, high = np.where(crossed, low, middle), np.where(crossed, middle, high)
            gaps.append(np.abs(formula(at(high)) - formula(at(low))))
        return bool(((gaps[1] > gaps[0] / 2) & (gaps[1] > _NOISE * size)).any())


def _random_segments(atoms: list[Atom], scope: Scope) -> tuple[dict[Atom, Floats], dict[Atom, Floats]]:
    """The two ends of segments along which the variables and the unknown functions change."""
    rng = np.random.default_rng(0)
    defaults = scope.typical_values()
    start, stop = {}, {}
    for atom in atoms:
        values = rng.normal(size=(2, _SEGMENTS)) * 10 ** rng.uniform(-2, 2, _SEGMENTS)
        if isinstance(atom, Coordinate) and scope.domain:
            ends = zip(scope.domain[atom.axis], (-_FAR, _FAR), strict=True)
            low, high = (far if end is None else end(defaults) for end, far in ends)
            values = low + (high - low) * rng.random((2, _SEGMENTS))
        elif isinstance(atom, Parameter):  # a jump may vanish at the defaults, or show only there
            values = defaults[atom] + (abs(defaults[atom]) or 1) * rng.choice([0, 0, 0.1, 0.3], values.shape)
        start[atom], stop[atom] = values[0], values[int(isinstance(atom, Field | Coordinate))]
    return start, stop

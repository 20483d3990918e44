"""Expressions as a flat list of operations, in which nothing is worked out twice."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr

from contdefl.problem.symbolic.algebra import Leaf, nodes, operands, operation, value_of
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field
from contdefl.problem.symbolic.operations import OPERATIONS, by_squaring, is_small_whole


class Step(NamedTuple):
    operation: str  # a key of OPERATIONS
    sources: tuple[int, ...]
    target: int
    spent: tuple[int, ...]  # the slots that no later step reads


class Tape:
    """Every value has a numbered slot: a constant, an input, or the result of a step."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        recorder = _Recorder()
        for node in nodes(*expressions):
            recorder.slots[node] = recorder.record(node)
        self.outputs = [recorder.slots[expression] for expression in expressions]
        self.constants, self.inputs, self.varies = recorder.initial, recorder.inputs, recorder.varies
        self.steps: list[Step] = []
        needed = set(self.outputs)
        for (name, sources), target in reversed(recorder.steps.items()):
            if target in needed:  # -b and 1/b are not, once they have become part of a - b and a/b
                self.steps.append(Step(name, sources, target, tuple(sorted(set(sources) - needed))))
                needed.update(sources)
        self.steps.reverse()

    def run(self, values: Mapping[Any, Any]) -> list[Any]:
        slots = self.constants.copy()
        with np.errstate(all="ignore"):
            for slot, atom in self.inputs:
                slots[slot] = values[atom]
            for name, sources, target, spent in self.steps:
                slots[target] = OPERATIONS[name](*[slots[source] for source in sources])
                for slot in spent:  # so that large arrays are reused while they are in the cache
                    slots[slot] = None
        return [slots[slot] for slot in self.outputs]


class _Recorder:
    def __init__(self) -> None:
        self.initial: list[Any] = []
        self.inputs: list[tuple[int, Atom]] = []
        self.steps: dict[tuple[str, tuple[int, ...]], int] = {}
        self.slots: dict[Expr, int] = {}
        self.varies: list[bool] = []  # over the domain, which makes the array a large one

    def record(self, node: Expr) -> int:
        """The slot of a node whose operands have theirs."""
        if (value := value_of(node)) is not None:
            return self._new_slot(False, np.float64(value))
        if isinstance(node, Leaf):
            slot = self._new_slot(isinstance(node.atom, Field | Coordinate))
            self.inputs.append((slot, node.atom))
            return slot
        parts = operands(node)
        match operation(node):
            case "add":
                return self._sum(parts)
            case "multiply":
                return self._product(parts)
            case "power" if is_small_whole(exponent := value_of(parts[1]) or 0):
                return by_squaring(self.slots[parts[0]], int(exponent), partial(self._step, "multiply"))
            case name:
                return self._step(name, *(self.slots[part] for part in parts))

    def _sum(self, terms: Sequence[Expr]) -> int:
        items = []
        for term in terms:
            negative = term.is_Mul and value_of(term.args[0]) == -1
            items.append((self._product(term.args[1:]) if negative else self.slots[term], negative))
        return self._combine(items, "add", "subtract", "negative")

    def _product(self, factors: Sequence[Expr]) -> int:
        items = []
        for factor in factors:
            inverted = operation(factor) == "reciprocal"
            items.append((self.slots[operands(factor)[0] if inverted else factor], inverted))
        return self._combine(items, "multiply", "divide", "reciprocal")

    def _combine(self, items: list[tuple[int, bool]], join: str, undo: str, invert: str) -> int:
        """Joins slots, of which the flagged ones are inverted. The small arrays go first."""
        (first, inverted), *rest = sorted(items, key=lambda item: (self.varies[item[0]], item[1]))
        start = self._step(invert, first) if inverted else first
        return reduce(lambda total, item: self._step(undo if item[1] else join, total, item[0]), rest, start)

    def _step(self, name: str, *sources: int) -> int:
        if (name, sources) not in self.steps:
            self.steps[name, sources] = self._new_slot(any(self.varies[source] for source in sources))
        return self.steps[name, sources]

    def _new_slot(self, varies: bool, value: Any = None) -> int:
        self.initial.append(value)
        self.varies.append(varies)
        return len(self.initial) - 1

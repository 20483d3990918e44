"""Expressions as a flat list of NumPy calls, in which nothing is worked out twice."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from sympy import Expr

from contdefl.problem.symbolic.algebra import Leaf, nodes, operands, operation, value_of
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field
from contdefl.problem.symbolic.operations import OPERATIONS, by_squaring, is_small_whole

Kernel = Callable[..., Any]


class Tape:
    """Every value has a numbered slot. A step fills one slot from others, and frees those that are spent."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        recorder = _Recorder()
        for node in nodes(*expressions):
            recorder.slots[node] = recorder.record(node)
        self._outputs = [recorder.slots[expression] for expression in expressions]
        self._initial, self._inputs = recorder.initial, recorder.inputs
        self._steps = []
        needed = set(self._outputs)
        for (kernel, sources), target in reversed(recorder.steps.items()):
            if target in needed:  # -b and 1/b are not, once they have become part of a - b and a/b
                self._steps.append((kernel, sources, target, tuple(set(sources) - needed)))
                needed.update(sources)
        self._steps.reverse()

    def run(self, values: Mapping[Any, Any]) -> list[Any]:
        slots = self._initial.copy()
        with np.errstate(all="ignore"):
            for slot, atom in self._inputs:
                slots[slot] = values[atom]
            for kernel, sources, target, spent in self._steps:
                if len(sources) == 2:
                    slots[target] = kernel(slots[sources[0]], slots[sources[1]])
                else:
                    slots[target] = kernel(*[slots[source] for source in sources])
                for slot in spent:  # so that large arrays are reused while they are in the cache
                    slots[slot] = None
        return [slots[slot] for slot in self._outputs]


class _Recorder:
    def __init__(self) -> None:
        self.initial: list[Any] = []
        self.inputs: list[tuple[int, Atom]] = []
        self.steps: dict[tuple[Kernel, tuple[int, ...]], int] = {}
        self.slots: dict[Expr, int] = {}
        self._varies: list[bool] = []  # over the domain, which makes the array a large one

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
                return by_squaring(self.slots[parts[0]], int(exponent), partial(self._step, np.multiply))
            case name:
                return self._step(OPERATIONS[name], *(self.slots[part] for part in parts))

    def _sum(self, terms: Sequence[Expr]) -> int:
        items = []
        for term in terms:
            negative = term.is_Mul and value_of(term.args[0]) == -1
            items.append((self._product(term.args[1:]) if negative else self.slots[term], negative))
        return self._combine(items, np.add, np.subtract, np.negative)

    def _product(self, factors: Sequence[Expr]) -> int:
        items = []
        for factor in factors:
            inverted = operation(factor) == "reciprocal"
            items.append((self.slots[operands(factor)[0] if inverted else factor], inverted))
        return self._combine(items, np.multiply, np.divide, OPERATIONS["reciprocal"])

    def _combine(self, items: list[tuple[int, bool]], join: Kernel, undo: Kernel, invert: Kernel) -> int:
        """Joins slots, of which the flagged ones are inverted. The small arrays go first."""
        (first, inverted), *rest = sorted(items, key=lambda item: (self._varies[item[0]], item[1]))
        start = self._step(invert, first) if inverted else first
        return reduce(lambda total, item: self._step(undo if item[1] else join, total, item[0]), rest, start)

    def _step(self, kernel: Kernel, *sources: int) -> int:
        if (kernel, sources) not in self.steps:
            self.steps[kernel, sources] = self._new_slot(any(self._varies[source] for source in sources))
        return self.steps[kernel, sources]

    def _new_slot(self, varies: bool, value: Any = None) -> int:
        self.initial.append(value)
        self._varies.append(varies)
        return len(self.initial) - 1

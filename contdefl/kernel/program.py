"""A model as data for the kernel: arrays of opcodes and positions. No text of the user's becomes code.

Formulas read *fields*, which are derivatives of the unknowns at the nodes, and *numbers*. The numbers are the
parameters, then the *functionals* (scalars, point values and integrals), then the constants. Each list of
formulas has two tapes: the even one gives their values, and the odd one also their partial derivatives.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from sympy import Expr

from contdefl.arrays import Floats, Ints
from contdefl.kernel.opcodes import COORDINATE, COORDINATE_ROUNDING, FIRST_FIELD, Opcode
from contdefl.problem.model import Model
from contdefl.problem.symbolic import algebra
from contdefl.problem.symbolic.algebra import Leaf, apply, atoms_of, multiply
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter, Scalar
from contdefl.problem.symbolic.calculus import total_derivative
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue, all_atoms
from contdefl.problem.symbolic.switches import jump_across, jump_switches
from contdefl.problem.symbolic.tape import Tape

EQUATIONS, CONDITIONS, PLACES, FIRST_INTEGRAND = 0, 2, 4, 6  # tapes; then two pairs for each switch
VALUE = -1  # in place of the input that an output is a derivative by

AnyAtom = TypeVar("AnyAtom", bound=Atom)


class Program(NamedTuple):
    steps: Ints  # (steps, 6), of all tapes
    outputs: Ints  # (outputs, 3): the register, the formula, and VALUE or a field or fields + functional
    tapes: Ints  # (tapes + 1, 2): where each one's steps and outputs start
    constants: Floats
    registers: int
    orders: Ints  # (unknowns,)
    fields: Ints  # (fields, 2): the unknown and the derivative
    nodal_fields: int  # the first so many are needed at the nodes
    joint_fields: Ints  # those that are continuous from piece to piece
    scalars: int
    points: Ints  # (point values, 2): the field and the side; the k-th lies at the k-th output of PLACES
    integrals: int
    switches: int
    border: Ints  # (functionals,): the column of the Jacobian's border that each has, or -1
    moving: Ints  # the scalars on which a place depends


class Compiled(NamedTuple):
    """The program, and what its positions stand for."""

    program: Program
    fields: tuple[Field, ...]
    points: tuple[PointValue, ...]
    places: tuple[Formula, ...]  # those of the point values, then the anchors, then the parameters


@lru_cache(maxsize=32)
def compile_model(model: Model) -> Compiled:
    switches = jump_switches(model.equations)
    jumps = [[jump_across(equation, switch) for equation in model.equations] for switch in switches]
    steepness = [total_derivative(switch.expression, 0) for switch in switches]
    atoms = all_atoms(*(formula.expression for formula in (*model.equations, *model.conditions)), *steepness)
    points = _distinct(atom for atom in atoms if isinstance(atom, PointValue))
    integrals = _distinct(atom for atom in reversed(atoms) if isinstance(atom, Integral))  # inner ones first
    nodal = _distinct(atom for atom in atoms if isinstance(atom, Field))
    joints = [Field(j, (k,)) for j, order in enumerate(model.orders) for k in range(order)]
    fields = _distinct([*nodal, *joints, *(point.field for point in points)])
    scalars = [Scalar(k) for k in range(len(model.scalars))]
    functionals: list[Atom] = [*scalars, *points, *integrals]
    parameters = [Parameter(k) for k in range(len(model.parameters))]
    places = (
        *(at if isinstance(at := point.place[0], Formula) else Formula(algebra.ZERO) for point in points),
        *model.anchors,
        *(Formula(Leaf(parameter)) for parameter in parameters),
    )

    writer = _Writer(fields, len(nodal), parameters, functionals)
    for formulas in (model.equations, model.conditions):
        writer.write_both(formulas)
    for _ in range(2):
        writer.write([(place.expression, k, VALUE) for k, place in enumerate(places)])
    for integral in integrals:
        writer.write_both([integral.integrand])
    for switch, jump, slope in zip(switches, jumps, steepness, strict=True):
        writer.write_both([switch])
        # Moving the switch's root moves the jump: a Dirac mass, of this weight for each input.
        values = [(each.expression, i, VALUE) for i, each in enumerate(jump) if not each.is_zero]
        masses = [
            (algebra.divide(multiply(value, partial), apply("abs", slope)), i, by)
            for value, i, _ in values
            for partial, _, by in writer.partials([switch])
        ]
        writer.write(values)
        writer.write(values + masses)

    in_equations = atoms_of(*(equation.expression for equation in model.equations))
    bordering = [*scalars, *(atom for atom in (*points, *integrals) if atom in in_equations)]
    moving = [k for k, scalar in enumerate(scalars) if any(scalar in place.atoms for place in places)]
    program = Program(
        steps=_table(writer.steps, 6),
        outputs=_table(writer.outputs, 3),
        tapes=_table(writer.tapes, 2),
        constants=np.array(writer.constants, float),
        registers=writer.registers,
        orders=np.array(model.orders, np.int64),
        fields=_table([(field.unknown, *field.derivative) for field in fields], 2),
        nodal_fields=len(nodal),
        joint_fields=np.array([fields.index(field) for field in joints], np.int64),
        scalars=len(scalars),
        points=_table([(fields.index(point.field), point.side) for point in points], 2),
        integrals=len(integrals),
        switches=len(switches),
        border=np.array(
            [bordering.index(each) if each in bordering else -1 for each in functionals], np.int64
        ),
        moving=np.array(moving, np.int64),
    )
    return Compiled(program, tuple(fields), tuple(points), places)


Output = tuple[Expr, int, int]  # the expression, its formula, and what it is a derivative by


class _Writer:
    def __init__(
        self, fields: Sequence[Field], nodal: int, parameters: Sequence[Atom], functionals: Sequence[Atom]
    ) -> None:
        self._inputs = {atom: k for k, atom in enumerate([*fields, *functionals])}
        self._numbers = {atom: k for k, atom in enumerate([*parameters, *functionals])}
        self._given: dict[Atom, int] = {field: FIRST_FIELD + k for k, field in enumerate(fields[:nodal])}
        self._given[Coordinate(0)] = COORDINATE
        self._first_free = self.registers = FIRST_FIELD + nodal
        self.steps: list[tuple[int, ...]] = []
        self.outputs: list[tuple[int, ...]] = []
        self.tapes: list[tuple[int, ...]] = [(0, 0)]
        self.constants: list[float] = []

    def partials(self, formulas: Sequence[Formula]) -> list[Output]:
        """In the order of formula, then unknown, which lets the kernel sum each block before testing it."""
        outputs = []
        for row, formula in enumerate(formulas):
            for atom in sorted(formula.atoms & self._inputs.keys(), key=repr):
                outputs.append((formula.derivative(atom).expression, row, self._inputs[atom]))
        return outputs

    def write_both(self, formulas: Sequence[Formula]) -> None:
        values = [(formula.expression, row, VALUE) for row, formula in enumerate(formulas)]
        self.write(values)
        self.write(values + self.partials(formulas))

    def write(self, outputs: Sequence[Output]) -> None:
        """Appends a tape. A register is used again once its value is spent."""
        tape = Tape([_with_exact_shifts(expression) for expression, _, _ in outputs])
        atoms, registers, free = dict(tape.inputs), dict[int, int](), list[int]()
        taken = self._first_free

        def fresh(slot: int) -> int:
            nonlocal taken
            if not free:
                free.append(taken)
                taken += 1
            registers[slot] = free.pop()
            return registers[slot]

        def register_of(slot: int) -> int:
            if atoms.get(slot) in self._given:
                return self._given[atoms[slot]]
            if slot not in registers:
                if slot not in atoms:
                    self.constants.append(tape.constants[slot])
                number = (
                    self._numbers[atoms[slot]]
                    if slot in atoms
                    else len(self._numbers) + len(self.constants) - 1
                )
                self.steps.append((Opcode.LOAD, fresh(slot), number, 0, 0, False))
            return registers[slot]

        for name, slots, target, spent in tape.steps:
            sources = [*map(register_of, slots), COORDINATE_ROUNDING, COORDINATE_ROUNDING][:3]
            self.steps.append((Opcode[name.upper()], fresh(target), *sources, tape.varies[target]))
            free.extend(registers[slot] for slot in spent if slot in registers)
        self.outputs += [
            (register_of(slot), *output[1:]) for slot, output in zip(tape.outputs, outputs, strict=True)
        ]
        self.tapes.append((len(self.steps), len(self.outputs)))
        self.registers = max(self.registers, taken)


def _with_exact_shifts(expression: Expr) -> Expr:
    """Writes each a*x + b, where a is a number, as a*shifted(x, b/a)."""
    x = Leaf(Coordinate(0))

    def visit(node: Expr, parts: Sequence[Expr]) -> Expr:
        if node.is_Add:
            factors = [part.as_coeff_Mul() for part in parts]
            slope = algebra.add(*(factor for factor, rest in factors if rest == x))
            others = [part for part, (_, rest) in zip(parts, factors, strict=True) if rest != x]
            if slope != 0 and not any(isinstance(atom, Field | Coordinate) for atom in atoms_of(*others)):
                return multiply(slope, apply("shifted", x, algebra.divide(algebra.add(*others), slope)))
        return node if tuple(parts) == algebra.operands(node) else apply(algebra.operation(node), *parts)

    return algebra.fold(expression, visit)


def _distinct(atoms: Iterable[AnyAtom]) -> list[AnyAtom]:
    return list(dict.fromkeys(atoms))


def _table(rows: Sequence[Sequence[int]], width: int) -> Ints:
    return np.array(rows, np.int64).reshape(-1, width)

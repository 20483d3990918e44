"""The Cash-Mazzia cases of the tests: the whole search with default options, beside one call of solve_bvp.

solve_bvp gets the first-order form, the straight line between the boundary values on 21 nodes, and up to
100,000 nodes. It is tried at ever tighter tolerances, and is right if any of them gives a solution to the
case's 1e-6.
"""

import json
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp

import contdefl
from contdefl.problem.symbolic.atoms import Coordinate, Field
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.search.discrete import Discrete
from contdefl.spectral.geometry import geometry_of

CASES = Path(__file__).parents[1] / "tests/data/cash-mazzia.json"
PEER_TOLERANCES = (1e-3, 1e-5, 1e-7)


def measure() -> dict:
    contdefl.solve("bratu")  # loads the kernel
    figures = {}
    for case in json.loads(CASES.read_text()):
        problem, began = contdefl.Problem(**case["problem"]), time.process_time()
        solutions = contdefl.solve(problem)
        seconds, values = time.process_time() - began, [each.measure(case["measure"]) for each in solutions]
        figures[case["name"]] = {
            "right": all(_is_among(value, values) for value in case["values"])
            and (len(values) == len(case["values"]) or not case["complete"]),
            "seconds": round(seconds, 2),
            "pieces": max((len(each.pieces) for each in solutions), default=0),
            "solve_bvp": _peer(problem, case),
        }
    return figures


def _is_among(value: float, values: list[float]) -> bool:
    return bool(np.isclose(values, value, 1e-6, 1e-6).any())


def _peer(problem: contdefl.Problem, case: dict[str, Any]) -> dict[str, Any]:
    model, point = problem.model, problem.parameter_values({})
    numbers, (ends,) = model.numbers(point), model.ends(point)
    fields = [Field(j, (k,)) for j, order in enumerate(model.orders) for k in range(order)]
    highest = [Field(j, (order,)) for j, order in enumerate(model.orders)]

    def slopes(x, y):
        given = {
            **numbers,
            Coordinate(0): x,
            **dict(zip(fields, y, strict=True)),
            **dict.fromkeys(highest, 0 * x),
        }
        given |= {
            own: -equation(given) / equation.derivative(own)(given)
            for own, equation in zip(highest, model.equations, strict=True)
        }
        return np.array([given[Field(field.unknown, (field.derivative[0] + 1,))] for field in fields])

    def evaluate(formula, at):
        def place(atom):
            return ends[atom.place[0]] if isinstance(atom.place[0], int) else atom.place[0](numbers)

        return formula(
            numbers
            | {
                atom: at(place(atom))[fields.index(atom.field)]
                for atom in formula.atoms
                if isinstance(atom, PointValue)
            }
        )

    def conditions(low, high):
        return np.array(
            [evaluate(each, lambda x: low if x == ends[0] else high) for each in model.conditions]
        )

    mesh = np.linspace(*ends, 21)
    line = Discrete(geometry_of(model).search_space(point, 24, np.inf), 24, point).blank
    guess = np.array([line.values(mesh, derivative=field.derivative)[0, field.unknown] for field in fields])
    for tolerance in PEER_TOLERANCES:
        began = time.process_time()
        with np.errstate(all="ignore"):
            result = solve_bvp(slopes, conditions, mesh, guess, tol=tolerance, max_nodes=100_000)
        seconds = round(time.process_time() - began, 3)
        if not result.success:
            break
        if _is_among(float(evaluate(problem.formula(case["measure"]), result.sol)), case["values"]):
            return {"right": True, "seconds": seconds}
    return {"right": False, "seconds": seconds}

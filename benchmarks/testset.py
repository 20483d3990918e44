"""The Cash-Mazzia cases of the tests: the time to one solution at 1e-6, beside one call of solve_bvp.

solve_bvp gets the first-order form, the straight line between the boundary values on 21 nodes, and up to
100,000 nodes. It is tried at ever tighter tolerances, and only the first call that is right is timed.
The whole search with default options is timed too, and must find every solution that the case lists.
"""

import json
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp

import contdefl
from benchmarks.work_precision import draw
from contdefl.problem.symbolic.atoms import Coordinate, Field
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.search.discrete import Discrete
from contdefl.spectral.geometry import geometry_of

CASES = Path(__file__).parents[1] / "tests/data/cash-mazzia.json"
PLOT = Path(__file__).parents[1] / "docs/images/work-precision.png"
ERROR = 1e-6
PEER_TOLERANCES = 10.0 ** -np.arange(2, 9)


def measure() -> dict:
    contdefl.solve("bratu")  # loads the kernel
    cases = {}
    for case in json.loads(CASES.read_text()):
        problem = contdefl.Problem(**case["problem"])
        cases[case["name"]] = {
            "contdefl": _first_solution(problem, case),
            "solve_bvp": _peer(problem, case),
            "whole_search": _whole_search(problem, case),
        }
    draw(cases, ERROR, PLOT)
    both = [each for each in cases.values() if all(run["right"] for run in each.values())]
    summary = {
        side: {
            "right": sum(each[side]["right"] for each in cases.values()),
            "median_seconds_where_all_are_right": median(each[side]["seconds"] for each in both),
            "longest_seconds": max(each[side]["seconds"] for each in cases.values() if each[side]["right"]),
        }
        for side in both[0]
    }
    return {"cases": cases, "summary": summary}


def _first_solution(problem: contdefl.Problem, case: dict[str, Any]) -> dict[str, Any]:
    began = time.process_time()
    solutions = contdefl.solve(problem, tolerance=ERROR, max_solutions=1)
    seconds = time.process_time() - began
    return _outcome(solutions[0].measure(case["measure"]) if solutions else np.nan, case, seconds)


def _whole_search(problem: contdefl.Problem, case: dict[str, Any]) -> dict[str, Any]:
    began = time.process_time()
    solutions = contdefl.solve(problem)
    seconds, values = time.process_time() - began, [each.measure(case["measure"]) for each in solutions]
    has_all = all(_error(value, values) <= ERROR for value in case["values"])
    return {
        "right": has_all and (len(values) == len(case["values"]) or not case["complete"]),
        "seconds": round(seconds, 3),
        "pieces": max((len(each.pieces) for each in solutions), default=0),
    }


def _outcome(value: float, case: dict[str, Any], seconds: float) -> dict[str, Any]:
    error = _error(value, case["values"])
    return {"right": error <= ERROR, "seconds": round(seconds, 4), "error": error if error < np.inf else None}


def _error(value: float, values: list[float]) -> float:
    return float(min((abs(value - each) / (1 + abs(each)) for each in values), default=np.inf))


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
        seconds = time.process_time() - began
        value = float(evaluate(problem.formula(case["measure"]), result.sol)) if result.success else np.nan
        if (outcome := _outcome(value, case, seconds))["right"] or not result.success:
            break
    return outcome

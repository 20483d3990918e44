"""The experiments of L. Li, L.-L. Wang and H. Li, "An Efficient Spectral Trust-Region Deflation Method for
Multiple Solutions". docs/paper.md discusses the figures.

    python examples/redo_the_paper.py           several minutes
    python examples/redo_the_paper.py --quick   one case of each problem, at one degree, with a brief search
"""

import sys
import time

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

import contdefl

QUICK = "--quick" in sys.argv
DEGREES = (16,) if QUICK else (8, 16, 24)
CASES = [
    ("channel", {"alpha": 8, "Re": -40}, {}),
    ("channel", {"alpha": 0, "Re": -20}, {}),
    ("channel", {"alpha": 2, "Re": -40}, {}),
    ("channel", {"alpha": -2, "Re": -40}, {}),
    ("bratu", {"lam": 1}, {}),
    ("bratu", {"lam": 2}, {}),
    ("power", {"p": 4}, {}),
    ("power", {"p": 3}, {"require": "max(abs(u)) <= 13"}),
    ("allen-cahn", {}, {}),
    ("breuer", {}, {}),
    ("henon", {}, {"require": "integral(u^2) <= 16"}),
]
SHOWN_SHAPES = 9


def values(solution):
    """On a grid of the unit interval or square that is dense near the ends, where errors peak."""
    points = (1 - np.cos(np.linspace(0, np.pi, 301))) / 2
    return solution(*np.ix_(*[points] * len(solution.domain)))


def least_error(solution, degree):
    """A root mean square, below which no polynomial of this degree can bring its largest error."""
    squares = solution.coefficients**2
    squares[(slice(degree + 1),) * squares.ndim] = 0
    while squares.ndim:
        squares = squares @ (1 / (2 * np.arange(len(squares)) + 1))
    return np.sqrt(squares)


def search(problem, parameters, options):
    began = time.process_time()
    solutions = contdefl.solve(problem, parameters, **options)
    shapes, cost = len({solution.orbit for solution in solutions}), solutions.search
    print(
        f"  {options.get('method', 'lstr')}: {len(solutions)} solutions in {shapes} shapes;",
        f"{cost.attempts} starts, {cost.iterations} iterations,",
        f"{time.process_time() - began:.1f} s; {cost.stopped}",
    )
    return solutions


def experiment(name, parameters, options):
    print(f"\n{name}", *(f"{key} = {value}" for key, value in {**parameters, **options}.items()), sep="  ")
    problem = contdefl.load_problem(name)
    if QUICK and name in ("allen-cahn", "breuer", "henon"):
        options = {**options, "effort": 0.1, "tolerance": 1e-4}
    solutions = search(problem, parameters, options)
    search(problem, parameters, {**options, "method": "newton"})

    fixed = {
        n: [values(u) for u in contdefl.solve(problem, parameters, degree=n, **options)] for n in DEGREES
    }
    measure = next(iter(problem.measures))
    print(f"  {measure:>15}", *(f"{f'N = {n} (least)':>17}" for n in DEGREES), "  automatic")
    for shape in list({solution.orbit: solution for solution in solutions}.values())[:SHOWN_SHAPES]:
        exact = values(shape)
        errors = {n: min(np.abs(discrete - exact).max() for discrete in fixed[n]) for n in DEGREES}
        cells = (f"{errors[n]:7.1e} ({least_error(shape, n):7.1e})" for n in DEGREES)
        print(f"  {shape.measure(measure):15.9g}", *cells, f"  {shape.error:.0e} at N = {shape.degree}")


def channel_equations(alpha, reynolds, degree=18):
    """The paper's own Petrov-Galerkin system for the channel, and the value u(0.5) of its unknowns."""

    def bubble(k):
        return Legendre.basis(k + 2, [0, 1]) - Legendre.basis(k, [0, 1])

    def trial(k):
        a, b = (2 * k + 3) / (k + 3) ** 2, (k + 2) ** 2 * (2 * k + 3) / ((k + 3) ** 2 * (2 * k + 7))
        return bubble(k) - a * bubble(k + 1) - b * bubble(k + 2)

    nodes, weights = legendre.leggauss(2 * degree)
    y, modes = (nodes + 1) / 2, range(degree - 3)
    functions = [Polynomial([0, 1.5, 0, -0.5]), *map(trial, modes)]
    derivatives = np.array([[function.deriv(order)(y) for function in functions] for order in range(5)])
    tests = np.array([(bubble(k) - (2 * k + 3) / (2 * k + 7) * bubble(k + 2))(y) * weights for k in modes])

    def residual(v):
        u, u1, u2, u3, u4 = np.append(1, v) @ derivatives
        return tests @ (u4 + alpha * (y * u3 + 3 * u2) + reynolds * (u * u3 - u1 * u2))

    return residual, lambda v: np.append(1, v) @ [function(0.5) for function in functions]


def from_the_papers_starts():
    print("\nchannel  alpha = 8  Re = -40  N = 18: u(0.5) of the roots reached from one start")
    residual, middle = channel_equations(8, -40)
    ones = np.ones(15)
    for name, start in {"ones": ones, "0.1*ones": 0.1 * ones, "cos(ones)": np.cos(ones)}.items():
        for method in ("lstr", "newton"):
            roots = contdefl.find_roots(residual, start, method=method, effort=0)
            print(
                f"  {name:10}{method:7}",
                *(f"{middle(root):.4f}" for root in roots) if len(roots) else ["none"],
            )


if __name__ == "__main__":
    first_of_each = list({case[0]: case for case in reversed(CASES)}.values())[::-1]
    for case in first_of_each if QUICK else CASES:
        experiment(*case)
    from_the_papers_starts()
    if not QUICK:
        print("\nhenon, with no window")
        search(contdefl.load_problem("henon"), {}, {})

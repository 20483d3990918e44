"""Symmetric copies count as solutions and share an orbit. An imperfection breaks the orbits up."""

from collections import Counter

import contdefl

plate = contdefl.Problem(
    name="plate",
    unknowns=["u"],
    domain={"x": [0, 1], "y": [0, 1]},
    parameters={"lam": 60, "load": 0},
    equations=["laplacian(u) + lam*(u - u^3) + load = 0"],
    conditions=["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0"],
)
for load in (0, 0.5):
    solutions = contdefl.solve(plate, {"load": load}, tolerance=1e-4, effort=0.3)
    copies = Counter(solution.orbit for solution in solutions)
    print(f"load = {load}: {len(solutions)} solutions in {len(copies)} shapes")
    for orbit, shape in {solution.orbit: solution for solution in solutions}.items():
        print(f"  {copies[orbit]} with peak {shape.measure('max(abs(u))'):.4f} and index {shape.index}")

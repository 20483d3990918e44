"""Type an equation as it stands on paper, and get all its solutions with no guess."""

import numpy as np

import contdefl

pellet = contdefl.Problem(
    name="pellet",
    unknowns=["c"],
    domain={"x": [0, 1]},
    parameters={"phi": 0.2, "gamma": 20, "beta": 0.8},
    definitions={"heat": "beta*(1 - c)"},
    equations=["c'' = phi^2*c*exp(gamma*heat/(1 + heat))"],
    conditions=["c'(0) = 0", "c(1) = 1"],
    measures={"uptake": "c'(1)"},
)
solutions = contdefl.solve(pellet, {"phi": 0.2})
print(solutions)

for solution in solutions:
    stability = "stable" if solution.index == 0 else "unstable"
    profile = solution(np.linspace(0, 1, 5)).round(4)
    print(f"{stability:8}  mean {solution.measure('integral(c)'):.6f}  profile {profile}")

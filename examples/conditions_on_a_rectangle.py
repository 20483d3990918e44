"""Each side has its own kind of condition. Here they are made to fit u = exp(-x) cos(y)."""

import numpy as np

import contdefl

problem = contdefl.Problem(
    unknowns=["u"],
    domain={"x": [0, 2], "y": [0, 1]},
    definitions={"exact": "exp(-x)*cos(y)"},
    equations=["2*u_xx + u_yy + u_x - u^3 = -exact^3"],
    conditions=[
        "u(0, y) = cos(y)",  # Dirichlet
        "u_x(2, y) + 3*u(2, y) = 2*exp(-2)*cos(y)",  # Robin
        "u_y(x, 0) = 0",  # Neumann
        "u_y(x, 1) = -exp(-x)*sin(1)",
    ],
)
x, y = np.meshgrid(np.linspace(0, 2, 41), np.linspace(0, 1, 21))
for degree in (4, 8, 12):
    (solution,) = contdefl.solve(problem, degree=degree, tolerance=1e-12, effort=0.1)
    error = np.abs(solution(x, y) - np.exp(-x) * np.cos(y)).max()
    print(f"degree {degree:2}: error {error:.0e}, estimated as {solution.error:.0e}")

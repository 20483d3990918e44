"""Random problems u'' = f(x, u, u') on [0, 1] with a window, and their solutions by shooting.

The condition at 0 leaves one number free. Its range in the window is scanned with the classical Runge-Kutta
method, ever more finely where neighbouring trajectories part, and each change of sign of the condition at 1
is a solution. Nothing here uses the solver.
"""

from typing import NamedTuple

import numpy as np

from contdefl import Problem

STEPS = 600
HEIGHT, SLOPE = 6, 60  # the window
REACTIONS = ["u", "u**2", "u**3", "u - u**3", "sin({c}*u)", "cos({c}*u)", "exp(u/{c})", "tanh({c}*u)"]
REACTIONS += ["u/(1 + u**2)", "u*exp(-u**2/{c})", "u**4/9", "u*sin(u)"]
WEIGHTS = ["1", "1", "(1 + {c}*x)", "cos({c}*x)", "(1 - {c}*x*(1 - x))"]
DRIFTS = ["0", "0", "v", "u*v", "x*v", "v**2/10", "sin(u)*v"]
SOURCES = ["0", "1", "x", "sin({c}*3*x)"]
FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "exp", "tanh")}


class Case(NamedTuple):
    force: str  # f, with v for u'
    has_fixed_start: bool  # u(0) = start, or else u'(0) = start
    start: float
    end: tuple[float, float, float]  # a u(1) + b u'(1) = c

    @property
    def free(self):
        return "u'(0)" if self.has_fixed_start else "u(0)"

    def problem(self):
        first = "u(0)" if self.has_fixed_start else "u'(0)"
        return Problem(
            unknowns="u",
            domain={"x": [0, 1]},
            equations="u'' = " + self.force.replace("v", "u'"),
            conditions=[f"{first} = {self.start}", "{}*u(1) + {}*u'(1) = {}".format(*self.end)],
            require=[f"max(abs(u)) <= {HEIGHT}", f"abs(u'(0)) <= {SLOPE}"],
        )


def random_case(seed):
    rng = np.random.default_rng([20261224, seed])

    def term(kinds):
        return f"({rng.choice(kinds).format(c=round(rng.uniform(1, 3), 2))})"

    def number(low, high):
        return round(float(rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(low), np.log(high)))), 2)

    terms = [
        f"{-abs(number(10, 300))}*{term(WEIGHTS)}*{term(REACTIONS[1:])}",
        f"{number(1, 60)}*{term(REACTIONS)}",
        f"{number(0.3, 4)}*{term(DRIFTS)}",
        f"{number(1, 30)}*{term(SOURCES)}",
    ]
    start, target = (number(0.1, 2) * (rng.random() < 0.5) for _ in range(2))
    weights = [(1, 0), (1, 0), (0, 1), (number(0.5, 5), 1)][rng.integers(4)]
    return Case(" + ".join(terms), bool(rng.random() < 0.65), start, (*weights, target))


def shoot(case, free, steps=STEPS):
    """The condition at 1, or NaN far outside the window; the largest abs(u); and some values on the way."""
    force, h = eval(f"lambda x, u, v: {case.force}", dict(FUNCTIONS)), 1 / steps
    y = np.array([case.start + 0 * free, free][:: 1 if case.has_fixed_start else -1])
    height, path = np.abs(y[0]), []

    def slope(x, y):
        return np.array([y[1], force(x, *y)])

    with np.errstate(all="ignore"):
        for step in range(steps):
            k1 = slope(step * h, y)
            k2 = slope((step + 0.5) * h, y + h / 2 * k1)
            k3 = slope((step + 0.5) * h, y + h / 2 * k2)
            y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope((step + 1) * h, y + h * k3))
            height = np.fmax(height, np.abs(y[0]))
            y = np.where(height < 1.5 * HEIGHT, y, np.sign(y[0]) * np.array([[1.5 * HEIGHT], [0]]))
            path += [y[0]] * ((step + 1) % (steps // 30) == 0)
    a, b, c = case.end
    return np.where(height < 1.5 * HEIGHT, a * y[0] + b * y[1] - c, np.nan), height, np.array(path)


def by_shooting(case):
    """The free number of each solution in the window, ascending."""
    free = (SLOPE if case.has_fixed_start else HEIGHT) * np.linspace(-1, 1, 1500)
    misses, _, paths = shoot(case, free)
    for _ in range(14):
        is_wide = np.abs(np.diff(paths)).max(axis=0) > 0.1
        is_wide &= np.diff(free) > 1e-13 * np.abs(free[1:])
        if not is_wide.any():
            break
        more = (free[:-1][is_wide, None] + np.diff(free)[is_wide, None] * np.arange(1, 8) / 8).ravel()
        more_misses, _, more_paths = shoot(case, more)
        free, order = np.unique(np.append(free, more), return_index=True)
        misses, paths = np.append(misses, more_misses)[order], np.hstack([paths, more_paths])[:, order]
    k = np.flatnonzero(misses[:-1] * misses[1:] < 0)
    roots = free[k] - misses[k] * (free[k + 1] - free[k]) / (misses[k + 1] - misses[k])
    return roots[shoot(case, roots)[1] <= HEIGHT]

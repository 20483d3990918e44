"""Each kind of term, condition and domain, against a chosen solution whose data SymPy works out."""

import re

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import Problem
from contdefl.roots.newton import NewtonSettings
from contdefl.spectral.space import corrected
from tests.spectral.planar.squares import linearised, series_of, system_of

BOX, STRIP = {"x": ["0", "1"], "y": ["-0.5", "1"]}, {"x": ["0", "2*pi"], "y": ["-0.5", "1"]}
TORUS = {"x": ["0", "2*pi"], "y": ["0", "2*pi"]}
DISC, ANNULUS = ({"r": [inner, "1.5"], "theta": ["0", "2*pi"]} for inner in ("0", "0.6"))
SECTOR = {"r": ["0.6", "1.5"], "theta": ["0", "2"]}

SMOOTH = {"u": "exp(x/2)*sin(2*y + 1) + 1", "v": "cos(x*y + x)"}
UNTWISTED = {"u": "cos(x - 1)*sin(2*y + 1)"}  # u_xy = 0 where two free edges meet
CONVEX = {"u": "exp((x^2 + y^2)/2)"}
WAVY = {"u": "exp(sin(x + 1)/4)*cos(y)", "v": "sin(y + 2) + 1/(9 + cos(x))"}
ROUND = {"u": "exp(r*cos(theta)/3)*sin(r*sin(theta)/2 + 1)", "v": "cos(r^2/2) + r^2*sin(2*theta)/5"}

CUBIC, PLATE = ["laplacian(u) - u^3"], ["laplacian(laplacian(u)) + u^3"]
PAIR = ["laplacian(u) - u*v^2", "2*laplacian(v) - v + u^2/4"]
PERIODIC = None
# The conditions on a side: {n} is the variable across it, and {t} that along it.
VALUE, FLUX, VALUES = ["u"], ["u_{n}"], ["u", "v"]
CLAMPED, HINGED, GUIDED = ["u", "u_{n}"], ["u", "u_{n}{n} + 0.3*u_{t}{t}"], ["u_{n}", "u_{n}{n}{n}"]
FREE = ["u_{n}{n} + 0.3*u_{t}{t}", "u_{n}{n}{n} + 1.7*u_{n}{t}{t}"]

# The domain, the solution, the equations, and the conditions on each side in turn.
CASES = {
    "system": (BOX, SMOOTH, PAIR, [VALUES, ["u", "v_{n}"], ["u_{n}", "v"], VALUES]),
    "cross diffusion": (BOX, SMOOTH, ["laplacian(u + v*u/5)", "laplacian(v - u/3) - v"], [VALUES] * 4),
    "coupled fluxes": (BOX, SMOOTH, PAIR, [VALUES, ["u_{n} + u*v", "v_{n} + v - u/2"], VALUES, VALUES]),
    "algebraic unknown": (BOX, SMOOTH, ["laplacian(u) - v", "v + v^3 - u"], [VALUE] * 4),
    "conductivity": (BOX, SMOOTH, ["div((1 + u^2)*grad(u))"], [VALUE, ["(1 + u^2)*u_{n}"], FLUX, VALUE]),
    "varying coefficients": (BOX, SMOOTH, ["(2 + x*y)*u_xx + exp(x)*u_yy"], [VALUE, FLUX, VALUE, FLUX]),
    "mixed derivative": (BOX, SMOOTH, ["u_xx + u_xy + u_yy - u"], [VALUE] * 4),
    "minimal surface": (BOX, SMOOTH, ["div(grad(u)/sqrt(9 + u_x^2 + u_y^2))"], [VALUE] * 4),
    "monge-ampere": (BOX, CONVEX, ["u_xx*u_yy - u_xy^2"], [VALUE] * 4),
    "implicit value": (BOX, SMOOTH, CUBIC, [["u + u^3"], VALUE, ["exp(u)"], FLUX]),
    "implicit flux": (BOX, SMOOTH, CUBIC, [VALUE, ["u_{n} + u_{n}^3 + u"], VALUE, VALUE]),
    "oblique flux": (BOX, SMOOTH, CUBIC, [VALUE, ["u_{n} + u_{t}/3"], VALUE, VALUE]),
    "clamped plate": (BOX, SMOOTH, PLATE, [CLAMPED] * 4),
    "hinged plate": (BOX, SMOOTH, PLATE, [HINGED, HINGED, CLAMPED, GUIDED]),
    "cantilever plate": (BOX, UNTWISTED, PLATE, [CLAMPED, FREE, FREE, FREE]),
    "strip": (STRIP, WAVY, CUBIC, [PERIODIC, PERIODIC, VALUE, ["u_{n} + u^3"]]),
    "plate on a strip": (STRIP, WAVY, PLATE, [PERIODIC, PERIODIC, CLAMPED, HINGED]),
    "torus": (TORUS, WAVY, ["laplacian(u) - u - u^3 + v", "laplacian(v) - 2*v + u/3"], [PERIODIC] * 4),
    "disc": (DISC, ROUND, CUBIC, [[], VALUE]),
    "flux on a disc": (DISC, ROUND, ["div((1 + u^2)*grad(u)) - u"], [[], ["u_{n} + u^4"]]),
    "system on a disc": (DISC, ROUND, PAIR, [[], ["u_{n} + u", "v"]]),
    "clamped disc": (DISC, ROUND, PLATE, [[], CLAMPED]),
    "hinged disc": (DISC, ROUND, PLATE, [[], ["u", "u_rr + 0.3*u_r/r"]]),
    "annulus": (ANNULUS, ROUND, ["laplacian(u) - u^3 + u_theta"], [FLUX, VALUE]),
    "annular plate": (ANNULUS, ROUND, PLATE, [CLAMPED, CLAMPED]),
    "sector": (SECTOR, ROUND, CUBIC, [VALUE, FLUX, VALUE, FLUX]),
}


def worked_out(text, domain, exact):
    """An expression of the unknowns, for the chosen ones."""
    first, second = variables = sympy.symbols(list(domain))
    radius = first if "r" in domain else 1

    def grad(f):
        return sympy.Matrix([f.diff(first), f.diff(second) / radius])

    def div(field):
        return (radius * field[0]).diff(first) / radius + field[1].diff(second) / radius

    names = {"grad": grad, "div": div, "laplacian": lambda f: div(grad(f))}
    for word, unknown, letters in re.findall(r"\b(([uv])(?:_([a-z]+))?)\b", text):
        times = re.findall("|".join(domain), letters)
        names[word] = sympy.Derivative(
            exact[unknown], *((each, times.count(each.name)) for each in variables)
        ).doit()
    return sympy.sympify(text, names)


def manufactured(name):
    domain, texts, equations, sides = CASES[name]
    exact = {unknown: sympy.sympify(texts[unknown]) for unknown in "uv"[: len(equations)]}
    order, conditions = 4 if equations is PLATE else 2, []
    for number, given_there in enumerate(sides):
        across, along = list(domain)[:: 1 - 2 * (number // 2)]
        here, opposite = (
            f"({', '.join(domain[across][end] if each == across else each for each in domain)})"
            for end in (number % 2, 1 - number % 2)
        )
        if given_there is PERIODIC:
            fields = (f"{unknown}_{across * k}".rstrip("_") for unknown in exact for k in range(order))
            conditions += [f"{field}{here} = {field}{opposite}" for field in fields] * (number % 2)
        for text in (each.format(n=across, t=along) for each in given_there or ()):
            typed = re.sub(r"\b[uv](_[a-z]+)?\b", rf"\g<0>{here}", text)
            conditions.append(f"{typed} = {worked_out(text, domain, exact)}")
    problem = Problem(
        unknowns=list(exact),
        coordinates="polar" if "r" in domain else "cartesian",
        domain=domain,
        equations=[f"{text} = {worked_out(text, domain, exact)}" for text in equations],
        conditions=conditions,
    )
    return problem, sympy.lambdify(sympy.symbols(list(domain)), list(exact.values()))


def error_at(problem, exact, degree):
    space, start = system_of(problem, degree), series_of(problem, lambda x, y: 0.99 * np.array(exact(x, y)))
    scales = np.ones(len(problem.model.unknowns))
    root = corrected(
        space, space.project(start), start.parameters, scales, NewtonSettings(1e-12, signed=False)
    )
    x, y = np.meshgrid(*(np.linspace(*ends, 21) for ends in start.domain[0]))
    return np.abs(space.expand(root.x, root.parameters).values(x, y)[0] - exact(x, y)).max()


@pytest.mark.parametrize("name", CASES)
def test_the_error_falls_faster_than_any_power(name):
    problem, exact = manufactured(name)
    degrees = (12, 24, 48) if problem.model.periodic else (5, 10, 20)
    coarse, middle, fine = (error_at(problem, exact, degree) for degree in degrees)
    assert 1e-6 < coarse < 0.1
    assert middle < coarse / 300
    assert fine < (1e-7 if problem.model.is_disc and max(problem.model.orders) > 2 else 1e-9)  # rounding


@settings(max_examples=10, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(sorted(CASES)), st.integers(8, 11))
def test_the_jacobian_agrees_with_finite_differences(name, degree):
    problem, _ = manufactured(name)
    x, direction = 0.1 * np.random.default_rng(degree).normal(size=(2, system_of(problem, degree).size))
    jacobian, ahead, behind = (linearised(problem, degree, x + step * direction) for step in (0, 1e-5, -1e-5))
    slopes = jacobian.times(direction)
    np.testing.assert_allclose(slopes, (ahead.value - behind.value) / 2e-5, atol=1e-6 * np.abs(slopes).max())
    assert x @ slopes == pytest.approx(direction @ jacobian.transposed_times(x))

"""Each way to type a problem means what its plain spelling means, or is refused with both readings."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

import contdefl
from contdefl import Problem
from tests.problem.samples import A, P, U, X, interval, pointed_at, pointwise, rectangle, refusal

PAPER = interval(
    unknowns="f, θ",
    domain={"η": [0, "inf"]},
    parameters={"Pr": 0.7, "m": 0.1, "lam": 1, "d": 2},
    equations=["f''' = θ", "θ'' = f"],
    conditions="f(0) = f'(0) = θ(0) = f'(inf) = θ(inf) = 0",
)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("2u''", "2*u''"),
        ("3x + 2exp(u) + 2(1 - u) + 2.5e-1u", "3*x + 2*exp(u) + 2*(1 - u) + 0.25*u"),
        ("(1 - u)(1 + u)", "(1 - u)*(1 + u)"),
        ("u(1 - u)(u - alpha)", "u*(1 - u)*(u - alpha)"),
        ("u(1 - u)^2 + u'(1 + u'^2)", "u*(1 - u)^2 + u'*(1 + u'^2)"),
        ("x(1 - x) + alpha(1 + u) + alpha(u')^2", "x*(1 - x) + alpha*(1 + u) + alpha*u'^2"),
        ("α e^u + αeᵘ + xe^-x + 2e^x", "2*alpha*exp(u) + x*exp(-x) + 2*exp(x)"),
        ("α u² + αu²u' + uu_x + xu", "alpha*u^2 + alpha*u^2*u' + u*u' + x*u"),
        ("p^2u'' + x^2(1 - x)^3 + u^p u'", "p^2*u'' + x^2*(1 - x)^3 + u^p*u'"),
        ("1/2 u u'' + ½u + 2/x u'", "0.5*u*u'' + 0.5*u + 2*u'/x"),
        ("sin(2πx) + sin 2πx + sin x cos x + √u", "2*sin(2*pi*x) + sin(x)*cos(x) + sqrt(u)"),
        ("sin²(u) + cos^2 x + exp[u]^2", "sin(u)^2 + cos(x)^2 + exp(u)^2"),
        (
            "|u| + 2|u'|^p u' + ||u| - 1| + |u||x|",
            "abs(u) + 2*abs(u')^p*u' + abs(abs(u) - 1) + abs(u)*abs(x)",
        ),
        ("np.exp(u) + numpy.sin(np.pi*x) + math.pow(u, 2)", "exp(u) + sin(pi*x) + u^2"),
        ("np.maximum(u, 0) + np.power(x, p)", "max(u, 0) + x^p"),
        ("alpha.*exp(u)./x.^2 + 2.*u", "alpha*exp(u)/x^2 + 2*u"),
        ("u^{(3)} + u^{ (4) } + u^(iv) + u'^{(2)}", "2*u''' + 2*u''''"),
        ("u^(3) + u^{3} + x^{(3)} + p^{(2)}", "2*u^3 + x^3 + p^2"),
        ("diff(u, x, 2) + diff(u(x), x, x) + diff(u, 2) + diff(u)", "3*u'' + u'"),
        ("d^2u/dx^2 + d²u/dx² + d2u/dx2 + d^{2} u / d x^{2} + du'/dx", "5*u''"),
        ("du/dx + ∂u/∂x + ∂_x u + d/dx u + 2 du/dx", "6*u'"),
        ("(du/dx)^2 + u du/dx", "u'^2 + u*u'"),
        ("d/dx(x*u') + d/dx[x u'] + d(x du/dx)/dx", "3*(x*u')'"),
        ("1/x^2 d/dx(x^2 du/dx)", "(x^2*u')'/x^2"),
        ("d^2/dx^2(u^2) + ∂_x^2 u", "(u^2)'' + u''"),
        ("du/dx(0) + diff(u, x)(0) + u'(x=0)", "3*u'(0)"),
    ],
)
def test_typed_text_means_the_same_as_plain_text(typed, plain):
    assert pointwise(typed) == pointwise(plain)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("f''' + 1/2 f f''", "f''' + 0.5*f*f''"),
        ("ff'' + (m + 1)/2 f f'' + λ(1 - f'^2)", "f*f'' + (m + 1)/2*f*f'' + lam*(1 - f'^2)"),
        ("1/Pr θ'' + Pr fθ' + λe^θ", "theta''/Pr + Pr*f*theta' + lam*exp(theta)"),
        ("d d²f/dη² + dθ/dη + d/dη(d f)", "d*f'' + theta' + d*f'"),
    ],
)
def test_a_boundary_layer_as_printed(typed, plain):
    assert pointwise(typed, PAPER) == pointwise(plain, PAPER)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("∂²u/∂x∂y + d^2u/dxdy + diff(u, x, y) + ∂_{xy} u", "4*u_xy"),
        ("∇·(u∇u) + |∇u|^2", "div(u*grad(u)) + abs(grad(u))^2"),
        ("Δ²u + ∇⁴u + laplacian^2(u)", "3*laplacian(laplacian(u))"),
        ("x∇u·∇u", "x*dot(grad(u), grad(u))"),
        ("αΔu + xy + u(1 - u)", "alpha*laplacian(u) + x*y + u*(1 - u)"),
    ],
)
def test_notation_in_two_variables(typed, plain):
    assert pointwise(typed, rectangle()) == pointwise(plain, rectangle())


@pytest.mark.parametrize("rate", ["du/dt", "∂u/∂t", "diff(u, t)", "∂_t u"])
def test_time_derivatives_in_other_notations(rate):
    assert interval(equations=f"{rate} = u''").model == interval(equations="u_t = u''").model


@pytest.mark.parametrize(
    ("typed", "plain", "other"),
    [
        ("Δu^p", "u''^p", "Δ(u^p)"),
        ("∇²u²", "u''^2", "(u^(2))"),
        ("e^-x^2/2", "exp(-x^2)/2", "exp(-x^2/2)"),
        ("u^1/2", "u/2", "u^(1/2)"),
    ],
)
def test_what_the_first_release_read_one_way_warns_of_the_other(typed, plain, other):
    with pytest.warns(UserWarning, match=re.escape(other)):
        assert pointwise(typed) == pointwise(plain)


def test_a_measure_may_be_typed_without_brackets():
    assert interval().formula("max|u|") == interval().formula("max(abs(u))")


def test_declared_names_win_over_the_notation():
    problem = interval(parameters={"du": 2, "dx": 4, "xu": 1, "Δ": 1, "at": 1, "oo": 1}, equations="u'' = at")
    assert pointwise("du/dx + xu", problem).atoms.isdisjoint({U, X})
    assert pointwise("Δ(1 + u) + oo", problem) == pointwise("Δ*(1 + u) + oo", problem)


@pytest.mark.parametrize(
    ("typed", "first", "second"),
    [
        ("1/2x", "(1/2)*x", "1/(2*x)"),
        ("u/alpha x", "(u/alpha)*x", "u/(alpha*x)"),
        ("u/2(1 + u)", "(u/2)*(1 + u)", "u/(2*(1 + u))"),
        ("e^2x", "e^2*x", "e^(2*x)"),
        ("e^-αx", "e^-α*x", "e^(-α*x)"),
        ("u^2p", "u^2*p", "u^(2*p)"),
        ("u^p(1 - u)", "u^p*(1 - u)", "u^(p*(1 - u))"),
        ("u 2", "u*2", "u^2"),
        ("1 000", "1*000", "1000"),
        ("1½", "1*(1/2)", "1 + (1/2)"),
        ("1e^-3", "1*e^-3", "1e-3"),
        ("1.5 e-3", "1.5*e", "1e-3"),
        ("u[0]", "u*[0]", "u(0)"),
        ("alpha(x)", "alpha*(x)", "u(0)"),
        ("u^(2)(0)", "u^(2)*(0)", "u'(0)"),
        ("u(1 - x)", "u*(1 - x)", "elsewhere"),
        ("u(1 - alpha/4)", "u*(1 - alpha/4)", "u(x = 1 - alpha/4)"),
        ("sin x/2", "sin(x/2)", "(sin(x))/2"),
        ("sin x u", "sin(x*u)", "(sin(x))*u"),
        ("sin x^2", "sin(x^2)", "(sin(x))^2"),
        ("sin^-1(u)", "1/sin(u)", "asin(u)"),
        ("√2u", "sqrt(2*u)", "(sqrt(2))*u"),
        ("d/dx (1 + u)u'", "d/dx((1 + u)*u')", "(d/dx((1 + u)))*u'"),
        ("u'(1/alpha)", "u'*(1/alpha)", "u'(x = 1/alpha)"),
        ("u'^2(x)", "u'^2*(x)", "u'(x)^2"),
        ("du/dx^2", "d^2u/dx^2", "(du/dx)^2"),
        ("d/dx(u)^2", "d/dx((u)^2)", "(d/dx((u)))^2"),
        ("||u||", "sqrt(integral((u)^2))", "max(abs(u))"),
        ("u^{(p)}", "u^p", "diff(u, x, p)"),
        ("(x*u)^{(2)}", "(x*u)^2", "diff((x*u), x, 2)"),
    ],
)
def test_an_ambiguous_text_shows_both_readings(typed, first, second):
    message = refusal(interval, equations=f"u'' + {typed}").splitlines()[0]
    assert "two ways" in message
    assert first in message
    assert second in message


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("u⁺ - 1", "max(u, 0)"),
        ("u^+ - 1", "max(u, 0)"),
        ("u = 1, 0 < x < 1", "whole `domain`"),
        ("u = 1 in (0, 1)", "whole `domain`"),
        ("∂u/∂n", "normal derivative"),
        ("ux", "`u*x`"),
        ("px", "`p*x`"),
        ("Δx", "unknown name"),
        ("Exp[u]", "write exp(u)"),
        ("k 2", "unknown name `k`"),
        ("|u", "do not pair up"),
        ("u ± 1", "u(±1)"),
        ("besselj(x, u)", "an order"),
        ("jv(0, x)", "besselj(n, x)"),
        ("diff(u, alpha)", "diff(u, x, 2)"),
        ("diff(u, x, 1.5)", "diff(u, x, 2)"),
        ("i*u", "real and the imaginary"),
        ("u = 0 on [0, 1]", "whole `domain`"),
    ],
)
def test_other_mistakes_get_a_cure(typed, words):
    assert words in refusal(interval, equations=f"u'' + {typed}")


FACTORS = st.sampled_from(
    ["u", "u'", "x", "α", "p", "(1 - u)", "(x + 2)", "exp(u)", "|u|", "u^2", "du/dx", "π"]
)


@settings(max_examples=60)
@given(
    st.sampled_from(["", "2", "1/2 ", "-"]),
    st.lists(FACTORS, min_size=2, max_size=4),
    st.sampled_from(["", " "]),
)
def test_factors_side_by_side_are_their_product_or_are_refused(number, factors, gap):
    try:
        typed = pointwise(number + gap.join(factors))
    except contdefl.InputError:
        return
    plain = pointwise(
        f"({number if number.strip('-') else number + '1'})*" + "*".join(f"({f})" for f in factors)
    )
    values = {atom: 0.3 + k / 7 for k, atom in enumerate(sorted(plain.atoms, key=repr))}
    assert_allclose(typed(values), plain(values))


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("u(x=-1) = 0, u(x = 1) = 2", ["u(-1) = 0", "u(1) = 2"]),
        ("u(-1) = 0; u'(1) = 0.;", ["u(-1) = 0", "u'(1) = 0"]),
        ("u(-1)=0,u(1)=1", ["u(-1) = 0", "u(1) = 1"]),
        ("u(-1) = 0 and u(1) = 1", ["u(-1) = 0", "u(1) = 1"]),
        (["u = 0 at x = -1", "u' + xu = 1 on x = 1"], ["u(-1) = 0", "u'(1) + u(1) = 1"]),
        ("u = 0, du/dx = 1 at x = 0", ["u(0) = 0", "u'(0) = 1"]),
        ("u, u' → 0 as x → 1", ["u(1) = 0", "u'(1) = 0"]),
        ("u = u' = 0 at x = 1", ["u(1) = 0", "u'(1) = 0"]),
        ("u = 0 at x = -1, u' = 1 at x = 1", ["u(-1) = 0", "u'(1) = 1"]),
        ("u = 0 at x = -1, 1", ["u(-1) = 0", "u(1) = 0"]),
        ("u = 0 at x = -1 and x = 1", ["u(-1) = 0", "u(1) = 0"]),
        ("u = x on the boundary", ["u(-1) = -1", "u(1) = 1"]),
        ("u = 0 at x = ±1", ["u(1) = 0", "u(-1) = 0"]),
        ("u(±1) = 0", ["u(1) = 0", "u(-1) = 0"]),
        ("u(+/-1) = ∓2", ["u(1) = -2", "u(-1) = 2"]),
        ("u^{(1)}(-1) = 0, u(1) = 0", ["u'(-1) = 0", "u(1) = 0"]),
    ],
)
def test_conditions_as_typed(typed, plain):
    domain = {"x": [-1, 1]}
    assert interval(domain=domain, conditions=typed).model == interval(domain=domain, conditions=plain).model


@pytest.mark.parametrize(
    "far", ["u'(oo) = 1", "u'(∞) → 1", "u'(+Inf) -> 1", "u' → 1 as x → ∞", "u'(np.inf) = 1", "u'(x → ∞) = 1"]
)
def test_conditions_at_infinity(far):
    plain = interval(domain={"x": [0, "inf"]}, conditions=["u(0) = 0", "u'(inf) = 1"])
    assert interval(domain={"x": [0, "oo"]}, conditions=["u(0) = 0", far]).model == plain.model


@pytest.mark.parametrize(
    "sides",
    [
        "u = 0 on the boundary",
        "u = 0 on ∂Ω",
        "u = 0 at x = 0, 1 and y = 0, 2",
        "u = 0 on x = 0, 1 and y = 0, 2",
        "u(x=0) = 0, u(x=1, y) = 0, u(x, y=0) = 0, u = 0 at y = 2",
    ],
)
def test_conditions_on_sides(sides):
    assert rectangle(conditions=sides).model == rectangle().model


def test_the_boundary_of_a_disc_is_its_rim():
    disc = {"coordinates": "polar", "domain": {"r": [0, 1], "theta": [0, "2π"]}}
    typed, plain = (
        rectangle(**disc, conditions=text) for text in ("u = 0 on the boundary", "u(1, theta) = 0")
    )
    assert typed.model == plain.model


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        ("u(0) = 0,5, u(1) = 0", "with a point"),
        ("u(0), u(1) = 1", "its own `=`"),
        ("u(0) = 2u(1) = 3", "put a comma"),
        ("u(0) = 0, u(1) = ±1", "u(±1)"),
        ("u = 0 at 0, u(1) = 0", "at x = 0"),
        ("u = 0 at x = 2, u(1) = 0", "outside the domain"),
    ],
)
def test_wrong_conditions_get_a_cure(conditions, words):
    assert words in refusal(interval, conditions=conditions)


def test_two_variables_after_at_may_be_sides_or_a_point():
    assert "two ways" in refusal(rectangle, conditions="u = 0 at x = 0, y = 0")


def test_one_text_may_hold_several_equations():
    system = {"unknowns": "u(x), v(x)", "conditions": "u(0) = u(1) = 0"}
    assert (
        interval(**system, equations="u' = v; v' = -u").model
        == interval(**system, equations=["u' = v", "v' = -u"]).model
    )


@pytest.mark.parametrize(
    ("definitions", "typed", "plain"),
    [
        ({"f": "exp(u)"}, "f(u) + f(x, u)", "2*exp(u)"),
        ({"f(s)": "exp(s)"}, "f(u) + f(2u) + f(f(x))", "exp(u) + exp(2*u) + exp(exp(x))"),
        ({"f(u)": "u(1 - u)"}, "f + f(x) + f'(u)", "u*(1 - u) + x*(1 - x) + 1 - 2*u"),
        ({"f(s)": "s^3"}, "f''(x) + f(u)'", "3*(2*x) + 3*u^2*u'"),
        ({"g(a, b)": "a/b", "h(s)": "g(s, 2)"}, "g(u, x) + h(u)", "u/x + 0.5*u"),
        ({"L(w)": "w'' + alpha w"}, "L(u)", "u'' + alpha*u"),
        ({"k": "1 + x", "f(x)": "k*x"}, "f(u) + f(1)", "(1 + u)*u + 2"),
        ({"q(x)": "x*u'"}, "q(x) + q(1) + q'", "x*u' + u'(1) + (x*u')'"),
        ({"k": "2*alpha"}, "k(1 + u)", "2*alpha*(1 + u)"),
    ],
)
def test_definitions_with_arguments(definitions, typed, plain):
    problem = interval(definitions=definitions)
    assert pointwise(typed, problem) == pointwise(plain, problem)
    assert Problem.from_text(problem.text) == problem


@pytest.mark.parametrize(
    ("definitions", "typed", "words"),
    [
        ({"f": "exp(u)"}, "f(1 - u)", "f*(1 - u), or define f with its argument"),
        ({"f": "exp(u)"}, "f'(u)", "two ways"),
        ({"f": "exp(x)"}, "f(u)", "two ways"),
        ({"f(s)": "exp(s)"}, "f", "f(s)"),
        ({"f(s)": "exp(s)"}, "f(u, x)", "takes 1 argument"),
        ({"f(s)": "f(s + 1)"}, "f(u)", "in terms of itself"),
        ({"f(s, s)": "s"}, "u", "repeats"),
        ({"f(s)": "s", "f": "u"}, "u", "twice"),
        ({"f0(s)": "s"} | {f"f{k + 1}(s)": f"f{k}(s) - f{k}(s)" for k in range(30)}, "f30(u)", "50,000"),
    ],
)
def test_definitions_that_are_misused(definitions, typed, words):
    assert words in refusal(interval, definitions=definitions, equations=f"u'' + {typed}")


@pytest.mark.parametrize(
    "term",
    ["0*log(u - 5)", "log(u - 5) - log(u - 5)", "sqrt(u - 5)^0 - 1", "(0*(u - 5)^p)*u'''", "0/(u - 1)"],
)
def test_a_term_that_cancels_keeps_its_domain(term):
    formula = pointwise(term)
    assert_allclose(formula({U: np.array([1.0, 6.0]), P: 0.5}), [np.nan, 0])
    assert interval(equations=f"u'' + {term} = 1").model.orders == (2,)


def test_a_term_that_is_defined_everywhere_may_be_switched_off():
    assert pointwise("u + 0*exp(u''')*u^2") == pointwise("u")


def test_an_undefined_term_is_not_cancelled_in_a_solve():
    found = contdefl.solve(interval(equations="u'' + 0*log(u - 5) + 1 = 0"), effort=0.1)
    assert not found
    assert "`log`" in found.search.advice


def test_a_raised_order_is_a_derivative_in_a_solve():
    clamped = "u(0) = u(1) = u'(0) = u'(1) = 0"
    (solution,) = contdefl.solve(interval(equations="u'''' + 10*u^{(3)} = 1", conditions=clamped))
    basis = [[1, 0, 0, 1], [0, 1, 0, -10], [1, 1, 1, np.exp(-10)], [0, 1, 2, -10 * np.exp(-10)]]
    weights = np.linalg.solve(basis, [0, 0, -1 / 60, -1 / 20])
    assert solution(0.5) == pytest.approx(weights @ [1, 0.5, 0.25, np.exp(-5)] + 1 / 480, abs=1e-12)


@pytest.mark.parametrize("kind", "jyik")
def test_bessel_functions_solve_their_equations(kind):
    """The source is taken in the kernel, and differentiated by the recurrences."""
    order, sign, name = 1.5, "+" if kind in "jy" else "-", f"bessel{kind}(p, x)"
    problem = interval(
        domain={"x": [1, 4]},
        equations=f"x^2 u'' + x u' {sign} x^2 u = p^2 {name} + ({name})'' - u''",
        conditions=f"u = {name} at x = 1, 4",
    )
    (solution,), x = contdefl.solve(problem, {"p": order}), np.linspace(1, 4, 7)
    assert_allclose(solution(x), getattr(special, f"{kind}v")(order, x), atol=1e-9)


def test_a_bessel_function_of_the_unknown_has_its_slope():
    slope = pointwise("besselj(0, alpha u)").derivative(U)
    assert slope({U: 0.7, A: 2.0}) == pytest.approx(-2 * special.j1(1.4))


def test_the_caret_points_at_a_split_name():
    assert pointed_at(refusal(interval, equations="u'' + 1/2αu")) == "1/2αu"

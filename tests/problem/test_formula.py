import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from contdefl.problem.symbolic.formula import Bundle
from tests.problem.samples import U1, U2, A, P, U, X, interval, pointwise

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=150)
POINT = {X: 0.3, U: -0.7, U1: 0.4, U2: 1.9, A: 1.3, P: 3.0}
LEAVES = {"x": X, "u": U, "u'": U1, "alpha": A}
UNARY = {
    "-({})": lambda a: -a,
    "({})^2": lambda a: a**2,
    "({})**3": lambda a: a**3,
    "sin({})": np.sin,
    "cos({})": np.cos,
    "tan(sin({}))": lambda a: np.tan(np.sin(a)),
    "e^(cos({}))": lambda a: np.exp(np.cos(a)),
    "ln(2 + sin({}))": lambda a: np.log(2 + np.sin(a)),
    "sqrt(2 + cos({}))": lambda a: np.sqrt(2 + np.cos(a)),
    "asin(sin({})/2)": lambda a: np.arcsin(np.sin(a) / 2),
    "acos(sin({})/2)": lambda a: np.arccos(np.sin(a) / 2),
    "atan({})": np.arctan,
    "tanh(sin({}))": lambda a: np.tanh(np.sin(a)),
    "sinh(cos({}))": lambda a: np.sinh(np.cos(a)),
    "cosh(sin({}))": lambda a: np.cosh(np.sin(a)),
    "(2 + sin({}))^-2": lambda a: (2 + np.sin(a)) ** -2,
}
BINARY = {
    "{} + {}": lambda a, b: a + b,
    "{} - ({})": lambda a, b: a - b,
    "({})*({})": lambda a, b: a * b,
    "({})/(2 + cos({}))": lambda a, b: a / (2 + np.cos(b)),
    "(2 + sin({}))^(cos({}))": lambda a, b: (2 + np.sin(a)) ** np.cos(b),
}


def combined(table, *parts):
    def join(form, *pairs):
        return form.format(*(text for text, _ in pairs)), lambda v: table[form](*(f(v) for _, f in pairs))

    return st.builds(join, st.sampled_from(list(table)), *parts)


# Each is a text, and the same function in NumPy.
EXPRESSIONS = st.recursive(
    st.sampled_from([(text, lambda v, atom=atom: v[atom]) for text, atom in LEAVES.items()])
    | st.sampled_from([(str(c), lambda v, c=c: c) for c in (0, 1, 2, 0.5, 1.25)]),
    lambda parts: combined(UNARY, parts) | combined(BINARY, parts, parts),
    max_leaves=8,
)


@QUICK
@given(EXPRESSIONS)
def test_values_and_derivatives_agree_with_numpy_and_complex_steps(expression):
    text, function = expression
    formula, step = pointwise(text), 1e-30j
    assert_allclose(formula(POINT), function(POINT), rtol=1e-9, atol=1e-11)
    for atom in LEAVES.values():
        slope = np.imag(function(POINT | {atom: POINT[atom] + step})) / step.imag
        assert_allclose(formula.derivative(atom)(POINT), slope, rtol=1e-8, atol=1e-10)
    moved = POINT | {X: POINT[X] + step, U: POINT[U] + step * POINT[U1], U1: POINT[U1] + step * POINT[U2]}
    total = pointwise(f"({text} + exp(x/7))'")(POINT) - math.exp(POINT[X] / 7) / 7
    assert_allclose(total, np.imag(function(moved)) / step.imag, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("8/4/2", 1), ("1/2*4", 2), ("5 - 2 - 1", 2), ("2*-3", -6)],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert pointwise(text)({}) == value


def test_erf_has_its_slope():
    formula = pointwise("erf(u)")
    assert_allclose(formula(POINT), math.erf(-0.7))
    assert_allclose(formula.derivative(U)(POINT), 2 / math.sqrt(math.pi) * math.exp(-0.49))


@pytest.mark.parametrize("p", [0, 1, 2, 3, 4, 40])
def test_a_whole_parameter_is_a_power_of_zero_and_of_negative_numbers(p):
    u = np.array([[-2.0, 0.0, 3.0]] * 2)
    values = {U: u, P: np.full((2, 1), float(p))}
    slope = pointwise("u^p").derivative(U)
    assert_allclose(pointwise("u^p")(values), u**p)
    assert_allclose(slope(values), p * u ** max(p - 1, 0))
    assert_allclose(slope.derivative(U)(values), p * (p - 1) * u ** max(p - 2, 0))


def test_each_row_has_its_own_exponent():
    values = {U: np.array([-2.0, 0.0, 4.0]), P: np.array([[2.0], [0.5]])}
    assert_array_equal(pointwise("u^p")(values), [[4, 0, 16], [np.nan, 0, 2]])
    assert pointwise("u^p")(values | {P: np.array([[2.0], [2.0]])}).shape == (2, 3)
    assert pointwise("u^p").derivative(P)({U: 0.0, P: 2.0}) == 0


@pytest.mark.parametrize("text", ["u*abs(u)^0.5", "u*sqrt(abs(u))", "abs(u)^(p - 1)*u", "sign(u)*abs(u)^p"])
def test_odd_powers_have_no_slope_at_zero(text):
    assert pointwise(text).derivative(U)({U: 0.0, P: 1.5}) == 0


def test_the_branch_not_taken_leaks_nothing():
    formula, values = pointwise("where(u > 0, sqrt(u), -u)"), {U: np.array([-4.0, 0.0, 4.0])}
    assert_array_equal(formula(values), [4, 0, 2])
    assert_array_equal(formula.derivative(U)(values), [-1, -1, 0.25])


@pytest.mark.parametrize(
    ("test", "truths"),
    [
        ("0 < u <= 1", [0, 0, 1, 0]),
        ("u >= 0", [0, 1, 1, 1]),
        ("u == 0", [0, 1, 0, 0]),
        ("u ≠ 1", [1, 1, 0, 1]),
    ],
)
def test_comparisons(test, truths):
    assert_array_equal(pointwise(f"where({test}, 1, 0)")({U: np.arange(-1.0, 3)}), truths)


@pytest.mark.parametrize(
    ("text", "u"),
    [
        ("sqrt(u)^2", -1),
        ("exp(log(u))", -1),
        ("u^2/u", 0),
        ("(u^0.5)^2", -1),
        ("where(log(u) < 0, 1, 2)", -1),
    ],
)
def test_no_rewriting_widens_the_domain(text, u):
    assert np.isnan(pointwise(text)({U: float(u)}))


@pytest.mark.parametrize("text", ["u + sign(u)", "where(u > 0, u + 1, u)"])
def test_a_jump_does_not_look_linear(text):
    slope = pointwise(text).derivative(U)
    assert slope.atoms == {U}
    assert slope(POINT) == 1


def test_overflow_is_quiet(recwarn):
    assert pointwise("exp(u)/x")({U: 1e3, X: 0.0}) == np.inf
    assert not recwarn


def test_substitution_folds_constants():
    assert pointwise("alpha*u + sin(u)").substitute({U: 0.0}).is_zero
    assert pointwise("where(alpha > 0, x/alpha, u)").substitute({A: 0.0}) == pointwise("u")
    assert np.isnan(pointwise("sin(x)/x").substitute({X: 0.0})({}))


def test_a_bundle_reads_each_atom_once_and_changes_none():
    class Counting(dict):
        def __getitem__(self, atom):
            reads.append(atom)
            return super().__getitem__(atom)

    reads, u = [], np.array([1.0, 2.0])
    bundle = Bundle([pointwise("exp(u)"), pointwise("u - exp(u)/x"), pointwise("u"), pointwise("3")])
    results = bundle(Counting({U: u, X: 2.0}))
    for result, wanted in zip(results, [np.exp(u), u - np.exp(u) / 2, [1, 2], 3], strict=True):
        assert_allclose(result, wanted)
    assert len(reads) == len(bundle.atoms) == 2


def test_models_are_equal_by_content_in_every_process():
    problem = interval(conditions=["u(0) + u'(0.5)*p = alpha", "integral(u*x + u'^2) = 1"])
    assert pickle.loads(pickle.dumps(problem.model)) == problem.model != interval().model
    script = "import contdefl, sys; print(contdefl.Problem.from_text(sys.argv[1]).model)"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output(
        [sys.executable, "-c", script, problem.text], env=environment, text=True
    )
    assert printed.strip() == repr(problem.model)


FUNCTIONS = {
    "sech(u)": lambda u: 1 / math.cosh(u),
    "csch(u)": lambda u: 1 / math.sinh(u),
    "coth(u)": lambda u: 1 / math.tanh(u),
    "sec(u)": lambda u: 1 / math.cos(u),
    "csc(u)": lambda u: 1 / math.sin(u),
    "cot(u)": lambda u: 1 / math.tan(u),
    "asinh(u)": math.asinh,
    "acosh(2 + u)": lambda u: math.acosh(2 + u),
    "arctanh(u)": math.atanh,
    "atan2(u, u - 1)": lambda u: math.atan2(u, u - 1),
    "log10(2 + u)": lambda u: math.log10(2 + u),
    "log2(2 + u)": lambda u: math.log2(2 + u),
    "cbrt(u)": math.cbrt,
    "expm1(u)": math.expm1,
    "log1p(u)": math.log1p,
    "erfc(u)": math.erfc,
    "u*heaviside(u)": lambda u: max(u, 0),
    "max(u, u^2)": lambda u: max(u, u**2),
    "min(u, 2*u, 0.5)": lambda u: min(u, 2 * u, 0.5),
}


@pytest.mark.parametrize("text", FUNCTIONS)
@pytest.mark.parametrize("u", [-0.7, 0.3, 0.8])
def test_elementary_functions_and_their_slopes(text, u):
    formula, function = pointwise(text), FUNCTIONS[text]
    assert formula({U: u}) == pytest.approx(function(u), rel=1e-14)
    slope = (function(u + 1e-6) - function(u - 1e-6)) / 2e-6
    assert formula.derivative(U)({U: u}) == pytest.approx(slope, rel=1e-7, abs=1e-9)


def test_the_slope_of_sech_does_not_overflow():
    assert pointwise("sech(u)").derivative(U)({U: 1e4}) == 0


def test_a_declared_name_wins_over_a_function():
    problem = interval(parameters={"sech": 2}, definitions={"cot": "sech*u"}, equations="u'' + cot")
    assert problem.formula("cot(0.5)") == problem.formula("sech*u(0.5)")

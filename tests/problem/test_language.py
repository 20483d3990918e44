import pytest
from numpy.testing import assert_allclose

from tests.problem.samples import U1, U2, A, U, X, interval, pointed_at, pointwise, refusal


@pytest.mark.parametrize(
    ("pasted", "clean"),
    [
        ("u″ − α·u²", "u'' - alpha*u^2"),
        ("u’’ + u′′ × u‴", "u'' + u''*u'''"),
        ('u" + u”', "2*u''"),
        ("e^u + eᵘ + e^{-u}", "2*exp(u) + exp(-u)"),
        ("ln(u) + arctan(x)", "log(u) + atan(x)"),
        ("1.5×10⁻³ * u", "0.0015*u"),
        ("½·u ÷ x – √(u)", "0.5*u/x - sqrt(u)"),
        ("sin(π*x)\u00a0+\u200b 𝑢", "sin(pi*x) + u"),
        ("u⁽⁴⁾ + uᵖ⁺¹", "u'''' + u^(p + 1)"),
        ("[1 + u]*{1 − u}", "(1 + u)*(1 - u)"),
        ("u''(x) + u(x)", "u'' + u"),
        ("u_xx + u_{xx} + (u_x)_x + u_x'", "4*u''"),
        ("Δu + Δ u + Δ(u) + ∇²u + laplacian(u)", "5*u''"),
        ("where(x ≤ 1, u, 0)", "where(x <= 1, u, 0)"),
    ],
)
def test_pasted_text_means_the_same_as_clean_text(pasted, clean):
    assert pointwise(pasted) == pointwise(clean)


@pytest.mark.parametrize(
    "name",
    [
        "Re",
        "beta",
        "gamma",
        "lambda",
        "E",
        "I",
        "S",
        "N",
        "e",
        "pi",
        "exp",
        "max",
        "inf",
        "self",
        "seed",
        "Δ",
        "u_x",
        "λ₁",
    ],
)
def test_any_declared_name_is_the_users(name):
    problem = interval(parameters={name: 5}, equations=f"u'' + {name}^2*exp(u)")
    assert problem.model.equations[0]({U2: 1.0, U: 0.0, A: 5.0}) == 26
    assert problem.parameter_values({name: 3}).tolist() == [3]


def test_a_greek_letter_is_its_spelling_or_its_short_form():
    problem = interval(parameters={"lam": 1, "ε": 2}, equations="ϵ*u'' + epsilon + λ")
    assert problem.parameters == {"lam": 1, "epsilon": 2}
    assert problem.parameter_values({"λ": 4, "ε": "2*3"}).tolist() == [4, 6]


def test_primes_reach_into_definitions_in_any_order():
    problem = interval(definitions={"flux": "k*u'", "k": "1 + x*u"}, equations="flux' = 0")
    values = {X: 0.5, U: 2.0, U1: 3.0, U2: 5.0}
    assert_allclose(problem.model.equations[0](values), (2 + 0.5 * 3) * 3 + 2 * 5)
    assert problem.formula("flux(1)") == problem.formula("(1 + u(1))*u'(1)")


@pytest.mark.parametrize("text", ["abs(u')*u'", "sign(u')*abs(u')^p", "where(x < 0.5, 1, 2*x)*u'"])
def test_pieces_that_meet_can_be_differentiated(text):
    assert interval(equations=f"({text})' = 1").model.orders == (2,)


@pytest.mark.parametrize(
    "text", ["where(x < 0.5, 1, 2)*u'", "where(abs(x - 0.3) < 0.02, alpha, 2)*u'", "abs(u)'", "u' + sign(u)"]
)
def test_a_jump_cannot_be_differentiated(text):
    assert "across a jump" in refusal(interval, equations=f"({text})' = 1")


@pytest.mark.parametrize(
    ("equation", "place", "words"),
    [
        ("u'' + 0,5*u", ",5*u", "with a point"),
        ("u'' + alpah*u", "alpah*u", "Did you mean `alpha`"),
        ("u'' + Exp(u)", "Exp(u)", "Did you mean `exp`"),
        ("u'' + atan2(u)", "atan2(u)", "two arguments"),
        ("u'' + exp(u+)", "+)", "missing after `+`"),
        ("u'' + where(u, 1, 2)", "u, 1, 2)", "comparison"),
        ("u'' + (u*(1 + u)", "(u*(1 + u)", "never closed"),
        ("u'' + u) = 0", ") = 0", "matches none"),
        ("u'' + * u", "* u", "missing after `+`"),
        ("u'' < 0", "< 0", "`require`"),
        ("u'' = u = 0", "= 0", "one `=`"),
        ("u'' + u^2'", "'", "only a function"),
        ("u'' + max(u)", "max(u)", "`measures`"),
        ("u'' + sqrt(-1)", "sqrt(-1)", "not a finite real"),
        ("u'' + (-8)^(1/3)", "(-8)^(1/3)", "not a finite real"),
        ("u'' + u/(1 - 1)", "(1 - 1)", "divides by zero"),
        ("u'' + inf", "inf", "end of the domain"),
        ("u'' + open('f')", "'f')", "missing after `(`"),
    ],
)
def test_a_wrong_equation_is_pointed_at_with_a_cure(equation, place, words):
    message = refusal(interval, equations=equation)
    assert pointed_at(message) == place
    assert words in message


@pytest.mark.parametrize(
    ("condition", "place", "words"),
    [
        ("u(2) = 0", "2) = 0", "outside the domain"),
        ("u(inf) = 0", "inf) = 0", "outside the domain"),
        ("u(0,5) = 0", "(0,5) = 0", "with a point"),
        ("u'(0) + u' = 1", "u' = 1", "u' is a function"),
        ("integral(u) = u", "u", "u is a function"),
        ("u(1) = x", "x", "no one value"),
        ("u(u(0)) = 1", "u(0)) = 1", "numbers and parameters"),
        ("u(0.4-) = 1", "u(0.4-) = 1", "[0, 0.4, 1]"),
        ("u(1+) = 1", "+) = 1", "outside the domain"),
        ("max(u) = 1", "max(u) = 1", "not in a condition"),
    ],
)
def test_a_wrong_condition_is_pointed_at_with_a_cure(condition, place, words):
    message = refusal(interval, conditions=["u(0) = 0", condition])
    assert message.startswith("In condition 2")
    assert pointed_at(message) == place
    assert words in message


def test_a_message_is_short_and_cannot_steer_a_terminal():
    message = refusal(interval, measures="u(0) + " * 500 + "\x1b[2J" + " + 1" * 500)
    assert len(message) < 400
    assert "\x1b" not in message
    assert "U+001B" in message

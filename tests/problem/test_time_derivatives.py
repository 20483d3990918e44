import pickle

import pytest

from contdefl import InputError, Problem, solve
from tests.stability.dynamics import PINNED, SIDES, evolving, on_square


@pytest.mark.parametrize(
    "spellings",
    [
        ["u_xxt", "u_txx", "u_xtx", "u''_t", "u_t''", "u_{xxt}", "(u'')_t", "laplacian(u)_t", "Δu_t", "u″_t"],
        ["u_tt", "(u_t)_t"],
        ["(u^2 + u)_t", "heat_t", "(2*u + 1)*u_t"],
    ],
)
def test_spellings_of_one_derivative(spellings):
    problems = [evolving(f"{each} = u'' + exp(u)", definitions={"heat": "u^2 + u"}) for each in spellings]
    assert len({problem.model for problem in problems}) == 1


def test_the_steady_problem_drops_them():
    typed = evolving("u_t + u*u_tt = u'' + exp(u + u_t)", ["u(0) = 0", "u(1) + integral(u_t) = u_t(1)"])
    steady = evolving("0 = u'' + exp(u)").model
    assert (typed.model.equations, typed.model.conditions) == (steady.equations, steady.conditions)
    assert steady.linearised is None


def test_time_can_be_renamed():
    problem = evolving("u_τ = u''", time="τ")
    assert problem.model == evolving("u_t = u''").model == Problem.from_text(problem.text).model
    assert pickle.loads(pickle.dumps(problem.model.linearised)) is problem.model.linearised
    assert "time" not in evolving("u_t = u''").text


def test_a_declared_name_wins():
    keys = {"unknowns": "u", "domain": {"t": [0, 1]}, "conditions": list(PINNED)}
    assert Problem(equations="u_tt = 1", **keys).model.orders == (2,)
    assert Problem(equations="u_s = u_tt", time="s", **keys).model.linearised
    assert evolving("u'' = u_t", parameters={"u_t": 1}).model.linearised is None
    named = evolving("u'' = 2", measures={"u_t": "u(0.5)", "twice": "2*u_t"})
    assert solve(named)[0].measures["twice"] == pytest.approx(-0.5)


@pytest.mark.parametrize("drag", ["u_t*abs(u_t)", "sign(u_t)*u_t^2", "abs(u_t)^(p - 1)*u_t", "abs(u + u_t)"])
def test_a_kink_that_leaves_a_slope_at_rest_is_taken(drag):
    assert evolving(f"u_tt + {drag} = u''", parameters={"p": 1.5}).model.linearised


SLIPS = ("ut", "uₜ", "u_T", "u_t_t", "dudt", "dot(u)")
STRIP = {"x": [0, 1], "t": [0, "inf"]}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: evolving("u_ttt = u''"), "third time derivative"),
        (lambda: evolving("(u_tt)_t = u''"), "third time derivative"),
        (lambda: evolving("u_t = u''", ["u(0) = 0", "u(1) = u_xttt(1)"]), "third time derivative"),
        (lambda: evolving("u_t = u'' + sin(t)"), "do not depend on time"),
        (lambda: evolving("u_t = u''", parameters={"t": 1}), 'time = "tau"'),
        (lambda: evolving("u_t = u''", time="s"), "Write u_s"),
        (lambda: evolving("u_x = u''", time="x"), "both `time` and `domain`"),
        (lambda: evolving("u_xxxt = u''"), "more conditions"),
        (lambda: evolving("u_t^2 = u''"), "drop out of the linearised"),
        (lambda: evolving("u_tt + sign(u_t) = u''"), "a jump or a kink"),
        (lambda: evolving("u_tt + mu*abs(u_xt) = u''", parameters={"mu": 0}), "a jump or a kink"),
        (lambda: evolving("u_tt + integral(max(u_t, 0)) = u''"), "a jump or a kink"),
        (lambda: evolving("u_t = u''", ["u(0) = 0", "u'(1) = cbrt(u_t(1))"]), "a jump or a kink"),
        (lambda: evolving("u_t = u''", ["u(0, t) = 0", "u(1, t) = 0"]), "Leave out the time"),
        (lambda: evolving("u_t = u''", [*PINNED, "u(x, 0) = x"]), "no initial condition"),
        (lambda: evolving("u_τ = u''"), 'time = "tau"'),
        *((lambda typed=typed: evolving(f"{typed} = u''"), "u_t\\b") for typed in SLIPS),
        (lambda: Problem(unknowns="u", domain=STRIP, equations="u_t = u_xx", conditions=[]), "t is the time"),
        (lambda: evolving("a_t = u''", parameters={"a": 1}), "changes in time"),
        (lambda: evolving("heaviside(u)_t = u''"), "across a jump"),
        (lambda: evolving(["u_t = u'' + v", "v_t = 0"], unknowns="u, v"), "fixes no steady state"),
        (lambda: evolving("u_t = u''", ["u(0) = 0", "u_t(1) = 0"]), "fixes no steady state"),
        (lambda: evolving("u_t = u''", measures=["u_t(0.5)"]), "belong in equations and conditions"),
        (lambda: evolving("u_t = u''", require="max(u_t) < 1"), "belong in equations and conditions"),
        (lambda: evolving("u_t = u''", solver={"eigenvalues": -1}), "eigenvalues"),
        (lambda: on_square("u_xxxt = laplacian(u)"), "more conditions"),
        (lambda: on_square("u_t = laplacian(u)", [*SIDES[:3], "u_t(x, 1) = -u(x, 1)"]), "beside u_y"),
    ],
)
def test_what_is_refused_says_why(make, message):
    with pytest.raises(InputError, match=message):
        make()

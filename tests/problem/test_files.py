import re
from pathlib import Path

import numpy as np
import pytest
import typer
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from contdefl import InputError, Problem, load_problem
from contdefl.cli.problems import problems
from contdefl.problem.symbolic.atoms import Coordinate, Parameter
from tests.problem.samples import pointed_at, refusal

CLEAN = """# Température
unknowns = ["u"]
domain = { x = [-1, 1] }
parameters = { alpha = 2 }
equations = ["u'' - alpha*u^2 = 0"]
conditions = ["u(-1) = 0", "u'(1) = 0"]
"""
WESTERN = CLEAN.replace("u'' - alpha*u^2", "u’’ – alpha·u²")
GREEK = WESTERN.replace("alpha", "α").replace("é", "e")
DEFAULTS = {
    "allen-cahn": {"eps": 0.04, "kappa": 0.1},
    "bratu": {"lam": 1},
    "breuer": {"s": 800},
    "channel": {"alpha": 0, "Re": -20},
    "henon": {},
    "power": {"lam": 1.2, "p": 4},
}


def load(folder, content):
    path = folder / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_problem(path)


@pytest.mark.parametrize(
    "content",
    [
        *(
            GREEK.encode(code)
            for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        GREEK.encode("cp1253"),
        WESTERN.encode("cp1252"),
        CLEAN.replace("Température", "温度 α").encode("shift-jis"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        GREEK.encode() + "# déjà".encode("cp1252"),
        f"```toml\n{CLEAN}```\n",
        CLEAN.replace(" ", "\u00a0").replace("-", "−"),
        re.sub(r'"(.*?)"', r"“\1”", CLEAN).replace("''", "”"),
        CLEAN.replace('["u"]', '"u"').replace("[\"u'", "\"u'").replace('2 = 0"]', '2 = 0"'),
    ],
    ids=lambda content: "",
)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, content):
    problem = load(tmp_path, content)
    assert problem.model == Problem.from_text(CLEAN).model
    assert (problem.name, problem.parameters) == ("mine", {"alpha": 2})


@pytest.mark.parametrize(
    ("old", "typed", "plain"),
    [
        ("unknowns", "Unknowns", "unknowns"),
        ("equations", "equation", "equations"),
        ("parameters", "PARAMETER", "parameters"),
        ("= 2 ", "= 1. ", "= 1 "),
        ("= 2 ", "= -.1 ", "= -0.1 "),
        ("= 2 ", "= 1.e-3 ", "= 0.001 "),
        ("[-1, 1]", '"[-1, 1]"', "[-1, 1]"),
        ("[-1, 1]", '"(-1, max(1, 2))"', "[-1, 2]"),
        ("[-1, 1]", '[-1., "2π"]', '[-1, "2*pi"]'),
        ("[-1, 1]", "[-1, Inf]", '[-1, "inf"]'),
        ("[-1, 1]", "[-∞, ∞]", '["-inf", "inf"]'),
        ("[-1, 1]", '"[-1, ∞)"', '[-1, "inf"]'),
    ],
)
def test_a_file_may_be_typed_loosely(old, typed, plain):
    loose, strict = (Problem.from_text(CLEAN.replace(old, new)) for new in (typed, plain))
    assert (loose.model, loose.parameters) == (strict.model, strict.parameters)


def test_a_corrected_line_is_offered_only_if_it_is_right():
    def cure(old, new):
        return refusal(Problem.from_text, CLEAN.replace(old, new)).splitlines()[0]

    assert cure("\"u'' - alpha*u^2 = 0\"", "'u'' = u'").endswith("equations = [\"u'' = u\"]")
    assert "Write it so" not in cure("[-1, 1]", "[0 1]") + cure("{ alpha = 2 }", "{ alpha = 2 };")


def test_accented_names_are_not_taken_for_greek(tmp_path):
    assert load(tmp_path, CLEAN.replace("alpha", "débit").encode("cp1252")).parameters == {"débit": 2}


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("{ alpha = 2 }", "{ alpha = 2,5 }", "}", "with a point"),
        ("[-1, 1]", "[-1, 2*pi]", "*pi] }", "double quotes"),
        ("[-1, 1]", "(-1, 2π)", "(-1, 2π) }", 'domain = { x = [-1, "2π"] }'),
        ("{ alpha = 2 }", "{ alpha = 1/3, β = 2 }", '/3, "β" = 2 }', "double quotes"),
        ("[\"u'' - alpha*u^2 = 0\"]", "u'' = u", "u'' = u", "equations = \"u'' = u\""),
        ('["u"]', "[u]", "u]", "double quotes"),
        ('0", "u', '0"\n  "u', '"u\'(1) = 0"]', "comma between"),
        ("alpha*", "\\alpha*", 'lpha*u^2 = 0"]', "backslash"),
        ("alpha*", "\\nu*", "\\nu*u^2 = 0", "LaTeX"),
        ("alpha*", "?*", "?*u^2 = 0", "lost when the file was saved"),
    ],
)
def test_a_wrong_file_is_pointed_at_with_a_cure(tmp_path, old, new, place, words):
    message = refusal(load, tmp_path, CLEAN.replace(old, new))
    assert "mine.toml" in message
    assert pointed_at(message) == place
    assert words in message


def test_keys_under_a_table_header_are_explained(tmp_path):
    assert "Move it above" in refusal(
        load, tmp_path, CLEAN.replace("parameters = { alpha = 2 }", "[parameters]")
    )


def test_what_is_no_problem_file_is_refused(tmp_path):
    assert "Did you mean `bratu`" in refusal(load_problem, "bratoo")
    assert "Cannot read" in refusal(load_problem, tmp_path)
    assert "name or a path" in refusal(load_problem, 3)
    assert "`unknowns` is missing" in refusal(load, tmp_path, "")
    assert "Did you mean `mine.toml`" in refusal(load_problem, tmp_path / "mine")
    assert "not valid TOML" in refusal(load, tmp_path, bytes(range(256)))
    assert "limit of 100,000 bytes" in refusal(load, tmp_path, CLEAN + "#" * 100_000)
    assert "save it as UTF-8" in refusal(
        load, tmp_path, CLEAN.replace("alpha*", "α*").encode("gbk", "ignore")
    )


@pytest.mark.parametrize("name", DEFAULTS)
def test_a_printed_template_is_the_built_in_problem(tmp_path, name):
    problem = load_problem(name)
    assert (problem.name, problem.parameters, problem.model.guesses) == (name, DEFAULTS[name], ())
    assert load(tmp_path, run_problems(name).stdout) == problem


def run_problems(*arguments):
    app = typer.Typer()
    app.command()(problems)
    return CliRunner().invoke(app, arguments)


def test_the_list_names_every_built_in_problem():
    assert re.findall(r"^\S+", run_problems().stdout, re.MULTILINE) == list(DEFAULTS)
    assert run_problems("Allen_Cahn").stdout == run_problems("allen-cahn").stdout
    assert isinstance(run_problems("bratoo").exception, InputError)


def test_allen_cahn_has_the_papers_boundary_data():
    """The paper gives u + 1 as H(t), for t = 2y - 1."""
    t, kappa = np.linspace(-1, 1, 201), 0.1
    rise, fall = (
        (s / kappa + np.sin(np.pi * s / kappa) / np.pi + 1) for s in (2 * t + 2 - kappa, 2 * t - 2 + kappa)
    )
    smooth = np.select([t <= kappa - 1, t >= 1 - kappa], [rise, 2 - fall], 2) - 1
    for condition in load_problem("allen-cahn").model.conditions[:2]:
        values = dict.fromkeys(condition.atoms, 0.0) | {Coordinate(1): (t + 1) / 2}
        assert_allclose(-condition(values | {Parameter(1): kappa}), smooth, atol=1e-13)
        assert_allclose(-condition(values | {Parameter(1): 0.0}), 1)


def test_the_files_in_the_manual_load():
    page = (Path(__file__).parents[2] / "docs" / "problem-files.md").read_text(encoding="utf-8")
    files = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert [Problem.from_text(text).model.orders for text in files] == [(2,)] * 4

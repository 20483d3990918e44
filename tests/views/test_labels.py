from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from contdefl.views.palette import LINES
from contdefl.views.typeset import typeset
from tests.problem.test_limits import WELL_FORMED, WORDS


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("lam", "λ"),
        ("Re", "Re"),
        ("wall_shear", "wall shear"),
        ("k1", "$k_{1}$"),
        ("Re_tau", r"$\mathrm{Re}_{τ}$"),
        ("max(abs(u))", r"$\mathrm{max}\,|u|$"),
        ("integral(u'^2)", r"$\int u'{}^{2}$"),
        ("-2*theta'(inf)", r"$-2\,θ'(∞)$"),
        (r"cost ($) \frac", r"cost (\$) \frac"),
    ],
)
def test_labels_are_typeset(name, shown):
    assert typeset(name)[0] == shown


@settings(max_examples=100)
@given(WELL_FORMED | st.lists(st.sampled_from([*WORDS, "|", "$", "_", "{", "}"]), max_size=8).map("".join))
def test_any_label_can_be_drawn(name):
    text, _ = typeset(name)
    assert not text.startswith("$") or MathTextParser("path").parse(text).width >= 0
    assert text.startswith("$") or "$" not in text.replace(r"\$", "")


def test_the_first_colours_differ_in_grey():
    greys = sorted(
        sum(map(lambda weight, part: weight * part, (0.3, 0.59, 0.11), bytes.fromhex(each[1:])))
        for each in LINES[:4]
    )
    assert min(high - low for low, high in pairwise(greys)) > 15

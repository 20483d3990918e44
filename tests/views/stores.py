"""What the views' tests know about their stores, and how they call the command."""

import numpy as np
from typer.testing import CliRunner

from contdefl.analysis.atlas import survey_of
from contdefl.cli.app import app

A_VALUES = [-1.0, 0.5, 1.0, 2.0, 3.0]
B_VALUES = [-2.7, -2.1, -1.5, -0.9, -0.3, 0.3, 0.9, 1.5, 2.1, 2.7]
HOSTILE_NAME = "$x^$ <img src=x> & co"
HOSTILE_MEASURE = "=$_{$ <b>end</b> %{x}"


def path_of(atlas):
    return survey_of(atlas).reader.location


def run(*arguments):
    """An atlas stands for its store. Errors are raised, as they are for `main` to print."""
    words = [path_of(each) if hasattr(each, "counts") else str(each) for each in arguments]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def bratu_lam(middle):
    """Bratu's closed form: lam for each u(1/2)."""
    return 8 * np.arccosh(np.exp(middle / 2)) ** 2 / np.exp(middle)


def bratu_profile(middle, x):
    return middle - 2 * np.log(np.cosh(2 * np.arccosh(np.exp(middle / 2)) * (x - 0.5)))


def lines(ax, label):
    return [line for line in ax.lines if line.get_label().startswith(label)]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]

import csv
import io
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from contdefl import InputError, plot
from tests.views.stores import run


def rows_of(result):
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_the_map_counts_the_stable_solutions_and_draws_the_curves(swinging, ax):
    plot(swinging, "stability", ax=ax)
    a, b = np.meshgrid(swinging.counts["a"], swinging.counts["b"], indexing="ij")
    assert (ax.collections[0].get_array().reshape(a.shape) == (a < b**2)).all()
    (curve,) = (line for line in ax.lines if line.get_label() == "Hopf point")
    np.testing.assert_allclose(curve.get_ydata(), curve.get_xdata() ** 2, atol=1e-7)


def test_a_branch_turns_dashed_at_its_hopf_point(swinging, ax):
    plot(swinging, "diagram", {"b": 1}, ax=ax)
    strokes = {line.get_linestyle(): line.get_xdata() for line in ax.lines if line.get_label() == "branch 0"}
    assert (strokes["-"].max(), strokes["--"].min()) == pytest.approx((1, 1))
    assert "Hopf point" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_spectrum_at_a_point_and_along_a_line(swinging, ax):
    (solution,) = swinging.at({"a": 1.5, "b": 1})
    dots = plot(swinging, "spectrum", {"a": 1.5, "b": 1}, ax=ax).lines[0]
    np.testing.assert_array_equal(dots.get_xdata() + 1j * dots.get_ydata(), solution.eigenvalues)
    along = plot(swinging, "spectrum", {"b": 1}, ax=Figure().subplots())
    for line in (line for line in along.lines if line.get_label() == "branch 0"):
        x, y = line.get_xydata()[np.isfinite(line.get_ydata())].T
        np.testing.assert_allclose(y, (x - 1) / 2, atol=1e-8)


def test_the_modes(swinging, ax):
    panels = plot(swinging.at({"a": 1.5, "b": 1}), "modes", ax=ax)
    for k, panel in enumerate(panels, 1):
        x, y = panel.lines[0].get_xydata().T
        np.testing.assert_allclose(y, np.sin(k * np.pi * x), atol=1e-4)
    assert "σ = 0.25 ± 3.132i" in panels[0].get_title()


@pytest.mark.parametrize("kind", ["spectrum", "modes"])
def test_a_steady_problem_has_neither(bratu, ax, kind):
    with pytest.raises(InputError, match="no time derivative"):
        plot(bratu, kind, {"lam": 1}, ax=ax)


def test_its_assumed_index_still_gives_a_map(bratu, ax):
    assert plot(bratu, "stability", ax=ax).patches[0].get_data().values.tolist() == [1] * 7 + [0]


def test_export_and_info(swinging):
    store = swinging._survey.reader.location
    for row in rows_of(run("export", store)):
        assert float(row["eigenvalue_0_re"]) == pytest.approx((float(row["a"]) - float(row["b"]) ** 2) / 2)
        assert float(row["eigenvalue_1_im"]) == -float(row["eigenvalue_0_im"])
    special, points = (rows_of(run("export", store, option)) for option in ("--special", "--curves"))
    assert len(points) > 10 * len(special) > 0
    for row in special + points:
        assert (row["kind"], float(row["frequency"])) == ("hopf", pytest.approx(np.pi))
    facts = json.loads(run("info", store, "--json").stdout)
    assert facts["special_points"][0]["frequency"] == pytest.approx(np.pi)
    assert [len(curve["parameters"]["a"]) for curve in facts["curves"]] == [len(points)]

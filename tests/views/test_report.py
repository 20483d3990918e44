"""The report's data, with no browser."""

import json
import re

import numpy as np
import pytest

from contdefl.analysis.atlas import survey_of
from contdefl.views.report.page import report_page
from tests.analysis.sketch import Sketch
from tests.views.stores import bratu_lam, bratu_profile


def embedded(page):
    return re.search(r'<script id="data" type="application/json">(.*?)</script>', page)[1]


def test_the_page_holds_bratus_curve_and_profiles(bratu):
    page, omissions = report_page(survey_of(bratu))
    data = json.loads(embedded(page))
    assert omissions == [] and 'class="notice">Thinned' not in page
    assert data["counts"] == [2] * 7 + [0]
    for _, stability, lam, middle in data["axes"][0]["diagrams"][0][0]["strokes"]:
        assert lam == pytest.approx(bratu_lam(np.array(middle)), abs=0.02)
        assert stability == (max(middle) > 1.19)

    x, solutions = np.linspace(0, 1, 50), data["solutions"]
    for middle, [[[constant, step, _, *multiples]]] in zip(
        solutions["measures"][0], solutions["series"], strict=True
    ):
        values = constant + step * np.polynomial.Legendre(multiples, [0, 1])(x)
        assert values == pytest.approx(bratu_profile(middle, x), abs=3e-4 * middle)
    for fact in ("u&#x27;&#x27; + lam*exp(u) = 0", "max_solutions", "3.513830719", "no suspect points"):
        assert fact in page


def test_a_large_store_is_thinned_and_says_so(tmp_path):
    sketch = Sketch({"a": "0:1:1001"})
    rows = [sketch.solution(point, a * a) for point, a in enumerate(sketch.grid.values[0])]
    sketch.chain(*rows[:500])
    sketch.chain(*rows[500:])
    page, (omission,) = report_page(survey_of(sketch.write(tmp_path / "s")), data_bytes=10_000)
    data = json.loads(embedded(page))
    values = np.array(data["axes"][0]["values"])

    assert 5000 < len(embedded(page)) <= 10_000
    assert f"{len(values)} of the 1,001 values of a" in omission and omission in page
    assert (values[0], values[-1]) == (0, 1)
    assert data["solutions"]["measures"][0] == pytest.approx(values**2)
    assert data["planes"][0]["marks"]["suspect"] == [[0.499, 0.5]]


def test_a_grid_of_one_point(tmp_path):
    sketch = Sketch({"a": [2]})
    sketch.solution(0, 3)
    data = json.loads(embedded(report_page(survey_of(sketch.write(tmp_path / "s")))[0]))
    assert (data["counts"], data["solutions"]["measures"]) == ([1], [[3]])

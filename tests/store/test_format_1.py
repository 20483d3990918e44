"""A store that version 0.1.0 wrote must stay readable. Never write it anew. It came from:

contdefl sweep bratu -p lam=1:4:7 --out tests/data/format-1.zarr
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import contdefl
from contdefl.store.reader import open_reader
from tests.scheduling.processes import bratu_centres

STORE = Path(__file__).parents[1] / "data/format-1.zarr"
COUNTS = [2, 2, 2, 2, 2, 2, 0]


def test_contdefl_reads_it():
    open_reader(STORE).check()
    atlas = contdefl.open_atlas(STORE)
    assert atlas.counts.values.tolist() == COUNTS
    assert [solution(0.5) for solution in atlas.at({"lam": 2})] == pytest.approx(bratu_centres(2), abs=1e-9)
    assert atlas.special_points["lam"].tolist() == pytest.approx([3.513830719125], abs=1e-9)


@pytest.mark.filterwarnings("error")
def test_xarray_and_numpy_alone_rebuild_every_solution():
    data = xarray.open_zarr(STORE).load()
    assert data.n_solutions.values.tolist() == COUNTS
    assert data.sizes["solution"] == sum(COUNTS)
    for number in range(data.sizes["solution"]):
        row = data.isel(solution=number)
        start, size = int(row.solution_offset), int(row.solution_degree) + 1
        u = np.polynomial.Legendre(data.solution_coefficients[start : start + size], row.solution_domain[0])
        exact = bratu_centres(float(row.solution_parameters.sel(parameter="lam")))
        assert np.abs(u(0.5) - np.array(exact)).min() < 1e-9


def test_a_raised_number_in_it_is_still_a_power(tmp_path):
    root = shutil.copytree(STORE, tmp_path / "old.zarr") / "zarr.json"
    root.write_text(root.read_text().replace("lam*exp(u)", "lam*exp(u^{(1)})"))
    assert "u^{(1)}" in json.loads(root.read_text())["attributes"]["problem"]
    assert contdefl.open_atlas(root.parent).problem.model == contdefl.load_problem("bratu").model


def test_the_manual_names_every_array_and_attribute():
    named = set(re.findall(r"`(\w+)`", (STORE.parents[2] / "docs/store.md").read_text()))
    data = xarray.open_zarr(STORE)
    assert {*data.variables, *data.attrs} - named == {"lam"}

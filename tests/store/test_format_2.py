"""Solutions on pieces in a store, and the way from format 1.

The unfinished store was written by version 0.1.0: contdefl sweep channel -p alpha=1 -p Re=-30:-5:64, killed
after two of its four tiles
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
from tests.shorthand import ode
from tests.store.samples import files_in, findings_at, header_for, write_store

DATA = Path(__file__).parents[1] / "data"
WIDTHS = [1e-7, 1e-5, 1e-3, 1e-1, 1]


def exact(x, width):
    return (np.exp(-x / width) - np.exp(-1 / width)) / (1 - np.exp(-1 / width))


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    store = tmp_path_factory.mktemp("layers") / "layers.zarr"
    problem = ode("w*u'' + u' = 0", ["u(0) = 1", "u(1) = 0"], w=1)
    contdefl.sweep(problem, {"w": WIDTHS}, store, measures=["u(w)"], workers=1)
    return store


@pytest.mark.filterwarnings("error")
def test_xarray_and_numpy_alone_rebuild_every_solution(layers):
    data, kinds = xarray.open_zarr(layers).load(), set()
    for number in range(data.sizes["solution"]):
        row = data.isel(solution=number)
        own = data.isel(
            solution_piece=slice(
                int(row.solution_first_piece), int(row.solution_first_piece + row.solution_pieces)
            )
        )
        parts = [
            (data.solution_piece_coefficients[offset : offset + degree + 1], ends)
            for offset, degree, ends in zip(
                own.solution_piece_offset.values,
                own.solution_piece_degree.values,
                own.solution_piece_ends.values,
                strict=True,
            )
        ]
        if (degree := int(row.solution_degree)) >= 0:
            parts.append(
                (
                    data.solution_coefficients[int(row.solution_offset) :][: degree + 1],
                    row.solution_domain[0].values,
                )
            )
        kinds.add((degree >= 0, bool(row.solution_pieces)))
        for coefficients, ends in parts:
            x = np.linspace(*ends, 50)
            assert (
                np.abs(
                    np.polynomial.Legendre(coefficients, ends)(x) - exact(x, row.solution_parameters.item())
                ).max()
                <= row.solution_error
            )
    assert kinds >= {(True, True), (False, True)}


def test_the_atlas_gives_pieces_and_the_errors_of_measures(layers):
    atlas = contdefl.open_atlas(layers)
    assert len(atlas.branches) == 1
    for width in WIDTHS:
        (solution,) = atlas.at({"w": width})
        assert abs(solution.measures["u(w)"] - exact(width, width)) <= solution.measure_errors["u(w)"] < 1e-9
        assert solution(width / 2) == pytest.approx(exact(width / 2, width), abs=1e-10)


def test_the_manual_names_every_array_and_attribute(layers):
    named = set(re.findall(r"`(\w+)`", (DATA.parents[1] / "docs/store.md").read_text()))
    data = xarray.open_zarr(layers)
    assert {*data.variables, *data.attrs} - named == {"w"}


def test_a_store_of_format_1_seeds_a_sweep_and_is_left_as_it_was(tmp_path):
    before = files_in(DATA / "format-1.zarr")
    atlas = contdefl.sweep(
        "bratu",
        {"lam": [1.1, 2.2, 3.3]},
        tmp_path / "new.zarr",
        seed_from=DATA / "format-1.zarr",
        workers=1,
        effort=0.001,
    )
    assert atlas.counts.values.tolist() == [2, 2, 2]
    assert files_in(DATA / "format-1.zarr") == before


def test_an_unfinished_store_of_format_1_is_resumed_and_keeps_its_rows(tmp_path):
    store = shutil.copytree(DATA / "format-1-unfinished.zarr", tmp_path / "old.zarr")
    before = open_reader(store).solutions()
    atlas = contdefl.sweep("channel", {"Re": "-30:-5:64", "alpha": 1}, store, workers=1)
    assert atlas.counts.values.tolist() == np.where(np.linspace(-30, -5, 64) < -11.24523047, 3, 1).tolist()
    assert (len(atlas.branches), len(atlas.special_points), len(atlas.suspect_points)) == (2, 1, 0)
    assert json.loads((store / "zarr.json").read_text())["attributes"]["format_version"] == 2
    open_reader(store).check()
    for name, column in vars(open_reader(store).solutions(slice(len(before.point)))).items():
        np.testing.assert_array_equal(column, getattr(before, name))


def test_the_labels_are_in_the_attributes_too(tmp_path):
    data = xarray.open_zarr(write_store(tmp_path / "s.zarr", header_for(), findings_at(header_for(), [1])))
    texts = {
        name: array.values.tolist() for name, array in data.variables.items() if array.dtype.kind in "OTU"
    }
    assert data.attrs["labels"] == texts

"""What is written comes back, through our reader and through xarray and zarr alone."""

import json

import numpy as np
import pytest
import xarray
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import Problem
from contdefl.problem.grid import Box
from contdefl.store.opening import open_writer
from contdefl.store.reader import open_reader
from contdefl.store.records import NEW_ROW, NO_ROW, EdgeRows, Remark, RemarkRows, SolutionRows
from tests.store.samples import arc_rows, findings_at, header_for, packed, solution_rows, whole, write_store

pytestmark = pytest.mark.filterwarnings("error")


def each_solution(rows):
    return np.split(rows.coefficients, np.cumsum(rows.degree + 1)[:-1])


def test_xarray_sees_the_grid_the_counts_and_the_table(tmp_path):
    header = header_for()
    found = findings_at(header, [0, 0, 5, 11])
    data = xarray.open_zarr(write_store(tmp_path / "s.zarr", header, found)).load()
    assert data.n_solutions.dims == ("alpha", "Re")
    assert data.n_solutions.values.tolist() == [[2, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]]
    assert data.Re.values.tolist() == [-4, -3, -2, -1]
    assert data.solution_parameters.sel(parameter="Re").values.tolist() == [-4, -4, -3, -1]
    assert (data.solution_measures.sel(measure="wall_shear") == found.solutions.measures[:, 0]).all()
    start, degree = int(data.solution_offset[2]), int(data.solution_degree[2])
    assert (data.solution_coefficients[start : start + degree + 1] == each_solution(found.solutions)[2]).all()
    assert data.attrs["format_version"] == 2
    assert data.attrs["complete"] is True
    assert data.attrs["problem"] == header.problem
    assert data.attrs["options"]["tolerance"] == 1e-10


def test_an_empty_store_opens_with_nothing_done(tmp_path):
    with open_writer(tmp_path / "s.zarr", header_for()):
        data = xarray.open_zarr(tmp_path / "s.zarr").load()
    assert (data.n_solutions == -1).all()
    assert data.sizes["solution"] == 0
    assert data.attrs["complete"] is False


def test_new_rows_get_their_place_in_the_store(tmp_path):
    header = header_for()
    ones = np.ones(2, int)
    edges = EdgeRows(np.array([1, NEW_ROW]), np.array([NEW_ROW + 1, NO_ROW]), ones, -ones, np.array([0, 3]))
    passed = solution_rows(header, [2, 2], seed=5)
    arcs = arc_rows(np.array([0, NEW_ROW + 1]), ones, ones, ones, np.array([0.5, 0.6]), ones > 0, passed)
    second = findings_at(header, [2, 3], seed=1, edges=edges, arcs=arcs)
    path = write_store(tmp_path / "s.zarr", header, findings_at(header, [0, 1, 4]), second)
    reader = open_reader(path)
    assert reader.edges().source.tolist() == [1, 3]
    assert reader.edges().target.tolist() == [4, NO_ROW]
    assert reader.column("solutions", "orbit").tolist() == [0, 1, 2, 3, 4]
    assert reader.column("arcs", "source").tolist() == [0, 4]
    assert (reader.arc_solutions().coefficients == passed.coefficients).all()
    assert xarray.open_zarr(path, group="edges").target.values.tolist() == [4, NO_ROW]
    # Each array's own metadata agrees with the root's.
    assert zarr.open_group(path, mode="r", use_consolidated=False)["arcs/value"][:].tolist() == [0.5, 0.6]
    assert len(list(zarr.open_group(path, mode="r", use_consolidated=False).members(max_depth=None))) > 50


def test_failed_and_unevaluable_points_never_read_as_zero(tmp_path):
    header = header_for("bratu", {"lam": "1:5:5"})
    remarks = RemarkRows.without_values(np.array([1]), np.array([Remark.UNEVALUABLE]))
    with open_writer(tmp_path / "s.zarr", header) as writer:
        writer.add(Box((0,), (3,)), 0, packed(header, findings_at(header, [0], remarks=remarks)))
        writer.add_failure(Box((3,), (4,)), 0)
        writer.commit()
    data, reader = xarray.open_zarr(tmp_path / "s.zarr"), open_reader(tmp_path / "s.zarr")
    assert data.n_solutions.values.tolist() == reader.counts.tolist() == [1, -1, 0, -1, -1]
    assert data.point_status.values.tolist() == reader.status.tolist() == [1, 2, 1, 2, 0]


def test_awkward_names_still_work(tmp_path):
    names = ["solution", "n_solutions", "edges", "error", "degree", "T", "t"]
    problem = Problem(
        unknowns="u",
        domain={"x": [0, 1]},
        parameters=dict.fromkeys(names, 1),
        scalars={"c": 1},
        equations="u'' + c = " + " + ".join(names),
        conditions=["u(0) = 0", "u(1) = 0", "u'(0) = 1"],
        measures={"solution_point": "u(0.5)", "../u'(1)/2 µ": "u'(1)/2"},
    )
    header = header_for(problem, {name: [1, 2] for name in names})
    found = findings_at(header, [127])
    path = write_store(tmp_path / "s.zarr", header, found)
    data = xarray.open_zarr(path).load()
    assert data.n_solutions.dims == ("solution_", "n_solutions_", "edges_", "error", "degree", "T", "t_")
    assert data.n_solutions.sum() == data.n_solutions[(1,) * 7] == 1
    assert data.solution_measures.values.tolist() == found.solutions.measures.tolist()
    assert data.measure.values.tolist() == list(problem.measures)
    assert data.solution_scalars.sel(scalar="c") == found.solutions.scalars[0, 0]
    assert open_reader(path).grid.names == tuple(names)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Several chunks of rows and of coefficients, written by two writers in turn."""
    header, path = header_for(), tmp_path_factory.mktemp("large") / "s.zarr"
    parts = [findings_at(header, np.arange(count) % 12, count, (4, 20)) for count in (40_000, 25_536, 3)]
    for some in (parts[:1], parts[1:]):
        with open_writer(path, header) as writer:
            for part in some:
                writer.add(whole(header), 0, packed(header, part))
            uncommitted = writer.solutions(slice(None))
            writer.commit()
    coefficients = np.concatenate([part.solutions.coefficients for part in parts])
    assert (uncommitted.coefficients == coefficients).all()
    flat, starts, degrees = (
        zarr.open_array(path / f"solution_{name}", mode="r")[:]
        for name in ("coefficients", "offset", "degree")
    )
    rows = [flat[start : start + degree + 1] for start, degree in zip(starts, degrees, strict=True)]
    assert (np.concatenate(rows) == coefficients).all()
    return open_reader(path), [one for part in parts for one in each_solution(part.solutions)]


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 65_538), st.sampled_from([1, 2, 300, 9000])), max_size=4))
def test_any_rows_read_back_in_any_order(large, runs):
    reader, truth = large
    rows = [row for start, size in runs for row in range(start, min(start + size, len(truth)))]
    read = reader.solutions(np.array(rows, int))
    assert (read.coefficients == np.concatenate([[], *(truth[row] for row in rows)])).all()
    assert read.degree.tolist() == [len(truth[row]) - 1 for row in rows]


def test_a_reader_keeps_its_commit_while_the_writer_goes_on(tmp_path):
    header, path = header_for(), tmp_path / "s.zarr"
    first = findings_at(header, [0, 1])
    with open_writer(path, header) as writer:
        writer.add(whole(header), 0, packed(header, first))
        writer.commit()
        early = open_reader(path)
        writer.add(whole(header), 1, packed(header, findings_at(header, np.zeros(50_000, int))))
        assert open_reader(path).length("solutions") == 2
        writer.commit()
    assert (early.solutions().coefficients == first.solutions.coefficients).all()
    assert early.counts.sum() == 2
    assert open_reader(path).counts.sum() == 50_002


def test_long_runs_of_coefficients_come_as_finished_chunks(tmp_path):
    header, path = header_for(), tmp_path / "s.zarr"
    parts = [findings_at(header, np.arange(count) % 12, count, (20, 40)) for count in (3, 12_000, 5, 6_000)]
    parcels = [packed(header, part) for part in parts]
    as_chunks = [isinstance(each.tables["solutions"]["coefficients"], list) for each in parcels]
    assert as_chunks == [False, True, False, True]
    truth = SolutionRows.join([part.solutions for part in parts])
    with open_writer(path, header) as writer:
        for parcel in parcels:
            writer.add(whole(header), 0, parcel)
            np.testing.assert_array_equal(
                writer.solutions(slice(3)).coefficients, parts[0].solutions.coefficients
            )
        uncommitted = writer.solutions(slice(None))
        writer.commit()
    for read in (uncommitted, open_reader(path).solutions()):
        for name, column in vars(truth).items():
            np.testing.assert_array_equal(getattr(read, name), column)
    data = xarray.open_zarr(path).load()
    flat, starts = data.solution_coefficients.values, data.solution_offset.values
    assert np.isfinite(flat).all()
    assert [flat[start] for start in starts] == [each[0] for each in each_solution(truth)]


@pytest.mark.filterwarnings("ignore:.*consolidated")
@pytest.mark.parametrize("name", ["lam", "edge"])
def test_xarray_opens_it_as_a_tree_and_writes_netcdf(tmp_path, name):
    problem = Problem.from_text(header_for("bratu", {"lam": [1]}).problem.replace("lam", name))
    header, ones = header_for(problem, {name: [1, 2, 3]}), np.ones(2, int)
    arcs = arc_rows(
        NEW_ROW + 0 * ones, 0 * ones, ones, ones, ones / 2, ones > 0, solution_rows(header, [0, 0], 5)
    )
    edges = EdgeRows(NEW_ROW + ones, NEW_ROW + 2 * ones, 0 * ones, ones, 0 * ones)
    found = findings_at(header, [0, 0, 1, 2], arcs=arcs, edges=edges)
    tree = xarray.open_datatree(write_store(tmp_path / "s.zarr", header, found))
    tree.attrs = {key: json.dumps(value) for key, value in tree.attrs.items()}
    tree.to_netcdf(tmp_path / "s.nc")
    with xarray.open_datatree(tmp_path / "s.nc") as copy:
        assert copy["n_solutions"].values.tolist() == [2, 1, 1]
        np.testing.assert_array_equal(copy["arcs/coefficients"], arcs.solutions.coefficients)

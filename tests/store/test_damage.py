"""A store that is not as it was written gives an error, never a number."""

import json
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr

from contdefl import InputError, StoreError
from contdefl.store.opening import open_writer
from contdefl.store.place import Folder
from contdefl.store.reader import open_reader
from tests.store.samples import files_in, findings_at, header_for, packed, whole, write_store


@pytest.fixture
def store(tmp_path):
    return write_store(tmp_path / "s.zarr", header_for(), findings_at(header_for(), [0, 3, 3]))


def edit_root(store, change):
    root = json.loads((store / "zarr.json").read_text())
    change(root)
    (store / "zarr.json").write_text(json.dumps(root))


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda path: path.unlink(), "is missing"),
        (flip_a_bit, "checksum"),
        (lambda path: path.write_bytes(b""), "checksum"),
    ],
)
def test_harm_to_any_chunk_is_named(store, harm, words):
    chunks = {key: data for key, data in files_in(store).items() if "/c/" in key}
    assert len(chunks) > 20
    for key, data in chunks.items():
        harm(store / key)
        with pytest.raises(StoreError, match=f"damaged.*{key}.*{words}"):
            open_reader(store).check()
        (store / key).write_bytes(data)


def test_a_missing_chunk_is_not_read_as_fill_values_or_sealed_in_by_a_resume(store):
    (store / "solution_measures/c/0/0").unlink()
    with pytest.raises(StoreError, match="missing"):
        open_reader(store).solutions()
    with pytest.raises(StoreError, match="missing"), open_writer(store, header_for()):
        pass


@pytest.mark.parametrize("key", ["solution_point/c/0", "solution_coefficients/c/0"])
def test_a_chunk_from_an_earlier_commit_is_noticed(store, key):
    old = (store / key).read_bytes()
    write_store(store, header_for(), findings_at(header_for(), [5]))
    (store / key).write_bytes(old)
    with pytest.raises(StoreError, match="lacks rows"):
        open_reader(store).solutions()


def test_no_chunk_from_an_earlier_commit_passes(tmp_path):
    header, store = header_for(), tmp_path / "s.zarr"
    old = files_in(write_store(store, header, findings_at(header, [0, 3, 3])))
    new = files_in(write_store(store, header, findings_at(header, [5, 5, 6, 7], seed=1)))
    changed = [key for key in old if "/c/" in key and old[key] != new[key]]
    assert {"solution_measures/c/0/0", "solution_error/c/0", "n_solutions/c/0/0"} <= set(changed)
    for key in changed:
        (store / key).write_bytes(old[key])
        with pytest.raises(StoreError, match=f"{key.partition('/c/')[0]} is stale"):
            open_reader(store).check()
        (store / key).write_bytes(new[key])


def test_a_full_chunk_of_another_run_does_not_pass(tmp_path):
    header, key = header_for(), "solution_error/c/0"
    ours, other = (
        write_store(tmp_path / f"{seed}.zarr", header, findings_at(header, np.zeros(33_000, int), seed))
        for seed in (0, 1)
    )
    shutil.copy(other / key, ours / key)
    with pytest.raises(StoreError, match="stale"):
        open_reader(ours).solutions(np.array([5]))


@pytest.mark.parametrize("name", ["measures", "error", "domain", "parameters", "order_key", "coefficients"])
def test_in_format_1_a_chunk_that_ends_too_soon_does_not_pass(tmp_path, name):
    store = shutil.copytree(Path(__file__).parents[1] / "data/format-1.zarr", tmp_path / "old.zarr")
    zarr.open_array(store / f"solution_{name}", mode="r+")[-2:] = np.nan
    with pytest.raises(StoreError, match=f"solution_{name} is stale"):
        open_reader(store).column("solutions", name)


def test_a_newer_format_says_to_upgrade(store):
    edit_root(store, lambda root: root["attributes"].update(format_version=3))
    with pytest.raises(StoreError, match=r"version 3.*newer.*Upgrade"):
        open_reader(store)


@pytest.mark.parametrize(
    "harm",
    [
        lambda store: (store / "zarr.json").unlink(),
        lambda store: (store / "zarr.json").write_text('{"zarr_format": 3, "attr'),
        lambda store: edit_root(store, lambda root: root.pop("consolidated_metadata")),
        lambda store: edit_root(
            store, lambda root: root["consolidated_metadata"]["metadata"]["solution_point"].update(shape=[2])
        ),
    ],
)
def test_a_damaged_root_is_neither_read_nor_written_over(store, harm):
    harm(store)
    before = files_in(store)
    with pytest.raises(StoreError, match="damaged"):
        open_reader(store)
    with pytest.raises(StoreError, match="damaged"), open_writer(store, header_for()):
        pass
    assert files_in(store) == before


def test_what_is_no_store_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        open_reader(tmp_path / "nothing.zarr")
    xarray.Dataset({"a": ("x", [1])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    with pytest.raises(InputError, match="not a contdefl store"):
        open_reader(tmp_path / "other.zarr")


def test_a_disk_that_takes_no_more_leaves_the_last_commit_whole(store):
    header, limits = header_for(), resource.getrlimit(resource.RLIMIT_FSIZE)
    large = findings_at(header, np.zeros(20_000, int))
    with open_writer(store, header) as writer:
        writer.add(whole(header), 1, packed(header, large))
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
        try:
            with pytest.raises(StoreError, match="Cannot write"):
                writer.commit()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        with pytest.raises(StoreError):  # a chunk is lost, so this writer must never commit again
            writer.commit()
    open_reader(store).check()
    assert xarray.open_zarr(store).solution_point.values.tolist() == [0, 3, 3]
    assert not list(store.rglob("*.partial"))
    assert open_reader(write_store(store, header, large)).length("solutions") == 20_003


def test_the_store_is_whole_after_every_single_write_of_a_commit(store, tmp_path, monkeypatch):
    writes, write = [], Folder.write

    def noting(folder, key, *parts):
        write(folder, key, *parts)
        writes.append((key, b"".join(parts)))

    crashed = shutil.copytree(store, tmp_path / "crashed.zarr")
    monkeypatch.setattr(Folder, "write", noting)
    write_store(store, header_for(), findings_at(header_for(), [5, 7]))
    seen = []
    for key, data in writes:
        (crashed / key).parent.mkdir(exist_ok=True, parents=True)
        (crashed / key).write_bytes(data)
        reader = open_reader(crashed)
        reader.check()
        seen.append(reader.solutions().point.tolist())
        if "/c/" in key or key == "zarr.json":
            assert xarray.open_zarr(crashed, chunks=None).solution_point.values.tolist() == seen[-1]
    commit = [key for key, _ in writes].index("zarr.json")
    assert seen == [[0, 3, 3]] * commit + [[0, 3, 3, 5, 7]] * (len(writes) - commit)

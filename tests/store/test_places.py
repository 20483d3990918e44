"""The ways to name a store, and the habits of the systems that hold it."""

import os
import shutil
import time

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from contdefl import InputError, StoreError
from contdefl.store import place
from contdefl.store.opening import open_writer
from contdefl.store.reader import open_reader
from tests.store.samples import findings_at, header_for, write_store


def written(location):
    return write_store(location, header_for(), findings_at(header_for(), [1, 1, 4]))


def test_a_file_url_is_unescaped(tmp_path):
    path = tmp_path / "my sweeps" / "å 100%.zarr"
    written(path.as_uri())
    assert open_reader(path).length("solutions") == 3
    assert open_reader(path.as_uri().replace("file://", "file://localhost")).complete


def test_a_store_that_has_the_escapes_in_its_name_is_still_found(tmp_path):
    assert open_reader(f"file://{written(tmp_path / 'a%20b.zarr')}").complete


@pytest.mark.parametrize("with_folder", [False, True])
def test_a_zipped_store_is_read_and_never_written(tmp_path, with_folder):
    store = written(tmp_path / "s.zarr")
    where = (tmp_path, store.name) if with_folder else (store,)
    zipped = shutil.make_archive(tmp_path / "copy", "zip", *where)
    open_reader(zipped).check()
    assert open_reader(zipped).solutions().point.tolist() == [1, 1, 4]
    with pytest.raises(InputError, match="Unpack it"), open_writer(zipped, header_for()):
        pass


@pytest.mark.parametrize("is_remote", [False, True])
def test_a_replacement_that_is_cut_short_is_finished_by_the_next_sweep(tmp_path, monkeypatch, is_remote):
    store = written(f"memory://{tmp_path.name}" if is_remote else tmp_path / "s.zarr")
    with monkeypatch.context() as patch:
        patch.setattr(type(place.place_at(store)), "delete_folder", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError), open_writer(store, header_for(), overwrite=True):
            pass
    with open_writer(store, header_for()) as writer:
        assert writer.length("solutions") == 0
    assert place.place_at(store).read("solution_point/c/0") is None


def test_a_store_in_use_is_not_replaced(tmp_path):
    with (
        open_writer(tmp_path / "s.zarr", header_for()),
        pytest.raises(StoreError, match="is locked"),
        open_writer(tmp_path / "s.zarr", header_for(), overwrite=True),
    ):
        pass


def test_a_zip_of_something_else_is_no_store(tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/a.txt").touch()
    with pytest.raises(InputError, match="not a contdefl store"):
        open_reader(shutil.make_archive(tmp_path / "notes", "zip", tmp_path / "notes"))


def test_a_rename_waits_for_a_reader_as_it_must_on_windows(tmp_path, monkeypatch):
    refusals, replace = [3], os.replace

    def as_on_windows(source, target):
        refusals[0] -= 1
        if refusals[0] >= 0:
            raise PermissionError(13, "The file is open in another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(place, "_RENAME_TRIES", 5)
    folder = place.place_at(tmp_path)
    folder.write("a", b"new")
    refusals[0] = 99
    with pytest.raises(StoreError, match="open in another process"):
        folder.write("a", b"newer")
    assert (folder.read("a"), folder.names()) == (b"new", ["a"])


def test_on_googles_storage_no_object_is_written_twice_in_a_moment(monkeypatch):
    class Limited(MemoryFileSystem):
        def pipe_file(self, path, data, **options):
            assert time.monotonic() - written_at.get(path, -1) >= 0.3, "429 Too Many Requests"
            written_at[path] = time.monotonic()
            super().pipe_file(path, data)

    written_at = {}
    monkeypatch.setattr(place, "GOOGLE_SECONDS", 0.3)
    monkeypatch.setattr("contdefl.store.lock.LEASE_SECONDS", 3.0)
    monkeypatch.setattr(
        fsspec.core, "url_to_fs", lambda url, **options: (Limited(), url.removeprefix("gs:/"))
    )
    assert open_reader(written("gs://bucket/s.zarr")).complete

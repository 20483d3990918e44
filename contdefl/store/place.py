"""Where a store's files lie: in a folder, or under a URL. Either way a write is atomic and durable."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from contdefl.errors import InputError, StoreError
from contdefl.problem.names import printable

Location = str | os.PathLike[str]
PARTIAL = ".partial"  # ends the name of a file that is still being written


class Folder:
    def __init__(self, path: Path, label: str) -> None:
        self.path = path
        self.label = label  # what messages call it
        self.address = str(path)  # the same for every way to spell it

    def read(self, key: str) -> bytes | None:
        with _reporting("read", self.label, OSError), suppress(FileNotFoundError, NotADirectoryError):
            return (self.path / key).read_bytes()
        return None

    def write(self, key: str, data: bytes) -> None:
        target = self.path / key
        partial = target.with_name(target.name + PARTIAL)
        with _reporting("write to", self.label, OSError):
            make_folder(target.parent)
            try:
                with partial.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)
            sync_folder(target.parent)

    def delete(self, key: str) -> None:
        with _reporting("write to", self.label, OSError):
            (self.path / key).unlink(missing_ok=True)

    def version(self, key: str) -> str | bytes | None:
        """Something that changes whenever the file does; None if there is no such file."""
        return self.read(key)

    def names(self) -> list[str]:
        """What lies at the top. A plain file counts as holding itself."""
        with _reporting("read", self.label, OSError):
            if self.path.is_dir():
                return os.listdir(self.path)
            return [self.path.name] if self.path.exists() else []


class Remote:
    def __init__(self, url: str) -> None:
        from fsspec.core import url_to_fs

        self.label = printable(url)
        self.address = url.rstrip("/")
        self.is_s3 = url.startswith(("s3://", "s3a://"))
        try:
            self.files, root = url_to_fs(self.address, use_listings_cache=False, skip_instance_cache=True)
        except (ImportError, ValueError) as error:
            cure = " Run: pip install 'contdefl[s3]'" if self.is_s3 else ""
            raise InputError(f"Cannot use the URL {self.label}: {error}.{cure}") from None
        self.root = root.rstrip("/")

    def read(self, key: str) -> bytes | None:
        with _reporting("read", self.label, Exception), suppress(FileNotFoundError):
            return self.files.cat_file(f"{self.root}/{key}")
        return None

    def write(self, key: str, data: bytes, **conditions: Any) -> None:
        path = f"{self.root}/{key}"
        with _reporting("write to", self.label, Exception):
            if self.is_s3:
                self.files.pipe_file(path, data, **conditions)
            else:  # it may have real folders, and writes that can be seen half done
                self.files.makedirs(path.rpartition("/")[0], exist_ok=True)
                self.files.pipe_file(path + PARTIAL, data)
                self.files.mv(path + PARTIAL, path)

    def delete(self, key: str) -> None:
        with _reporting("write to", self.label, Exception), suppress(FileNotFoundError):
            self.files.rm_file(f"{self.root}/{key}")

    def version(self, key: str) -> str | bytes | None:
        if not self.is_s3:
            return self.read(key)
        with _reporting("read", self.label, Exception), suppress(FileNotFoundError):
            return self.files.info(f"{self.root}/{key}", refresh=True)["ETag"]
        return None

    def names(self) -> list[str]:
        with _reporting("read", self.label, Exception), suppress(FileNotFoundError):
            return [
                path.rpartition("/")[2] for path in self.files.ls(self.root, detail=False) if path[-1] != "/"
            ]
        return []


Place = Folder | Remote


def place_at(location: Location) -> Place:
    text = os.fspath(location) if isinstance(location, str | os.PathLike) else None
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise InputError(f"A store is a path or a URL, such as run.zarr, not {location!r}.")
    path = text.removeprefix("file://")
    if "://" in path:
        return Remote(text)
    return Folder(Path(os.path.realpath(os.path.expanduser(path))), printable(text))


def make_folder(path: Path) -> None:
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Make the folder's list of names durable, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _reporting(action: str, label: str, caught: type[Exception]) -> Iterator[None]:
    try:
        yield
    except caught as error:
        reason = getattr(error, "strerror", None) or error
        raise StoreError(f"Cannot {action} the store {label}: {reason}.") from error

"""Where a store's files lie: in a folder, or under a URL. Either way a write is atomic."""

import os
import shlex
import shutil
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from typing import Any, NoReturn

from contdefl.errors import InputError, StoreError
from contdefl.problem.names import printable

Location = str | os.PathLike[str]
PARTIAL = ".partial"  # ends the name of a file that is still being written
GOOGLE_SECONDS = 1.1  # Google Cloud Storage allows one write a second to one object
_RENAME_TRIES = 100


class Folder:
    def __init__(self, path: Path, label: str) -> None:
        self.path = path
        self.label = label  # what messages call it
        self.address = str(path)  # the same for every way to spell it
        self._unsettled: set[str] = set()

    def read(self, key: str) -> bytes | None:
        with _reporting("read", self.label, OSError), suppress(FileNotFoundError, NotADirectoryError):
            return (self.path / key).read_bytes()
        return None

    def write(self, key: str, *parts: Any) -> None:
        """The parts are bytes or arrays of them. The file's name is durable only after `settle`."""
        target = f"{self.path}/{key}"
        partial, folder = target + PARTIAL, os.path.dirname(target)
        with _reporting("write to", self.label, OSError):
            if folder not in self._unsettled:
                make_folder(Path(folder))
            try:
                with open(partial, "wb") as file:
                    file.writelines(parts)
                    file.flush()
                    os.fsync(file.fileno())
                _replace(partial, target)
            except BaseException:
                Path(partial).unlink(missing_ok=True)
                raise
        self._unsettled.add(folder)

    def settle(self) -> None:
        while self._unsettled:
            sync_folder(Path(self._unsettled.pop()))

    def delete(self, key: str) -> None:
        with _reporting("write to", self.label, OSError):
            (self.path / key).unlink(missing_ok=True)

    def delete_folder(self, key: str) -> None:
        """Of a link to one, only the link."""
        with _reporting("write to", self.label, OSError):
            path = self.path / key
            (shutil.rmtree if path.is_dir() and not path.is_symlink() else os.unlink)(path)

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
        self._is_google, self._written_at = url.startswith(("gs://", "gcs://")), dict[str, float]()
        try:
            self.files, root = url_to_fs(self.address, use_listings_cache=False, skip_instance_cache=True)
        except (ImportError, ValueError) as error:
            cure = " Run: pip install s3fs" if self.is_s3 else ""
            raise InputError(f"Cannot use the URL {self.label}: {error}.{cure}") from None
        self.root = root.rstrip("/")

    def read(self, key: str) -> bytes | None:
        with _reporting("read", self.label, Exception), suppress(FileNotFoundError):
            return self.files.cat_file(f"{self.root}/{key}")
        return None

    def write(self, key: str, *parts: Any, **conditions: Any) -> None:
        path, data = f"{self.root}/{key}", b"".join(parts)
        with _reporting("write to", self.label, Exception):
            if self.is_s3:
                self.files.pipe_file(path, data, **conditions)
            elif self._is_google:
                time.sleep(max(self._written_at.get(key, -inf) + GOOGLE_SECONDS - time.monotonic(), 0))
                self.files.pipe_file(path, data)
                self._written_at[key] = time.monotonic()
            else:  # it may have real folders, and writes that can be seen half done
                self.files.makedirs(path.rpartition("/")[0], exist_ok=True)
                self.files.pipe_file(path + PARTIAL, data)
                self.files.mv(path + PARTIAL, path)

    def delete(self, key: str) -> None:
        with _reporting("write to", self.label, Exception), suppress(FileNotFoundError):
            self.files.rm_file(f"{self.root}/{key}")

    def delete_folder(self, key: str) -> None:
        with _reporting("write to", self.label, Exception), suppress(FileNotFoundError):
            self.files.rm(f"{self.root}/{key}", recursive=True)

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


class Archive:
    """A store that has been zipped, with or without its folder. It can only be read."""

    def __init__(self, path: Path, label: str) -> None:
        self.label, self.address = label, str(path)
        with _reporting("read", label, Exception):
            self._zip = zipfile.ZipFile(path)
        roots = [name for name in self._zip.namelist() if name.rpartition("/")[2] == "zarr.json"]
        self._root = min(roots, key=len, default="").removesuffix("zarr.json")

    def read(self, key: str) -> bytes | None:
        with _reporting("read", self.label, Exception), suppress(KeyError):
            return self._zip.read(self._root + key)
        return None

    version = read

    def refuse(self, *change: Any) -> NoReturn:
        raise InputError(
            f"{self.label} is a zip file, which can only be read. Unpack it, and give its folder."
        )

    write = delete = delete_folder = refuse

    def names(self) -> list[str]:
        return list({name.removeprefix(self._root).partition("/")[0] for name in self._zip.namelist()})


Place = Folder | Remote | Archive


def place_at(location: Location) -> Place:
    text = os.fspath(location) if isinstance(location, str | os.PathLike) else None
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise InputError(f"A store is a path or a URL, such as run.zarr, not {location!r}.")
    if "://" in text.removeprefix("file://"):
        return Remote(text)
    path = Path(os.path.realpath(os.path.expanduser(_path_in(text))))
    is_zipped = os.path.isfile(path) and zipfile.is_zipfile(path)
    return (Archive if is_zipped else Folder)(path, printable(text))


def command_for(name: str, place: Place) -> str:
    """As a user would type it."""
    return f"contdefl {name} {shlex.quote(place.label)}"


def _path_in(text: str) -> str:
    """Version 0.1.0 took a URL's escapes for part of the name, and what it has stored so is still found."""
    literal = text.removeprefix("file://")
    if literal == text or ("%" in literal and os.path.exists(literal)):
        return literal
    from urllib.request import url2pathname

    return url2pathname(literal.removeprefix("localhost") if literal.startswith("localhost/") else literal)


def _replace(source: str, target: str) -> None:
    """Windows refuses while a reader has the target open, which is only for a moment."""
    for _ in range(_RENAME_TRIES):
        with suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(0.05)
    os.replace(source, target)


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

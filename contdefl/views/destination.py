"""The file that a command writes: checked before the work, and replaced only by a whole new one."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from contdefl.errors import InputError, RunError
from contdefl.problem.names import printable

PICTURES = (".png", ".svg", ".pdf")
PAGES = (".html", ".htm")


class Destination:
    """A path that ends in one of `suffixes`, can be written, and lies outside `store`."""

    def __init__(self, path: str, suffixes: Sequence[str], store: str | None = None) -> None:
        self._label = printable(path)
        self.suffix = Path(path).suffix.lower()
        example = f"result{suffixes[0]}"
        if not path.strip() or "\0" in path or "://" in path:
            raise InputError(f"Cannot write to `{self._label}`. Give a local file, such as {example}.")
        given = os.path.expanduser(path)
        self._is_stream = os.path.exists(given) and not (os.path.isfile(given) or os.path.isdir(given))
        self._path = Path(given if self._is_stream else os.path.realpath(given))

        if store and self._path.is_relative_to(_local_path(store)):
            raise InputError(f"{self._label} would be written into the store. Give a file outside it.")
        if os.path.isdir(self._path) or path.endswith(("/", os.sep)):
            raise InputError(f"{self._label} is a folder. Give a file, such as {example}.")
        if self.suffix not in suffixes:
            endings = " or ".join(filter(None, suffixes))
            raise InputError(f"Cannot write this format: the name {self._label} must end in {endings}.")
        if not self._is_stream:
            self._check_writable()

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        try:
            with self._path.open("wb") if self._is_stream else self._replacement() as file:
                yield file
        except BrokenPipeError:
            raise
        except OSError as error:
            raise RunError(f"Cannot write {self._label}: {error.strerror or error}.") from error

    @contextmanager
    def _replacement(self) -> Iterator[BinaryIO]:
        partial = self._partial()
        try:
            with partial.open("xb") as file:
                yield file
            if self._path.exists():
                shutil.copymode(self._path, partial)
            partial.replace(self._path)
        finally:
            partial.unlink(missing_ok=True)

    def _check_writable(self) -> None:
        if not os.path.isdir(self._path.parent):
            raise InputError(f"Cannot write {self._label}: its folder does not exist. Create it first.")
        try:
            if self._path.exists():
                self._path.open("ab").close()
            partial = self._partial()
            partial.touch(exist_ok=False)
            partial.unlink()
        except OSError as error:
            raise InputError(f"Cannot write {self._label}: {error.strerror}. Give another path.") from None

    def _partial(self) -> Path:
        return self._path.with_name(f".contdefl-{secrets.token_hex(4)}.partial")


def _local_path(store: str) -> str:
    return os.path.realpath(os.path.expanduser(store.removeprefix("file://").replace("\0", "")))

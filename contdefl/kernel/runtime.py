"""The compiled loops of this process. Numba is imported when the first of them is called."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from contdefl.kernel.cache import VARIABLE, cache_folder
from contdefl.kernel.equations import Equations

_MANIFEST = "manifest"  # written last, so a folder that has it is whole
_loops: dict[Callable[..., Any], Callable[..., Any]] = {}
_loading = threading.Lock()


def run(loop: Callable[..., Any], system: Equations, *arguments: Any) -> Any:
    """Calls one of the loops of `roots`, compiled. Arrays must be writable and in C order."""
    if not _loops:
        load(system)
    return _loops.get(loop, loop)(system, *arguments)


def is_ready() -> bool:
    """Whether a first call would not have to compile."""
    return (
        bool(_loops)
        or _is_disabled()
        or ((folder := cache_folder()) is not None and (folder / _MANIFEST).exists())
    )


def load(system: Equations) -> None:
    """From the cache, or by compiling.

    Of several processes that share a cache, one compiles and the others wait.
    """
    with _loading, _without_collections():
        if _loops or _is_disabled():
            return
        from filelock import FileLock

        from contdefl.kernel.compiler import Compiler

        compiler, folder = Compiler(), cache_folder()
        if folder:
            with suppress(OSError), FileLock(folder / "lock"):
                compiler.folder = folder
                if not _from_cache(compiler, folder):
                    _announce(f"It is kept in {folder.parent}.")
                    loops, manifest = compiler.compile(system)
                    _loops.update(loops)
                    (folder / f"{_MANIFEST}.partial").write_bytes(manifest)
                    (folder / f"{_MANIFEST}.partial").replace(folder / _MANIFEST)
        if not _loops:
            _announce(f"It cannot be kept: set {VARIABLE} to a folder of your own that has room.")
            compiler.folder = None
            _loops.update(compiler.compile(system)[0])


def _from_cache(compiler: Any, folder: Path) -> bool:
    """A cache that is unfinished or damaged is emptied."""
    try:
        _loops.update(compiler.load((folder / _MANIFEST).read_bytes()))
    except Exception:  # unpickling a damaged file can raise anything
        for path in (folder / _MANIFEST, *folder.rglob("*.nb[ic]")):
            path.unlink(missing_ok=True)
    return bool(_loops)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Numba makes millions of objects that live on, and looking through them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _is_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"


def _announce(where: str) -> None:
    print(
        f"Compiling the solver's kernel, which takes about a minute. {where}",
        file=sys.stderr,
        flush=True,
    )

"""Where the compiled kernel is kept.

Numba would notice an edit only in a function's own file, and takes no lock. So the folder is named by a hash
of all that the code depends on. Its files are pickles, so it must not be open to other users.
"""

import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_dir

VARIABLE = "CONTDEFL_CACHE"
_PACKAGE = Path(__file__).parents[1]


@cache
def cache_folder() -> Path | None:
    """The first candidate that can be written and is private; None if there is none."""
    for root in _candidates():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_private(root):
                folder = root / f"kernel-{_fingerprint()}"
                folder.mkdir(mode=0o700, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


def _candidates() -> Iterator[Path]:
    for variable in (VARIABLE, "NUMBA_CACHE_DIR"):
        if chosen := os.environ.get(variable):
            yield Path(chosen).expanduser()
    yield Path(user_cache_dir("contdefl"))
    yield Path(tempfile.gettempdir()) / f"contdefl-{os.getuid() if os.name == 'posix' else 'cache'}"


def _is_private(folder: Path) -> bool:
    status = folder.stat()
    return os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o002)


def _fingerprint() -> str:
    import llvmlite.binding as llvm

    digest = hashlib.sha256()
    for source in sorted(path for folder in ("kernel", "roots") for path in (_PACKAGE / folder).glob("*.py")):
        digest.update(source.read_bytes() + str(source.stat().st_mtime).encode())
    settings = sorted(
        item for item in os.environ.items() if item[0].startswith("NUMBA_") and "THREADS" not in item[0]
    )
    machine = platform.machine(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    digest.update(repr((str(_PACKAGE), sys.version, version("numba"), machine, settings)).encode())
    return digest.hexdigest()[:16]

"""How a command starts and ends."""

import gc
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from contdefl.errors import FAILED, ContdeflError, InputWarning, exit_status

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # imports make a million that live on, and little garbage


def run_command(command: Callable[[], object]) -> None:
    # The matrices are small: more BLAS threads only slow the start and fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    warnings.formatwarning = partial(_plainly, warnings.formatwarning)
    try:
        command()
    except ContdeflError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(exit_status(error))
    except MemoryError:
        print(
            "Error: The memory ran out. Give this process more; a store keeps its last commit.",
            file=sys.stderr,
        )
        sys.exit(FAILED)
    except KeyboardInterrupt as interrupt:
        sys.exit(exit_status(interrupt))
    finally:
        gc.freeze()  # or Python would look through them all once more on its way out


def _plainly(usual: Callable[..., str], message: Any, category: type, *place: Any, **more: Any) -> str:
    return f"Warning: {message}\n" if category is InputWarning else usual(message, category, *place, **more)

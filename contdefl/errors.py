"""The errors and warnings that users see. Each message names the cause and the cure."""

import sys
import warnings

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # the command line's exit statuses


class ContdeflError(Exception):
    """The base of every error that contdefl raises on purpose."""


class InputError(ContdeflError, ValueError):
    """A `ValueError`: a problem, grid, option or path is wrong. The command line exits with status 2."""


class StoreError(ContdeflError):
    """A store is damaged, locked, too new or cannot be written. The command line exits with status 1."""


class RunError(ContdeflError):
    """A computation could not be finished. The command line exits with status 1."""


class InputWarning(UserWarning):
    """Input is taken, though something else may have been meant."""


def warn_of_input(message: str) -> None:
    """At the line of the caller's own code."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("contdefl."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def exit_status(reason: BaseException) -> int:
    if isinstance(reason, KeyboardInterrupt):
        return INTERRUPTED
    return BAD_INPUT if isinstance(reason, InputError) else FAILED

"""Ctrl-C, SIGTERM and a closed terminal, all as KeyboardInterrupt."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Interrupts:
    """While entered, handles those of the signals that the program has neither ignored nor taken over."""

    def __init__(self) -> None:
        self._deferring = False
        self._received = False

    def __enter__(self) -> "Interrupts":
        in_main_thread = threading.current_thread() is threading.main_thread()
        self._replaced = {
            number: signal.signal(number, self._handle)
            for number in _SIGNALS
            if in_main_thread and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler)
        }
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Let the block finish first. A second signal does not wait."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        if self._received:
            raise KeyboardInterrupt

    def ask(self) -> None:
        """As if a signal had come, from any thread. It takes effect at the end of a deferred block."""
        self._received = True

    def _handle(self, *details: object) -> None:
        waits = self._deferring and not self._received
        self._received = True
        if not waits:
            raise KeyboardInterrupt

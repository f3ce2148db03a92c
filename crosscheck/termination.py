"""Tidying up when the process is told to end, as by `kill` or by the closing of its terminal."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def on_termination(tidy: Callable[[], object]) -> Iterator[None]:
    """If SIGTERM comes within the block, call `tidy` before the signal ends the process.

    No exception is raised, since one could be swallowed. A program's own handler is left in place.
    """

    def tidy_and_end(number: int, frame: object) -> None:
        try:
            tidy()
        finally:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    taken = []
    if threading.current_thread() is threading.main_thread():
        taken = [each for each in SIGNALS if signal.getsignal(each) == signal.SIG_DFL]
    try:
        for each in taken:
            signal.signal(each, tidy_and_end)
        yield
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)

"""Keeping what a compiled library prints out of our standard output, which may have to be JSON."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

STDOUT = 1  # its file descriptor


@contextmanager
def c_output_discarded() -> Iterator[None]:
    """Discard what C code prints within the block. Replacing `sys.stdout` would not reach it."""
    try:
        original = os.dup(STDOUT)
    except OSError:  # It is closed, so there is nothing to spoil.
        yield
        return
    try:
        flush_c_buffers()
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), STDOUT)
        yield
    finally:
        flush_c_buffers()  # Otherwise the text would come out later, when the process ends.
        os.dup2(original, STDOUT)
        os.close(original)


def flush_c_buffers() -> None:
    with suppress(OSError, AttributeError):
        c_library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
        c_library.fflush(None)

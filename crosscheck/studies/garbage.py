"""Keeping the garbage collector out of a stretch of work."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def garbage_collection_paused(wanted: bool = True) -> Iterator[None]:
    if was_on := wanted and gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()

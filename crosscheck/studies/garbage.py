"""Keeping the garbage collector out of a stretch of work."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def garbage_collection_paused(pause: bool = True) -> Iterator[None]:
    """Turn the collector off for a block, and leave it afterwards as it was found."""
    must_restore = pause and gc.isenabled()
    if must_restore:
        gc.disable()
    try:
        yield
    finally:
        if must_restore:
            gc.enable()

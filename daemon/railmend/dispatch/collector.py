"""Keeps Python's cycle collector from stalling answers.

A loaded timetable is millions of objects that never become garbage. One full pass over them takes longer than a repair.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_OBJECTS = 50_000


@contextmanager
def loading_for_good() -> Iterator[None]:
    """Collect nothing during the block, and afterwards leave what exists by then out of every collection."""
    gc.disable()
    try:
        yield
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
    finally:
        gc.enable()

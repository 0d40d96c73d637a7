"""Which events go together, and when they are sent."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from railmend_protocol import Event, parse_time
from railmend_protocol.limits import MAX_BATCH

Batch = Sequence[Event]


def batches(events: Iterable[Event]) -> list[Batch]:
    """Neighbours that state the same `at` form a batch. The order stays, since reports do arrive out of order."""
    found: list[list[Event]] = []
    for event in events:
        if found and event.at is not None and event.at == found[-1][0].at and len(found[-1]) < MAX_BATCH:
            found[-1].append(event)
        else:
            found.append([event])
    return list(found)


def paced(
    waiting: Iterable[Batch],
    speed: float | None,
    now: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[Batch]:
    """Each batch once it is due, if the day runs `speed` times as fast as real time; with None, at once.

    Times count from the first batch, so a slow answer does not delay the whole rest of the day.
    """
    origin: float | None = None
    for batch in waiting:
        if speed is not None and batch[0].at is not None:
            offset = parse_time(batch[0].at) / speed
            origin = now() - offset if origin is None else origin
            if (remaining := origin + offset - now()) > 0:
                sleep(remaining)
        yield batch

"""A limit on how fast one caller may ask."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable

from railmend_protocol import RefusedError

BURST_SECONDS = 5
_CALLERS_KEPT = 10_000


class RateLimit:
    """A token bucket for each caller, which holds `BURST_SECONDS` of requests."""

    def __init__(self, per_second: int, now: Callable[[], float] = time.monotonic) -> None:
        self._rate, self._now = per_second, now
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def admit(self, caller: Hashable) -> None:
        now, full = self._now(), self._rate * BURST_SECONDS
        left, then = self._buckets.pop(caller, (full, now))
        left = min(full, left + (now - then) * self._rate)
        self._buckets[caller] = (left - (left >= 1), now)
        if len(self._buckets) > _CALLERS_KEPT:
            self._buckets.popitem(last=False)
        if left < 1:
            raise RefusedError("too_many", f"more than the limit of {self._rate} requests a second; slow down")

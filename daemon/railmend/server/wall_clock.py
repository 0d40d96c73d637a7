"""Real time as a time of the service day."""

import time
from collections.abc import Callable, Iterable
from datetime import date, datetime, tzinfo

from railmend.errors import InputError
from railmend_protocol import Event, format_time, parse_time
from railmend_protocol.limits import MAX_SECONDS

SKEW_SECONDS = 60
"""How far ahead of this host's clock a sender's may be."""


class WallClock:
    """Seconds that have passed since twelve hours before noon of the service date.

    That is midnight, except on the day of a daylight-saving change. Counted so, as GTFS does, the clock never jumps or
    repeats, a running time stays a real duration, and from the change on the day's times read as the wall's do.
    `zone` is by default this host's, and `service_date` today's there.
    """

    def __init__(self, service_date: date | None, zone: tzinfo | None, now: Callable[[], float] = time.time) -> None:
        self.date = service_date or datetime.fromtimestamp(now(), zone).date()
        self._now = now
        if abs(self.date - datetime.fromtimestamp(now(), zone).date()).days >= MAX_SECONDS // 86400:
            raise InputError(f"the service date {self.date} is {MAX_SECONDS // 86400} days or more from today")
        self._origin = datetime(self.date.year, self.date.month, self.date.day, 12, tzinfo=zone).timestamp() - 43200

    def now(self) -> int:
        """0 until the service day begins."""
        return min(max(int(self._now() - self._origin), 0), MAX_SECONDS)

    def refuse_future(self, events: Iterable[Event]) -> None:
        """The clock never goes back, so one mistyped `at` would make history of trains that have yet to run."""
        now = self.now()
        for number, event in enumerate(events, 1):
            if event.at is not None and parse_time(event.at) > now + SKEW_SECONDS:
                raise InputError(
                    f"event {number} ({event.type}): field 'at': {event.at} is ahead of the wall clock, "
                    f"{format_time(now)}"
                )

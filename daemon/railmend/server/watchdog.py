"""Tells systemd how the daemon is doing."""

import asyncio
import math
from collections.abc import Callable

import structlog

from railmend.server.systemd import Systemd
from railmend_protocol import Status

log = structlog.get_logger()

_REPORT_SECONDS = 1.0


async def supervise(systemd: Systemd, status: Callable[[], Status], trouble: Callable[[], str | None]) -> None:
    """Report readiness, then keep the status line fresh and the watchdog fed for as long as there is no `trouble`.

    It runs on the loop that serves requests, so a stuck loop starves the watchdog just as a stuck dispatcher does.
    """
    line, known = _summary(status()), None
    systemd.notify(READY=1, STATUS=line)
    while True:
        found = trouble()
        if found and found != known:
            log.error("unhealthy", reason=found)
        if not found and systemd.watchdog_seconds:
            systemd.notify(WATCHDOG=1)
        known, latest = found, f"Unhealthy: {found}" if found else _summary(status())
        if latest != line:
            line = latest
            systemd.notify(STATUS=line)
        await asyncio.sleep(min(_REPORT_SECONDS, (systemd.watchdog_seconds or math.inf) / 3))


def _summary(status: Status) -> str:
    return f"Version {status.version} at {status.clock}: {status.status}, cost {status.cost}, {status.events} events"

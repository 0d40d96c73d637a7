"""A dispatcher with a real worker on `support.small.crossing`, and events for it."""

import asyncio
import os
import signal
import tempfile
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import cache
from pathlib import Path

from railmend.dispatch.dispatcher import Dispatcher
from railmend.formats import load_timetable
from railmend_protocol import parse_event
from support.daemon import PATIENCE
from support.small import save_crossing


@cache
def crossing_file():
    """The crossing as a `TimetableFile`, and its optimal plan."""
    with tempfile.TemporaryDirectory() as folder:
        timetable, plan = save_crossing(Path(folder))
        source = load_timetable(timetable)
        return source, source.load_plan(plan)


@asynccontextmanager
async def dispatching(source=None, published=None, state=None, **options):
    """The default budget is ample, so that every answer is proven however busy the machine is."""
    if source is None:
        source, published = crossing_file()
    dispatcher = await Dispatcher.open(source, published, state, PATIENCE, **options)
    try:
        yield dispatcher
    finally:
        await dispatcher.close()


@contextmanager
def frozen_worker(dispatcher):
    """Stops the worker's process, which makes a search last for as long as a test needs."""
    pid = dispatcher.status().solver.pid
    os.kill(pid, signal.SIGSTOP)
    try:
        yield pid
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def event(kind, **fields):
    return parse_event({"type": kind, **{name.rstrip("_"): value for name, value in fields.items()}})


def late(train="1", seconds=60, marker="W", **fields):
    return event("delay", train=train, marker=marker, seconds=seconds, **fields)


def half_hour_late(**fields):
    """Train 1 starts 30 minutes late. That costs 58 if train 2 goes first, and far more if it waits in the loop."""
    return late("1", 1800, point="entry", **fields)


def extra(name="X", start="09:00", route="east", **fields):
    requirements = [
        {"sequence_number": 1, "section_marker": "W", "entry_earliest": start},
        {"sequence_number": 2, "section_marker": "E"},
    ]
    return event(
        "add_train", service_intention={"id": name, "route": route, "section_requirements": requirements}, **fields
    )


def contradiction():
    """Two orders that cannot both be obeyed."""
    return [
        event("order", id="one-way", first="1", second="2", resource="WM"),
        event("order", id="other-way", first="2", second="1", resource="WM"),
    ]

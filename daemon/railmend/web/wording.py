"""An event in one short sentence, for the list beside the diagram."""

from typing import assert_never

from railmend.explain.wording import listing
from railmend_protocol import format_duration
from railmend_protocol.events import AddTrain, Block, Cancel, Clear, Clock, Delay, DropConnection, Event, Order, Slow


def event_text(event: Event) -> str:
    match event:
        case Delay():
            verb = "leaves" if event.point == "exit" else "reaches"
            return f"{event.train} {verb} {event.marker or 'its next point'} {_lateness(event)}"
        case Block():
            return f"{listing(event.resources)} closed {_window(event)}"
        case Slow():
            return f"{listing(event.resources)} slow, {event.percent} %, {_window(event)}"
        case Cancel():
            return f"{event.train} ends at {event.marker}" if event.marker else f"{event.train} is cancelled"
        case DropConnection():
            return f"{event.onto} does not wait for {event.train}"
        case AddTrain():
            return f"Extra train {event.service_intention.get('id', '')}".rstrip()
        case Order():
            return f"{event.first} goes before {event.second} on {event.resource}"
        case Clear():
            return f"{event.event} is withdrawn"
        case Clock():
            return "The clock moves"
        case _:
            assert_never(event)


def _lateness(delay: Delay) -> str:
    if delay.until is not None:
        return f"not before {_short(delay.until)}"
    if not delay.seconds:
        return "on time"
    return f"{format_duration(delay.seconds)} late" if delay.seconds > 0 else f"{format_duration(-delay.seconds)} early"


def _window(event: Block | Slow) -> str:
    return f"{f'from {_short(event.start)} ' if event.start else ''}until {_short(event.until)}"


def _short(time: str) -> str:
    return time.removesuffix(":00")

"""What each type of event asks of a plan. A new type needs a case in `understand`, and a function beside these."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, assert_never

from msgspec import structs

import railmend_protocol as wire
from railmend.dispatch.amendments import Amendment, Cancellation, DroppedConnection, ExtraTrain
from railmend.errors import InputError, UnknownNameError
from railmend.formats import TimetableFile
from railmend.model import MAX_TIME, Closure, Hold, Order, Plan, SlowOrder, Timetable, Train
from railmend_protocol import Event, format_time, parse_time


class Withdrawal(NamedTuple):
    event: str
    withdrawn: str


Effect = Hold | Closure | SlowOrder | Order | Amendment | Withdrawal


@dataclass(frozen=True)
class Context:
    """The moment at which an event arrives.

    `roster` has every train that may be named, cancelled or not, with all its stops and connections. `published` has
    the runs that delays are counted from, and `plan` is in force. `clock` has already been moved by the event.
    """

    source: TimetableFile
    roster: Timetable
    published: Plan
    plan: Plan
    clock: int
    entered: Mapping[str, object]

    def train(self, name: str, field: str = "train") -> Train:
        if name not in self.roster.trains:
            raise UnknownNameError.among("train", name, self.roster.trains, f"field {field!r}")
        return self.roster.trains[name]

    def resource(self, name: str, field: str) -> str:
        if name not in self.roster.resources:
            raise UnknownNameError.among("resource", name, self.roster.resources, f"field {field!r}")
        return name


def made_definite(event: Event, context: Context) -> Event:
    """The event without what depends on the plan in force, so that it means the same whenever it is read again."""
    if not isinstance(event, wire.Delay):
        return event
    train = context.train(event.train)
    if event.marker is None:
        event = structs.replace(event, marker=_marker_ahead(event, train, context))
    if event.until is None and train.id not in context.source.timetable.trains:
        return structs.replace(event, seconds=None, until=format_time(_hold("", event, context).time))
    return event


def understand(name: str, event: Event, context: Context) -> Effect | None:
    """The effect of the definite event called `name`, if it has one beyond moving the clock."""
    match event:
        case wire.Delay():
            return _hold(name, event, context)
        case wire.Block():
            window = _window(event, context)
            return window and Closure(name, *window)
        case wire.Slow():
            window = _window(event, context)
            return window and _within_range(SlowOrder(name, *window, event.percent), context)
        case wire.Cancel():
            train = context.train(event.train)
            return Cancellation(name, train, None if event.marker is None else replace(train, ends_at=event.marker))
        case wire.DropConnection():
            return _dropped_connection(name, event, context)
        case wire.AddTrain():
            train, connections = context.source.extra_train(event.service_intention, event.route, context.roster)
            return ExtraTrain(name, train, tuple(connections))
        case wire.Order():
            first, second = context.train(event.first, "first"), context.train(event.second, "second")
            return Order(name, first.id, second.id, context.resource(event.resource, "resource"))
        case wire.Clear():
            if event.event not in context.entered:
                raise UnknownNameError.among("event", event.event, context.entered, "field 'event'")
            return Withdrawal(name, event.event)
        case wire.Clock():
            return None
        case _:
            assert_never(event)


def _hold(name: str, delay: wire.Delay, context: Context) -> Hold:
    train, marker = context.train(delay.train), delay.marker or ""
    if marker not in train.requirements:
        raise UnknownNameError.among("marker", marker, train.requirements, f"train {train.id!r}")
    if delay.seconds is None:
        return Hold(name, train.id, marker, delay.point, parse_time(delay.until))
    run = context.published.get(train.id)
    published = run and run.time_at(train, marker, delay.point)
    if published is None:
        raise InputError(f"train {train.id!r} has no published time at {marker!r} to count from; give 'until' instead")
    if published + delay.seconds > MAX_TIME:
        raise InputError(f"field 'seconds': the delay ends after {format_time(MAX_TIME)}, the latest time there is")
    return Hold(name, train.id, marker, delay.point, max(0, published + delay.seconds))


def _marker_ahead(delay: wire.Delay, train: Train, context: Context) -> str:
    run = context.plan.get(train.id)
    since = context.clock
    if run is None:  # A cancelled train has passed nothing.
        run, since = context.published.get(train.id), 0
    if run is None:
        raise InputError(f"train {train.id!r} has not been planned yet, so the field 'marker' is needed")
    steps = zip(run.sections, run.times[delay.point == "exit" :], strict=False)
    ahead = [each.marker for section, time in steps if time >= since for each in train.applying.get(section, ())]
    if not ahead:
        raise InputError(
            f"train {train.id!r} has no {delay.point} ahead of it at {format_time(context.clock)}, and its run ends at "
            f"{format_time(run.times[-1])}; to correct its past, give the field 'marker'"
        )
    if delay.seconds is None or (published := context.published.get(train.id)) is None:
        return ahead[0]
    # On a diversion, the train passes optional markers that have no published time to count from.
    return next((marker for marker in ahead if published.step_at(train, marker) is not None), ahead[0])


def _window(event: wire.Block | wire.Slow, context: Context) -> tuple[frozenset[str], int, int] | None:
    """The resources, start and end, unless it is all over by the clock."""
    resources = frozenset(context.resource(name, "resources") for name in event.resources)
    stated, until = parse_time(event.start or event.at), parse_time(event.until)
    if until <= stated:
        raise InputError(
            f"field 'until': {event.until} is not after the time of the report, {event.at}; "
            "times pass midnight as 24:10"
        )
    start = max(stated, context.clock)
    return (resources, start, until) if start < until else None


def _within_range(order: SlowOrder, context: Context) -> SlowOrder:
    for route in {train.route for train in context.roster.trains.values()}:
        slowed = {index for resource in route.using.keys() & order.resources for index in route.using[resource]}
        if order.running(sum(route.sections[index].running for index in slowed)) > MAX_TIME:
            raise InputError(f"field 'percent': route {route.id!r} would take more than {MAX_TIME // 3600} hours")
    return order


def _dropped_connection(name: str, event: wire.DropConnection, context: Context) -> DroppedConnection:
    giver, taker = context.train(event.train).id, context.train(event.onto, "onto").id
    pairs = {(connection.train, connection.onto) for connection in context.roster.connections}
    if (giver, taker) not in pairs:
        hint = "; there is one the other way round" if (taker, giver) in pairs else ""
        raise UnknownNameError(f"there is no connection from train {giver!r} onto {taker!r}{hint}")
    return DroppedConnection(name, giver, taker)

"""Says why a batch is impossible: the solver's minimal conflict, in a dispatcher's words."""

from collections.abc import Iterator, Sequence

from railmend.explain.record import Record
from railmend.explain.wording import event_name, listing, place
from railmend.model import Problem
from railmend.solver.result import Reason
from railmend_protocol import Event, format_duration, format_time
from railmend_protocol.views import Demand


def describe(
    problem: Problem, conflict: Sequence[Reason], events: Sequence[Event] = (), batch: Sequence[Event] = ()
) -> tuple[str, list[Demand]]:
    """The refusal's message and its demands. `events` is the day's history, and ends with the refused `batch`."""
    record = Record(problem.situation, {}, events)
    demands = []
    for reason in conflict:
        origins = dict(_origins(reason, record, batch))
        demands.append(
            Demand(
                kind=reason.kind,
                train=reason.train,
                text=_words(reason, problem) + (f" ({', '.join(origins.values())})" if origins else ""),
                event=reason.event,
                marker=reason.marker,
                other=reason.other,
                time=_time(reason, problem),
                brought_by=tuple(filter(None, origins)),
            )
        )
    # One event can bind several trains, and reads the same for some of them.
    texts = list(dict.fromkeys(demand.text for demand in demands))
    if len(texts) < 2:
        return f"no plan can meet {'this: ' + texts[0] if texts else 'all the rules of the timetable'}", demands
    return f"no plan can meet all of these: {'; '.join(texts)}", demands


def _time(reason: Reason, problem: Problem) -> str | None:
    time = problem.situation.clock if reason.kind == "past" else reason.time
    return None if time is None else format_time(time)


def _words(reason: Reason, problem: Problem) -> str:
    match reason.kind:
        case "event":
            return _event(reason, problem)
        case "past":
            return _past(reason.train, problem)
        case "latest":
            return f"{reason.train} must pass {reason.marker} by {_time(reason, problem)}"
        case "connection":
            return _connection(reason, problem)
        case "track":
            return f"{reason.train} and {reason.other} cannot be on one track at once"


def _event(reason: Reason, problem: Problem) -> str:
    situation, event, train = problem.situation, reason.event, reason.train
    for hold in situation.holds:
        if hold.event == event:
            verb = "leave" if hold.point == "exit" else "enter"
            return f"{event_name('delay', event)}: {train} cannot {verb} {hold.marker} before {format_time(hold.time)}"
    for closure in situation.closures:
        if closure.event == event:
            return f"{event_name('block', event)}: {train} must keep off {_window(*closure[1:])}"
    for slow in situation.slow_orders:
        if slow.event == event:
            window = _window(slow.resources, slow.start, slow.until)
            return f"{event_name('slow', event)}: {train} takes {slow.percent} % of its running time on {window}"
    for order in situation.orders:
        if order.event == event:
            return f"{event_name('order', event)}: {order.first} goes before {order.second} on {order.resource}"
    return f"event {event} binds {train}"


def _window(resources: frozenset[str], start: int, until: int) -> str:
    return f"{listing(sorted(resources))} from {format_time(start)} until {format_time(until)}"


def _past(name: str, problem: Problem) -> str:
    clock, run = problem.situation.clock, problem.history.get(name)
    if run is None or run.times[0] >= clock:
        return f"{name} has not set out by {format_time(clock)}"
    train = problem.situation.timetable.trains[name]
    if run.times[-1] < clock:
        return f"{name} ended its run at {place(train, run, len(run.sections))} at {format_time(run.times[-1])}"
    step = max(step for step, time in enumerate(run.times) if time < clock)
    where = place(train, run, step + 1)
    return f"{name} has been at {where} since {format_time(run.times[step])}, and it is now {format_time(clock)}"


def _connection(reason: Reason, problem: Problem) -> str:
    for connection in problem.situation.timetable.connections:
        if (connection.train, connection.marker, connection.onto) == (reason.train, reason.marker, reason.other):
            return (
                f"{connection.onto} must wait at {connection.onto_marker} until "
                f"{format_duration(connection.seconds)} after {connection.train} reaches {connection.marker}"
            )
    return f"{reason.other} must wait for the connection from {reason.train}"


def _origins(reason: Reason, record: Record, batch: Sequence[Event]) -> Iterator[tuple[str | None, str]]:
    """The amendments of the timetable without which this demand would not arise.

    An older withdrawal is not one of them: a plan has been found since, so it only restored the usual rules.
    """
    for train in filter(None, (reason.train, reason.other)):
        if addition := record.addition(train).standing:
            yield addition.id, f"{train} is {event_name(addition.type, addition.id)}"
        standing, withdrawal = record.cancellation(train)
        if withdrawal and withdrawal in batch:
            yield withdrawal.id, f"{event_name('clear', withdrawal.id)} makes {train} run on"
        if standing and standing in batch:
            yield standing.id, f"{event_name('cancel', standing.id)} turns {train} short"
    if reason.kind == "connection" and reason.other:
        withdrawal = record.drop(reason.train, reason.other).withdrawal
        if withdrawal and withdrawal in batch:
            yield withdrawal.id, f"{event_name('clear', withdrawal.id)} restores the connection"

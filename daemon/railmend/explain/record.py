"""The day's events as causes. One that has been withdrawn still explains what it did while it was in force."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

from railmend.model import Closure, Hold, Plan, Situation, SlowOrder, Train
from railmend_protocol import Answer, Event, format_time, parse_time
from railmend_protocol import events as sent
from railmend_protocol.views import Change

_Kind = TypeVar("_Kind", bound=Event)


class Fate(NamedTuple):
    """Of the events that amend the timetable in one way: the last that stands, and the last withdrawal of one."""

    standing: Event | None
    withdrawal: Event | None


class Record:
    """Each lookup gives what the situation has in force first, then what only the events still tell of."""

    def __init__(
        self, situation: Situation, published: Plan, events: Sequence[Event], answers: Sequence[Answer] = ()
    ) -> None:
        self.situation, self.published, self._events, self._answers = situation, published, events, answers
        self._holds: dict[str, list[Hold]] = {}

    def holds(self, train: Train) -> list[Hold]:
        if train.id not in self._holds:
            self._holds[train.id] = found = [hold for hold in self.situation.holds if hold.train == train.id]
            for report in self._of(sent.Delay):
                former = report.train == train.id and report.id not in self._in_force
                if former and report.marker and (time := self._reported(report, train, report.marker)) is not None:
                    found.append(Hold(str(report.id), train.id, report.marker, report.point, time))
        return self._holds[train.id]

    def closures(self, resources: frozenset[str]) -> Iterator[Closure]:
        yield from (closure for closure in self.situation.closures if closure.resources & resources)
        for block in self._of(sent.Block):
            if block.id not in self._in_force and not resources.isdisjoint(block.resources):
                yield Closure(str(block.id), frozenset(block.resources), *_window(block))

    def slow_orders(self, resources: frozenset[str]) -> Iterator[SlowOrder]:
        yield from (order for order in self.situation.slow_orders if order.resources & resources)
        for slow in self._of(sent.Slow):
            if slow.id not in self._in_force and not resources.isdisjoint(slow.resources):
                yield SlowOrder(str(slow.id), frozenset(slow.resources), *_window(slow), slow.percent)

    def restrictions(self, resources: frozenset[str], start: int, end: int) -> list[Closure | SlowOrder]:
        """The closures and slow orders on any of the resources at some time between `start` and `end`."""
        rules: list[Closure | SlowOrder] = [*self.closures(resources), *self.slow_orders(resources)]
        return [rule for rule in rules if rule.start < end and rule.until > start]

    def order(self, first: str, second: str) -> str | None:
        """The event that put one train before the other."""
        standing = [order.event for order in self.situation.orders if (order.first, order.second) == (first, second)]
        ever = [order.id for order in self._of(sent.Order) if (order.first, order.second) == (first, second)]
        return (standing or ever or [None])[-1]

    def cancellation(self, train: str) -> Fate:
        """Of the whole run if there is one, since that overrides a short turn."""
        found = [event for event in self._of(sent.Cancel) if event.train == train]
        return self._fate(sorted(found, key=lambda event: event.marker is None))

    def addition(self, train: str) -> Fate:
        return self._fate([e for e in self._of(sent.AddTrain) if str(e.service_intention.get("id")) == train])

    def drop(self, train: str, onto: str) -> Fate:
        return self._fate([e for e in self._of(sent.DropConnection) if (e.train, e.onto) == (train, onto)])

    def time_of(self, event: Event) -> int:
        return parse_time(event.at) if event.at else self.situation.clock

    def lifting(self, event: str | None) -> sent.Clear | sent.Delay | None:
        """The withdrawal or the later report that ended an event, unless it still stands."""
        if event is None or event in self._in_force:
            return None
        if event in self._withdrawals:
            return self._withdrawals[event]
        later = iter(self._of(sent.Delay))
        if report := next((report for report in later if report.id == event), None):
            point = (report.train, report.marker, report.point)
            return next((other for other in later if (other.train, other.marker, other.point) == point), None)
        return None

    def changes_to(self, train: str) -> Iterator[tuple[int, Change]]:
        """What earlier answers said of the train, latest first, each with its version."""
        for answer in reversed(self._answers):
            yield from ((answer.version, change) for change in answer.changes if change.train == train)

    def was_clock(self, time: int) -> bool:
        """Whether some plan was made with the clock at `time`."""
        return time == self.situation.clock or format_time(time) in self._report_times

    def _of(self, kind: type[_Kind]) -> list[_Kind]:
        return self._by_kind[kind]  # type: ignore[return-value]

    def _fate(self, events: Sequence[Event]) -> Fate:
        names = {event.id for event in events}
        standing = (event for event in reversed(events) if event.id not in self._withdrawals)
        withdrawals = (clear for clear in reversed(self._of(sent.Clear)) if clear.event in names)
        return Fate(next(standing, None), next(withdrawals, None))

    def _reported(self, report: sent.Delay, train: Train, marker: str) -> int | None:
        if report.seconds is None:
            return parse_time(report.until)
        run = self.published.get(train.id)
        time = run.time_at(train, marker, report.point) if run else None
        return None if time is None else time + report.seconds

    @cached_property
    def _by_kind(self) -> dict[type, list[Event]]:
        found = defaultdict(list)
        for event in self._events:
            found[type(event)].append(event)
        return found

    @cached_property
    def _withdrawals(self) -> dict[str, sent.Clear]:
        return {clear.event: clear for clear in self._of(sent.Clear)}

    @cached_property
    def _report_times(self) -> set[str | None]:
        return {event.at for event in self._events}

    @cached_property
    def _in_force(self) -> set[str]:
        now = self.situation
        return {rule.event for rules in (now.holds, now.closures, now.slow_orders, now.orders) for rule in rules}


def _window(event: sent.Block | sent.Slow) -> tuple[int, int]:
    return max((parse_time(time) for time in (event.at, event.start) if time), default=0), parse_time(event.until)

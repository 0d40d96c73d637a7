"""Finds the direct reason for a wait, a gain or a detour: the rule that is met with no second to spare."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railmend.explain.comparison import Comparison, Detour, resources_on
from railmend.explain.record import Record
from railmend.explain.traffic import Claim, Traffic
from railmend.explain.wording import event_name, listing
from railmend.model import Closure, Connection, SlowOrder, Train
from railmend_protocol.events import Event
from railmend_protocol.times import format_time
from railmend_protocol.views import CauseKind


class Why(NamedTuple):
    """A `Cause` in the making. `moment` is that of the `other` train's run which this one depends on."""

    kind: CauseKind
    words: str
    event: str | None = None
    withdrawn: bool = False
    other: str | None = None
    resource: str | None = None
    moment: int = 0
    slow: bool = False


UNFORCED = Why("plan", "no rule forces this now; it was chosen for an earlier plan or to lower the cost")
CHOSEN = Why("plan", "chosen to lower the cost")


def by_event(event: Event | None) -> Why:
    """The plainest reason: the event says so."""
    if event is None:
        return Why("event", "by a dispatcher's decision")
    return Why("event", event_name(event.type, event.id), event.id)


class Reasons:
    """Reasons for how the plan of `now` differs from that of `then`. `connections` includes dropped ones."""

    def __init__(self, record: Record, now: Traffic, then: Traffic, connections: Sequence[Connection]) -> None:
        self._record, self._now, self._then, self._connections = record, now, then, connections

    def for_wait(self, comparison: Comparison, moment: int) -> Why:
        """Why the train does not move on sooner. It may be waiting here for something a little further on."""
        train, times = comparison.train, comparison.run.times
        for ahead in range(moment, len(times)):
            if ahead > moment and times[ahead] - times[ahead - 1] > comparison.least[ahead - 1]:
                break
            if why := self._binding(self._now, train, ahead):
                return why
            if ahead == moment and self._record.was_clock(times[moment]):
                return Why("clock", f"it had not moved on by {format_time(times[moment])}, when the plan was made")
        return UNFORCED

    def for_gain(self, comparison: Comparison) -> Why:
        """Why the train runs earlier: what held it is gone, or it has to be out of the way."""
        held = self._binding(self._then, comparison.train, comparison.matched[comparison.early[0]])
        if held and (lifted := self._lifted(held.event)):
            return lifted
        if held and held.other:
            if held.kind == "connection" and held.withdrawn:
                return Why("event", f"no longer waiting for {held.other}", held.event, other=held.other)
            return Why(held.kind, f"waiting less for {held.other}", other=held.other, resource=held.resource)
        return next(self._making_way(comparison), CHOSEN)

    def for_detour(
        self, comparison: Comparison, detour: Detour, given_up: frozenset[str], taken: frozenset[str]
    ) -> Why:
        """What stands in the old way at the time at which the train would be there, or has left the new one."""
        times = comparison.run.times
        start, end = times[detour.steps.start], times[detour.steps.stop]
        if comparison.old:
            old_start, old_end = (comparison.old.times[m] for m in (detour.old_steps.start, detour.old_steps.stop))
            start, end = min(start, old_start), max(end, old_end)
        avoided = [self._restriction(rule, given_up) for rule in self._restrictions(given_up, start, end)]
        if standing := [why for why in avoided if not why.withdrawn]:
            return standing[0]
        for rule in self._restrictions(taken, start, end):
            if lifted := self._lifted(rule.event):
                return lifted
        if avoided:
            return avoided[0]
        claims = list(self._now.claims(given_up, start, end, but=comparison.train.id))
        if not claims:
            return CHOSEN
        entry, leaving = times[detour.steps.start], times[detour.steps.stop]
        claim = max(claims, key=lambda claim: min(claim.free, leaving) - max(claim.entry, entry))
        return self._meeting(claim, comparison.train, f"leaving {claim.resource} to {claim.train}")

    def _binding(self, traffic: Traffic, train: Train, moment: int) -> Why | None:
        """A rule that fixes this moment. One that still stands is better than one that has been withdrawn."""
        former = None
        for find in (self._holds, self._slow_orders, self._closures, self._feeders, self._trains_ahead):
            for why in find(traffic, train, moment):
                if not why.withdrawn:
                    return why
                former = former or why
        return former

    def _holds(self, traffic: Traffic, train: Train, moment: int) -> Iterator[Why]:
        run = traffic.plan[train.id]
        for hold in self._record.holds(train):
            here = run.step_at(train, hold.marker) == moment - (hold.point == "exit")
            if here and run.times[moment] in self._record.ended(hold.event, hold.time):
                yield self._event(hold.event, event_name("delay", hold.event))

    def _slow_orders(self, traffic: Traffic, train: Train, moment: int) -> Iterator[Why]:
        if moment:
            run = traffic.plan[train.id]
            index, entry, leaving = run.sections[moment - 1], run.times[moment - 1], run.times[moment]
            held = frozenset(resources_on(train, run, range(moment - 1, moment)))
            usual = train.route.sections[index].running
            for order in self._record.slow_orders(held):
                slowed = order.running(usual)
                ends = self._record.ended(order.event, entry + slowed + train.stop(index))
                if order.start <= entry < order.until and slowed > usual and leaving in ends:
                    yield self._restriction(order, held)._replace(slow=True)

    def _closures(self, traffic: Traffic, train: Train, moment: int) -> Iterator[Why]:
        """Also the end of a slow order, which can be worth waiting for."""
        run = traffic.plan[train.id]
        time = run.times[moment]
        if moment < len(run.sections):
            wanted = frozenset(resources_on(train, run, range(moment, moment + 1)))
            for rule in self._restrictions(wanted, time - 1, time + 1):
                if time in self._record.ended(rule.event, rule.until):
                    yield self._restriction(rule, wanted)

    def _feeders(self, traffic: Traffic, train: Train, moment: int) -> Iterator[Why]:
        run = traffic.plan[train.id]
        for connection in self._connections:
            giver = connection.train
            if connection.onto != train.id or giver not in traffic.plan or giver not in traffic.trains:
                continue
            step = traffic.plan[giver].step_at(traffic.trains[giver], connection.marker)
            if step is None or run.step_at(train, connection.onto_marker) != moment - 1:
                continue
            ready = traffic.plan[giver].times[step] + connection.seconds
            why = Why("connection", f"waiting for the connection from {giver}", other=giver, moment=step)
            if drop := self._record.drop(giver, train.id).standing:
                if run.times[moment] in (ready, min(ready, self._record.time_of(drop))):
                    yield why._replace(words=f"{why.words}, since dropped ({drop.id})", event=drop.id, withdrawn=True)
            elif run.times[moment] == ready:
                yield why

    def _trains_ahead(self, traffic: Traffic, train: Train, moment: int) -> Iterator[Why]:
        run = traffic.plan[train.id]
        if moment < len(run.sections):
            time, wanted = run.times[moment], resources_on(train, run, range(moment, moment + 1))
            for claim in traffic.claims(frozenset(wanted), time, time, but=train.id):
                if claim.free == time:
                    yield self._meeting(claim, train, f"waiting for {claim.train} to clear {claim.resource}")

    def _making_way(self, comparison: Comparison) -> Iterator[Why]:
        train, run, lateness = comparison.train, comparison.run, comparison.lateness
        for moment in comparison.early:
            if moment == 0 or (moment + 1 < len(lateness) and lateness[moment + 1] <= lateness[moment]):
                continue
            time, uses = run.times[moment], dict(train.route.sections[run.sections[moment - 1]].uses)
            old_time = time - lateness[moment]
            for closure in self._record.closures(frozenset(uses)):
                if time <= closure.start < old_time:
                    yield self._restriction(closure, frozenset(uses))
            for claim in self._now.claims(uses, time, old_time + self._now.longest_release, but=train.id):
                if time <= claim.entry < old_time + uses[claim.resource]:
                    words = f"making way for {claim.train} on {claim.resource}"
                    yield Why("train", words, other=claim.train, resource=claim.resource, moment=claim.step)

    def _restrictions(self, resources: frozenset[str], start: int, end: int) -> list[Closure | SlowOrder]:
        rules: list[Closure | SlowOrder] = [*self._record.closures(resources), *self._record.slow_orders(resources)]
        return [rule for rule in rules if rule.start < end and rule.until > start]

    def _restriction(self, rule: Closure | SlowOrder, resources: frozenset[str]) -> Why:
        names = sorted(rule.resources & resources)
        if isinstance(rule, Closure):
            words = f"{event_name('block', rule.event)} of {listing(names)}"
        else:
            words = f"{event_name('slow', rule.event)} ({rule.percent} %) on {listing(names)}"
        return self._event(rule.event, f"{words} until {format_time(rule.until)}")._replace(resource=names[0])

    def _meeting(self, claim: Claim, train: Train, words: str) -> Why:
        why = Why("train", words)
        if order := self._record.order(claim.train, train.id):
            why = self._event(order, f"{words}, by {event_name('order', order)}")
        return why._replace(kind="train", other=claim.train, resource=claim.resource, moment=claim.step + 1)

    def _event(self, event: str, words: str) -> Why:
        if lifting := self._record.lifting(event):
            return Why("event", f"{words}, since {_ended_by(lifting)}", event, withdrawn=True)
        return Why("event", words, event)

    def _lifted(self, event: str | None) -> Why | None:
        lifting = self._record.lifting(event)
        return Why("event", f"{event} was {_ended_by(lifting)}", lifting.id) if lifting else None


def _ended_by(lifting: Event) -> str:
    return f"{'withdrawn' if lifting.type == 'clear' else 'replaced'} by {lifting.id}"

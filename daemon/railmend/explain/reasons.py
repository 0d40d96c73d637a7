"""Finds the direct reason for a wait, a gain or a detour."""

from collections.abc import Iterator, Sequence

from railmend.explain.comparison import Comparison, Detour
from railmend.explain.obstacles import Obstacle, Obstacles
from railmend.explain.record import Record
from railmend.explain.traffic import Claim, Traffic
from railmend.explain.why import CHOSEN, UNFORCED, Why, by_lifting, by_restriction, by_train
from railmend.model import Connection
from railmend_protocol import format_time

_LOOK_AHEAD = 10
"""Over how many sections a train is thought to wait for something further on."""


class Reasons:
    """Reasons for how the plan of `now` differs from that of `then`. `connections` includes dropped ones."""

    def __init__(self, record: Record, now: Traffic, then: Traffic, connections: Sequence[Connection]) -> None:
        self._record, self._now, self._then = record, now, then
        self._obstacles = Obstacles(record, now, connections)
        self._old_obstacles = Obstacles(record, then, connections)

    def for_wait(self, comparison: Comparison, moment: int) -> list[tuple[int, Why]]:
        """The seconds lost at this moment, shared between what first stopped the train and what it last waited for.

        Without the first, a train that a report holds for a minute, and that so loses its slot, would seem to be
        late because of the punctual train that took it.
        """
        time, lost = comparison.run.times[moment], comparison.losses[moment]
        obstacles = self._obstacles.at(comparison.train, moment, lost)
        last = _binding(obstacles, time) or self._further_on(comparison, moment)
        sooner = [o for o in obstacles if o.until < time and o.why.subject != last.subject]
        if last.kind == "event" or not sooner:
            return [(lost, last)]
        until, first = min(sooner, key=lambda o: (o.why.kind == "train", o.why.withdrawn, o.until))
        return [(lost - (time - until), first), (time - until, last)]

    def for_gain(self, comparison: Comparison) -> Why:
        """Why the train runs earlier: what held it is gone, or it has to be out of the way."""
        assert comparison.old is not None
        moment = comparison.matched[comparison.early[0]]
        held = _binding(self._old_obstacles.at(comparison.train, moment), comparison.old.times[moment])
        if held and (lifted := by_lifting(self._record, held.event)):
            return lifted
        if held and held.kind == "connection" and held.withdrawn:
            return Why("event", f"the connection from {held.other} was dropped by {held.event}", held.event)
        if held and held.other:
            return Why(held.kind, f"waiting less for {held.other}", other=held.other, resource=held.resource)
        return next(self._making_way(comparison), CHOSEN)

    def for_detour(
        self, comparison: Comparison, detour: Detour, given_up: frozenset[str], taken: frozenset[str]
    ) -> Why:
        """What stands in the old way at the time at which the train would be there, or has left the new one."""
        assert comparison.old is not None
        record, name, times, old_times = self._record, comparison.train.id, comparison.run.times, comparison.old.times
        entry, leaving = times[detour.steps.start], times[detour.steps.stop]
        start, end = min(entry, old_times[detour.old_steps.start]), max(leaving, old_times[detour.old_steps.stop])
        avoided = [by_restriction(record, rule, given_up) for rule in record.restrictions(given_up, start, end)]
        lifted = [by_lifting(record, rule.event) for rule in record.restrictions(taken, start, end)]
        if events := [*(why for why in avoided if not why.withdrawn), *filter(None, lifted), *avoided]:
            return events[0]

        def longest(claims: Iterator[Claim]) -> Claim | None:
            return max(claims, key=lambda claim: min(claim.free, leaving) - max(claim.entry, entry), default=None)

        if claim := longest(self._now.claims(given_up, start, end, but=name)):
            return by_train(record, claim, name, f"leaving {claim.resource} to {claim.train}")
        if claim := longest(self._then.claims(taken, entry, leaving, but=name)):
            words = f"{claim.train} no longer needs {claim.resource} then"
            return Why("train", words, other=claim.train, resource=claim.resource)
        return CHOSEN

    def _further_on(self, comparison: Comparison, moment: int) -> Why:
        """For a wait that ends with nothing in the way: the clock, or something that the train then just misses."""
        times = comparison.run.times
        if self._record.was_clock(times[moment]):
            return Why("clock", f"it had not moved on by {format_time(times[moment])}, when the plan was made")
        for ahead in range(moment + 1, min(moment + _LOOK_AHEAD + 1, len(times))):
            if times[ahead] - times[ahead - 1] > comparison.least[ahead - 1]:
                break
            if why := _binding(self._obstacles.at(comparison.train, ahead), times[ahead]):
                return why
        return UNFORCED

    def _making_way(self, comparison: Comparison) -> Iterator[Why]:
        """Looks where the train stops gaining: there it would otherwise have stood in the way of something."""
        train, run, lateness = comparison.train, comparison.run, comparison.lateness
        for moment in comparison.early:
            if moment == 0 or (moment + 1 < len(lateness) and lateness[moment + 1] <= lateness[moment]):
                continue
            time, uses = run.times[moment], dict(train.route.sections[run.sections[moment - 1]].uses)
            old_time = time - lateness[moment]
            for closure in self._record.closures(frozenset(uses)):
                if time <= closure.start < old_time:
                    yield by_restriction(self._record, closure, frozenset(uses))
            for claim in self._now.claims(uses, time, old_time + self._now.longest_release, but=train.id):
                if time <= claim.entry < old_time + uses[claim.resource]:
                    words = f"making way for {claim.train} on {claim.resource}"
                    yield Why("train", words, other=claim.train, resource=claim.resource, moment=claim.step)


def _binding(obstacles: list[Obstacle], time: int) -> Why | None:
    """The obstacle that ends just as the train moves on. One that still stands beats one that was withdrawn."""
    return min((why for until, why in obstacles if until == time), key=lambda why: why.withdrawn, default=None)

"""What keeps a train from moving on at one moment of its run, and until when."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railmend.explain.comparison import resources_on
from railmend.explain.record import Record
from railmend.explain.traffic import Traffic
from railmend.explain.why import Why, by_restriction, by_rule, by_train
from railmend.explain.wording import event_name
from railmend.model import Connection, Train


class Obstacle(NamedTuple):
    until: int
    why: Why


class Obstacles:
    """The obstacles in one plan, withdrawn ones included. So `connections` has those that were dropped, too."""

    def __init__(self, record: Record, traffic: Traffic, connections: Sequence[Connection]) -> None:
        self._record, self._traffic, self._connections = record, traffic, connections

    def at(self, train: Train, moment: int, wait: int = 1) -> list[Obstacle]:
        """Those that end in the last `wait` seconds before the train moves on. Events come first, and trains last."""
        time = self._traffic.plan[train.id].times[moment]
        found = [*self._holds(train, moment), *self._slow_orders(train, moment), *self._feeders(train, moment)]
        found += self._ahead(train, moment, time - wait + 1)
        return [obstacle for obstacle in found if time - wait < obstacle.until <= time]

    def _holds(self, train: Train, moment: int) -> Iterator[Obstacle]:
        run = self._traffic.plan[train.id]
        for hold in self._record.holds(train):
            if run.step_at(train, hold.marker) == moment - (hold.point == "exit"):
                yield from self._until(hold.time, by_rule(self._record, hold.event, event_name("delay", hold.event)))

    def _slow_orders(self, train: Train, moment: int) -> Iterator[Obstacle]:
        if moment:
            run = self._traffic.plan[train.id]
            index, entry = run.sections[moment - 1], run.times[moment - 1]
            held = frozenset(resources_on(train, run, range(moment - 1, moment)))
            usual = train.route.sections[index].running
            for order in self._record.slow_orders(held):
                if order.start <= entry < order.until and order.running(usual) > usual:
                    why = by_restriction(self._record, order, held)._replace(slow=True)
                    yield from self._until(entry + order.running(usual) + train.stop(index), why)

    def _feeders(self, train: Train, moment: int) -> Iterator[Obstacle]:
        trains, plan = self._traffic.trains, self._traffic.plan
        for giver, marker, taker, onto_marker, seconds in self._connections:
            if taker != train.id or not self._traffic.has(giver):
                continue
            step = plan[giver].step_at(trains[giver], marker)
            if step is None or plan[taker].step_at(train, onto_marker) != moment - 1:
                continue
            ready = plan[giver].times[step] + seconds
            why = Why("connection", f"waiting for the connection from {giver}", other=giver, moment=step)
            if drop := self._record.drop(giver, taker).standing:
                why = why._replace(words=f"{why.words}, since dropped by {drop.id}", event=drop.id, withdrawn=True)
                yield Obstacle(min(ready, self._record.time_of(drop)), why)
            yield Obstacle(ready, why)

    def _ahead(self, train: Train, moment: int, since: int) -> Iterator[Obstacle]:
        """Closures and trains on the next section, and the end of a slow order, which can be worth waiting for."""
        run = self._traffic.plan[train.id]
        if moment < len(run.sections):
            time, wanted = run.times[moment], frozenset(resources_on(train, run, range(moment, moment + 1)))
            for rule in self._record.restrictions(wanted, since - 1, run.times[moment + 1] + 1):
                yield from self._until(rule.until, by_restriction(self._record, rule, wanted))
            # A train that holds a resource over several sections is an obstacle once, until it has left the last.
            claims = sorted(self._traffic.claims(wanted, since, time, train.id), key=lambda claim: claim.free)
            for claim in {claim.train: claim for claim in claims if claim.free <= time}.values():
                words = f"waiting for {claim.train} to clear {claim.resource}"
                yield Obstacle(claim.free, by_train(self._record, claim, train.id, words))

    def _until(self, time: int, why: Why) -> Iterator[Obstacle]:
        """A calm plan may keep a wait whose event has been lifted, or end it there and then."""
        yield Obstacle(time, why)
        if lifting := self._record.lifting(why.event):
            yield Obstacle(min(time, self._record.time_of(lifting)), why)

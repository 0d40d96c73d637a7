"""Proofs that outlive their problem. A bound holds for as long as its trains' options only shrink."""

from typing import NamedTuple

from railmend.model import Cost
from railmend.search.outlook import Outlook
from railmend.search.scene import Scene
from railmend.search.ties import Tie
from railmend.solver.relaxation import Group, ties_within


class Proof(NamedTuple):
    """With these outlooks and ties, the trains cost at least `bound` together."""

    outlooks: list[Outlook]
    ties: frozenset[Tie]
    bound: Cost

    @classmethod
    def of(cls, scene: Scene, group: Group) -> "Proof":
        outlooks = [scene.outlook(name) for name in group.trains]
        return cls(outlooks, frozenset(ties_within(scene, group.trains)), group.bound)

    @property
    def trains(self) -> list[str]:
        return [outlook.train.id for outlook in self.outlooks]

    def holds_in(self, scene: Scene) -> bool:
        return (
            all(scene.trains.get(old.train.id) is old.train for old in self.outlooks)
            and self.ties.issubset(ties_within(scene, self.trains))
            and all(_narrows(scene.outlook(old.train.id), old) for old in self.outlooks)
        )


def _narrows(new: Outlook, old: Outlook) -> bool:
    """Whether every run that the new outlook admits was admitted by the old one."""
    path, times = new.past
    if new.clock < old.clock or path[: old.done] != old.past.sections or times[: len(old.past.times)] != old.past.times:
        return False
    if min(times[len(old.past.times) :], default=old.clock) < old.clock:
        return False
    held = {(hold.marker, hold.point): hold.time for hold in new.holds}
    if any(held.get((hold.marker, hold.point), -1) < hold.time for hold in old.holds):
        return False
    if not old.barriers and not old.slowings:
        return True
    # A window binds no train in the past, and a closure spares one that is on the resource, so both can loosen.
    for step in range(max(old.done - 1, 0), len(times) - 1):
        rule, entry, leave = old.rules[path[step]], times[step], times[step + 1]
        if leave - entry < rule.least(old.course.least[path[step]], entry):
            return False
        if any(leave > start and entry < until for start, until in rule.closed):
            return False
    if new.finished:
        return True
    current = path[-1] if path else -1
    affected = [barrier.sections for barrier in old.barriers] + [sections for _, sections in old.slowings]
    for index in {index for sections in affected for index in sections if index >= current}:
        was, now = old.rules[index], new.hopeful_rules[index]
        entry = times[-1] if index == current else new.clock
        if any(w[1] > entry and w not in now.closed for w in was.closed):
            return False
        if any(w[1] > entry and w not in now.slowed for w in was.slowed):
            return False
    return True

"""When to sweep, and from what time."""

from collections.abc import Callable
from random import Random
from time import monotonic

from railmend.model import Plan
from railmend.search.board import Snapshot
from railmend.search.scene import Scene
from railmend.search.steps import Steps
from railmend.search.sweeping import sweep

_FIRST_AFTER = 4.0
"""Seconds before the first sweep. One takes several, and annealing alone does better on all but the hardest."""

_SHARE = 0.8
"""The sweeps' share of the time from then on. Annealing has the rest."""


class Restarts:
    def __init__(self, scene: Scene, suggest: Callable[[Plan], None]) -> None:
        self._scene, self._suggest, self._random = scene, suggest, Random(0)
        self._work: Steps[None] | None = None
        self._first = True
        self._next_turn = monotonic() + _FIRST_AFTER

    def step(self, best: Snapshot, focus: Callable[[], list[str]]) -> bool:
        """Sweep for a few milliseconds. False if it is not the sweeps' turn."""
        began = monotonic()
        if began < self._next_turn or best.score.missing:
            return False
        self._work = self._work or self._sweep(best, list(dict.fromkeys([*focus(), *best.changed])))
        if next(self._work, True):
            self._work = None
        # Time that the others overran by is made up for, but no more than a second of it.
        self._next_turn = max(self._next_turn, began - 1) + (monotonic() - began) / _SHARE
        return True

    def _sweep(self, best: Snapshot, trains: list[str]) -> Steps[None]:
        """From the clock at first, and then from a random time, which keeps what was good before it."""
        since = self._scene.clock
        if trains and not self._first:
            since = max(since, self._random.choice(best.runs[self._random.choice(trains)].times))
        self._first = False
        if draft := (yield from sweep(self._scene, best, trains, since, self._random)):
            self._suggest(draft)

"""What events do to the timetable itself: extra trains, cancellations and dropped connections."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from railmend.model import Connection, Timetable, Train


class ExtraTrain(NamedTuple):
    event: str
    train: Train
    connections: tuple[Connection, ...]


class Cancellation(NamedTuple):
    """`whole` does not run, or runs only as `rest`. That is made once, because the solver knows trains by identity."""

    event: str
    whole: Train
    rest: Train | None

    @property
    def marker(self) -> str | None:
        return None if self.rest is None else self.rest.ends_at


class DroppedConnection(NamedTuple):
    event: str
    train: str
    onto: str


Amendment = ExtraTrain | Cancellation | DroppedConnection


def amended(timetable: Timetable, amendments: Iterable[Amendment]) -> Timetable:
    """The timetable after the amendments, in order. If they change nothing, it is the same object."""
    trains, connections = dict(timetable.trains), list(timetable.connections)
    origins = dict(trains)  # A cancellation lapses with its extra train, even if a later one takes the name.
    for amendment in amendments:
        match amendment:
            case ExtraTrain(_, train, added):
                trains[train.id] = origins[train.id] = train
                connections += added
            case Cancellation(_, whole, rest) if origins.get(whole.id) is whole and whole.id in trains:
                if rest is None:
                    del trains[whole.id]
                else:
                    trains[whole.id] = rest
            case DroppedConnection(_, giver, taker):
                connections = [c for c in connections if (c.train, c.onto) != (giver, taker)]

    def served(train: str, marker: str) -> bool:
        return train in trains and marker in trains[train].route.marked

    kept = tuple(c for c in connections if served(c.train, c.marker) and served(c.onto, c.onto_marker))
    if trains == timetable.trains and kept == timetable.connections:
        return timetable
    return replace(timetable, trains=trains, connections=kept)

"""Plans and disruptions as shapes on one corridor."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby, pairwise
from math import inf
from operator import itemgetter

from railmend.model import Closure, Plan, Run, Situation, SlowOrder, Timetable, Train
from railmend.web.corridor import Corridor
from railmend.web.shapes import Area, Backdrop, Line, Overlay, Report, Trace

_TOLERANCE = 2
"""How far, in positions, a line may stray from a corner that it leaves out."""

_LEAST_REACH = 90 * 60


class Diagram:
    """The work for a plan follows its changed trains: a run that is the same object as last time is not traced again.

    Not safe for several threads at once.
    """

    def __init__(self, timetable: Timetable, published: Plan, corridor: Corridor) -> None:
        self._timetable, self._published, self._corridor = timetable, published, corridor
        self._traced: dict[str, tuple[Run, Trace]] = {}

    @cached_property
    def backdrop(self) -> Backdrop:
        trains, stations = self._timetable.trains, self._corridor.stations
        traces = [Trace(name, self._lines(trains[name], run)) for name, run in self._published.items()]
        traces = [trace for trace in traces if trace.lines]
        times = [line[end][0] for trace in traces for line in trace.lines for end in (0, -1)]
        first, last = min(times, default=0), max(times, default=_LEAST_REACH)
        reach = min(max(_LEAST_REACH, self._corridor.seconds * 3 // 2), max(last - first, 10))
        title = " \N{EN DASH} ".join(station.name for station in stations[:1] + stations[1:][-1:])
        return Backdrop(title, stations, traces, (first, last), reach)

    def overlay(self, situation: Situation, plan: Plan, base: Plan | None = None) -> Overlay:
        """The trains that differ from `base`, by default the published plan, and the situation's disruptions."""
        base = self._published if base is None else base
        trains = situation.timetable.trains
        changed = [
            self._trace(trains[name], run)
            for name, run in plan.items()
            if run is not base.get(name) and run != base.get(name)
        ]
        changed += [Trace(name, [], "cancelled", cancelled=True) for name in base if name not in plan]
        areas = [area for window in (*situation.closures, *situation.slow_orders) for area in self._areas(window)]
        return Overlay(situation.clock, changed, areas, list(self._reports(situation, plan)))

    def _trace(self, train: Train, run: Run) -> Trace:
        known = self._traced.get(train.id)
        if known is None or known[0] is not run:
            note, peak = _difference(train, run, self._published.get(train.id))
            known = self._traced[train.id] = (run, Trace(train.id, self._lines(train, run), note, peak))
        return known[1]

    def _lines(self, train: Train, run: Run) -> list[Line]:
        positions, sections = self._corridor.positions(train.route), train.route.sections
        nodes = [sections[run.sections[0]].tail, *(sections[index].head for index in run.sections)]
        corners = zip(run.times, (positions[node] for node in nodes), strict=True)
        stretches = (
            [(time, round(position)) for time, position in stretch if position is not None]
            for _, stretch in groupby(corners, key=lambda corner: corner[1] is None)
        )
        return [_simplified(line) for line in stretches if line and line[0] != line[-1]]

    def _areas(self, window: Closure | SlowOrder) -> Iterator[Area]:
        names = sorted(window.resources)
        subject = names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"
        for top, bottom in _merged(extent for name in names for extent in self._extents.get(name, ())):
            if isinstance(window, Closure):
                yield Area(window.event, "closure", f"{subject} closed", window.start, window.until, top, bottom)
            else:
                label = f"{subject} slow, {window.percent} %"
                yield Area(window.event, "slow", label, window.start, window.until, top, bottom)

    @cached_property
    def _extents(self) -> dict[str, set[tuple[int, int]]]:
        """The stretches of the corridor on which each resource is held."""
        extents: dict[str, set[tuple[int, int]]] = {}
        for route in {train.route for train in self._timetable.trains.values()}:
            positions = self._corridor.positions(route)
            for section in route.sections:
                one, other = positions[section.tail], positions[section.head]
                if one is not None and other is not None:
                    for use in section.uses:
                        extents.setdefault(use.resource, set()).add((round(min(one, other)), round(max(one, other))))
        return extents

    def _reports(self, situation: Situation, plan: Plan) -> Iterator[Report]:
        for hold in situation.holds:
            train, run = situation.timetable.trains.get(hold.train), plan.get(hold.train)
            if train and run and (step := run.step_at(train, hold.marker)) is not None:
                section = train.route.sections[run.sections[step]]
                position = self._corridor.positions(train.route)[section.head if hold.point == "exit" else section.tail]
                if position is not None:
                    yield Report(hold.event, hold.time, round(position))


def _difference(train: Train, run: Run, published: Run | None) -> tuple[str, int | None]:
    """The most that the train is late anywhere, in minutes as railways write it, and when. Else what is different."""
    if published is None:
        return "extra", None
    if run == published:
        return "as published", None
    sections = train.route.sections
    due = {sections[index].head: time for index, time in zip(published.sections, published.times[1:], strict=True)}
    passed = zip((sections[index].head for index in run.sections), run.times[1:], strict=True)
    late, peak = max(
        ((time - due[node], time) for node, time in passed if node in due), key=itemgetter(0), default=(0, 0)
    )
    words = [f"+{(late + 30) // 60}" if late >= 60 else f"+{late}s"] if late > 0 else []
    if train.ends_at:
        return " ".join([*words, "turns short"]), run.times[-1]
    if words:
        return words[0], peak
    return "rerouted" if run.sections != published.sections else "retimed", None


def _simplified(line: Line) -> Line:
    """Leave out the corners that a straight line passes closely enough."""
    kept = [line[0]]
    low, high = -inf, inf
    for before, (time, position) in pairwise(line):
        if before != kept[-1] and (time == before[0] or not low <= _slope(kept[-1], time, position) <= high):
            kept.append(before)
            low, high = -inf, inf
        if time == kept[-1][0]:
            kept += [(time, position)] * (position != kept[-1][1])
        else:
            low = max(low, _slope(kept[-1], time, position - _TOLERANCE))
            high = min(high, _slope(kept[-1], time, position + _TOLERANCE))
    return kept if kept[-1] == line[-1] else [*kept, line[-1]]


def _slope(origin: tuple[int, int], time: int, position: int) -> float:
    return (position - origin[1]) / (time - origin[0])


def _merged(extents: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for top, bottom in sorted(extents):
        if merged and top <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(bottom, merged[-1][1]))
        else:
            merged.append((top, bottom))
    return merged

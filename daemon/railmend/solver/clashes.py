"""Where drafts get in the way of each other and of the trains that have none."""

from collections import defaultdict

from railmend.model import Plan
from railmend.search.occupancy import Occupancy, spans_of
from railmend.search.scene import Scene


def clashing(scene: Scene, occupancy: Occupancy, drafts: Plan, margin: int = 0) -> dict[tuple[str, str], int]:
    """The pairs of trains, each in order of name, that clash when `drafts` replace their runs in `occupancy`, and when.

    Trains that come within `margin` seconds of a clash count too. So do handovers in one instant where swaps are
    forbidden, since they may be part of a ring.
    """
    margin = max(margin, not occupancy.swaps)
    found: dict[tuple[str, str], int] = {}
    lanes: defaultdict[str, list[tuple[int, int, str]]] = defaultdict(list)

    def note(one: str, other: str, time: int) -> None:
        pair = (one, other) if one < other else (other, one)
        found[pair] = min(time, found.get(pair, time))

    for name, run in drafts.items():
        for resource, start, free, _ in spans_of(scene.trains[name].route, run, occupancy.swaps):
            if free >= scene.clock:
                lanes[resource].append((start, free, name))
                lane = occupancy.lanes[resource]
                for position in lane.overlapping(start - margin, free + margin):
                    if (other := lane.holders[position][0]) not in drafts and lane.frees[position] >= scene.clock:
                        note(name, other, start)
    for spans in lanes.values():
        spans.sort()
        for position, (start, free, name) in enumerate(spans, 1):
            for other_start, other_free, other in spans[position:]:
                if other_start >= free + margin:
                    break
                if other != name and start < other_free + margin:
                    note(name, other, other_start)
    return found


def untied(scene: Scene, plan: Plan, drafts: Plan) -> list[tuple[str, str]]:
    """The trains of each tie that `drafts` would break."""
    ties = {tie: None for name in drafts for tie in scene.ties.get(name, ())}
    runs = {**plan, **drafts} if ties else {}
    return [(tie.earlier.train, tie.later.train) for tie in ties if tie.broken(runs)]

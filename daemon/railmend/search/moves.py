"""Moves of the local search: lift a few trains that hold each other up, and fit them in again in another order."""

from bisect import bisect_left
from random import Random
from typing import TypeVar

from railmend.model import Cost
from railmend.search.board import Board, Style
from railmend.search.fitting import Fit
from railmend.search.mending import by_urgency, settle
from railmend.search.steps import Steps

_Item = TypeVar("_Item")


def make_whole(board: Board, random: Random, style: Style) -> Steps[None]:
    """Try to find a run for a train that has none, ahead of some of those in its way."""
    name = random.choice(board.missing())
    alone = board.scene.alone(name)
    in_way = list(board.obstacles(name, alone.run)) if alone else []
    chosen = [name, *in_way[: random.randint(1, 6)]]
    for other in chosen:
        board.lift(other)
    random.shuffle(chosen)
    yield from settle(board, dict.fromkeys([*chosen, *board.missing()]), style=style)


def reorder(board: Board, random: Random, name: str, ceiling: Cost, style: Style) -> Steps[bool]:
    """Plan the train anew with some that it waits for. False if the board is left unfinished, above the ceiling."""
    waits = _waits(board, name, random.random() < 0.3) or [(board.scene.clock, name)]
    time, first = _early(random, waits) if random.random() < 0.5 else random.choice(waits)
    chosen = list(dict.fromkeys([name, first]))
    while random.random() < 0.6:
        later = [other for when, other in waits if when >= time]
        near = _neighbours(board, random.choice(chosen), time) if random.random() < 0.6 else later
        if near := [other for other in near if other not in chosen]:
            chosen.append(_early(random, near))
    behind = {other: None for one in chosen for other in _held_up_by(board, one) if other not in chosen}
    hope = sum(map(board.excess, behind)) // 4
    cut = 0 if random.random() < 0.3 else time - int(random.expovariate(1 / 6) * board.scene.pace)
    for other in chosen:
        board.lift(other, cut)
    if (draw := random.random()) < 0.4:
        chosen[1:] = by_urgency(board, chosen[1:])
    elif draw < 0.7:
        random.shuffle(chosen)
    if not (yield from settle(board, chosen, ceiling + hope, style)):
        return False
    for other in behind:
        old = Fit(board.runs[other], board.costs[other])
        board.lift(other)
        if board.fit(other, old.cost - 1) is None:
            board.place(other, old)
        yield
    return True


def _early(random: Random, items: list[_Item]) -> _Item:
    return items[min(int(random.expovariate(0.6)), len(items) - 1)]


def _waits(board: Board, name: str, as_if_alone: bool) -> list[tuple[int, str]]:
    """When and for whom the train waits, or would have to if it ran as it does alone."""
    occupancy, scene, waits = board.occupancy, board.scene, []
    for resource, start, _, _ in () if as_if_alone else occupancy.spans[name]:
        lane = occupancy.lanes[resource]
        position = bisect_left(lane.frees, start)
        if lane.frees[position] == start >= scene.clock and (other := lane.holders[position][0]) != name:
            waits.append((lane.starts[position], other))
    for _, earlier, later, gap in scene.ties.get(name, ()):
        times = earlier.times(board.runs[earlier.train]) if earlier.train != name else []
        if times and max(times) + gap in later.times(board.runs[name]):
            waits.append((scene.clock, earlier.train))
    if not waits and (alone := scene.alone(name)):
        waits = [(time, other) for other, time in board.obstacles(name, alone.run).items()]
    return sorted(waits)


def _neighbours(board: Board, name: str, time: int) -> list[str]:
    """The trains just before and after this one on its resources, the nearest to it and to `time` first."""
    found: dict[str, int] = {}
    near = 2 * board.scene.pace
    for resource, start, free, _ in board.occupancy.spans[name]:
        if free >= time - 3 * near:
            lane = board.occupancy.lanes[resource]
            for position in lane.touching(start - near, free + near):
                gap = max(lane.starts[position] - free, start - lane.frees[position]) + abs(start - time) // 8
                other = lane.holders[position][0]
                found[other] = min(gap, found.get(other, gap))
    return sorted(found, key=found.__getitem__)


def _held_up_by(board: Board, name: str) -> list[str]:
    """The trains that follow this one as closely as they may, at a cost."""
    found: dict[str, None] = {}
    for resource, _, free, _ in board.occupancy.spans[name]:
        lane = board.occupancy.lanes[resource]
        position = bisect_left(lane.starts, free)
        if position < len(lane.starts) and lane.starts[position] == free >= board.scene.clock:
            found[lane.holders[position][0]] = None
    return [other for other in found if board.excess(other)]

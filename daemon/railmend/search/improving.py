"""Local search: lift a few trains that hold each other up, and fit them in again in another order."""

from bisect import bisect_left
from collections.abc import Callable
from math import log
from random import Random

from railmend.model import Cost
from railmend.search.board import Board, Snapshot, Style
from railmend.search.fitting import Fit
from railmend.search.pressure import Temper
from railmend.search.mending import by_urgency, calm_down, settle
from railmend.search.steps import Steps

P = dict(
    heat=0.02,
    wait=0.3,
    reset=150,
    size=0.6,
    follow=1,
    cut=0.3,
    reach=300,
    toll=0.5,
    reaches=(60, 180, 400),
    soft=0.8,
    cturns=0.3,
)


class Improver:
    """Keeps the best board seen, and wanders from it by simulated annealing."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.best = self._current = board.snapshot()
        self.stale = 0
        """Moves since the best board last improved."""
        self._random = Random(0)
        self._away = False
        self._move: Steps[None] | None = None

    def offer(self) -> None:
        """Take the board as it stands if it is the best yet. Others call this after working on the board."""
        self._away = True
        if self.board.score < self.best.score:
            self.best = self._current = self.board.snapshot()
            self.stale = 0

    def rewind(self) -> None:
        """Put the best runs on the board, for others to work on."""
        self._away, self._move = True, None
        self.board.load(self.best.runs)

    def polish(self) -> Snapshot:
        self.rewind()
        if not self.best.score.missing:
            calm_down(self.board)
            if self.board.score <= self.best.score:
                self.best = self.board.snapshot()
        return self.best

    def step(self, focus: Callable[[], list[str]]) -> None:
        """Go on with the present move for a few milliseconds, or begin one for the sake of a `focus` train."""
        if self._move is None:
            self._move = self._try_move(focus())
        if next(self._move, True):
            self._move = None

    def _try_move(self, focus: list[str]) -> Steps[None]:
        board, random = self.board, self._random
        self.stale += 1
        if self.stale % P["reset"] == 0:
            self._current, self._away = self.best, True
        if self._away:
            board.load(self._current.runs)
            self._away = False
        before = board.score
        board.begin()
        if before.missing:
            yield from self._make_whole()
            accepted = board.score.missing <= before.missing
        else:
            excess = [board.excess(name) for name in focus]
            if not any(excess):
                return
            typical = sum(excess) / sum(map(bool, excess))
            ceiling = before.cost + int(-P["heat"] * 5 * typical * log(1 - random.random()))
            name = random.choices(focus, [e**0.5 for e in excess])[0]
            accepted = (yield from self._reorder(name, ceiling)) and board.cost <= ceiling
        if not accepted:
            board.undo()
            return
        self._current = board.snapshot()
        if board.score < self.best.score:
            self.stale = 0 if board.score[:2] < self.best.score[:2] else self.stale
            self.best = self._current

    def style(self, plain: bool = False) -> Style:
        random = self._random
        if plain:
            return Style(Temper(P["reach"], int(self.board.scene.usual_rate * P["toll"])))
        temper = Temper(
            random.choice(P["reaches"]), int(self.board.scene.usual_rate * P["toll"] * 2 ** random.uniform(-2, 2))
        )
        return Style(
            temper if random.random() < P["soft"] else None,
            random.random() < P["wait"],
            int(random.random() < P["cturns"]),
        )

    def _make_whole(self) -> Steps[None]:
        board, random = self.board, self._random
        name = random.choice(board.missing())
        alone = board.scene.alone(name)
        in_way = list(board.obstacles(name, alone.run)) if alone else []
        chosen = [name, *in_way[: random.randint(1, 6)]]
        for other in chosen:
            board.lift(other)
        random.shuffle(chosen)
        yield from settle(board, dict.fromkeys([*chosen, *board.missing()]), style=self.style())

    def _reorder(self, name: str, ceiling: Cost) -> Steps[bool]:
        board, random = self.board, self._random
        waits = self._waits(name)
        if not waits:
            waits = [(board.scene.clock, name)]
        time, first = (
            waits[min(int(random.expovariate(0.5)), len(waits) - 1)] if random.random() < 0.5 else random.choice(waits)
        )
        chosen = list(dict.fromkeys([name, first]))
        while random.random() < P["size"]:
            near = (
                self._neighbours(random.choice(chosen), time)
                if random.random() < 0.6
                else [o for t, o in waits if t >= time]
            )
            near = [other for other in near if other not in chosen]
            if near:
                chosen.append(near[min(int(random.expovariate(0.7)), len(near) - 1)])
        behind = [o for c in chosen for o in self._held_up_by(c) if o not in chosen] if P["follow"] else []
        cut = 0 if random.random() < P["cut"] else time - int(random.expovariate(1 / 300))
        for other in chosen:
            board.lift(other, cut)
        style = random.random()
        if style < 0.4:
            chosen[1:] = by_urgency(board, chosen[1:])
        elif style < 0.7:
            random.shuffle(chosen)
        gain = sum(board.excess(other) for other in set(behind))
        if not (yield from settle(board, chosen, ceiling + gain // 4, self.style())):
            return False
        for other in dict.fromkeys(behind):
            run, cost = board.runs[other], board.costs[other]
            board.lift(other)
            if board.fit(other, cost - 1) is None:
                board.place(other, Fit(run, cost))
            yield
        return True

    def _waits(self, name: str) -> list[tuple[int, str]]:
        """When and for whom the train waits, or would have to if it ran as it does alone."""
        board = self.board
        occupancy, alone, clock = board.occupancy, board.scene.alone(name), board.scene.clock
        found: dict[str, int] = {}
        if alone is not None and self._random.random() < 0.3:
            for time, other in occupancy.clashes(name, occupancy.routes[name], alone.run):
                found.setdefault(other, time)
        waits = []
        if not found:
            for resource, start, _, _ in occupancy.spans[name]:
                lane = occupancy.lanes[resource]
                position = bisect_left(lane.frees, start)
                if start >= clock and lane.frees[position] == start and (other := lane.holders[position][0]) != name:
                    waits.append((lane.starts[position], other))
        if not found and not waits and alone is not None:
            found = dict.fromkeys(board.obstacles(name, alone.run), clock)
        for tie in board.scene.ties.get(name, ()):
            if tie.earlier.train != name and (times := tie.earlier.times(board.runs[tie.earlier.train])):
                if max(times) + tie.gap in tie.later.times(board.runs[name]):
                    found.setdefault(tie.earlier.train, clock)
        return sorted([*waits, *((time, other) for other, time in found.items())])

    def _neighbours(self, name: str, time: int) -> list[str]:
        """The trains just before and after this one on its resources, the nearest to it and to `time` first."""
        occupancy, found = self.board.occupancy, {}
        for resource, start, free, _ in occupancy.spans[name]:
            if free >= time - 300:
                lane = occupancy.lanes[resource]
                for position in lane.touching(start - 120, free + 120):
                    gap = max(lane.starts[position] - free, start - lane.frees[position]) + abs(start - time) // 8
                    other = lane.holders[position][0]
                    found[other] = min(gap, found.get(other, gap))
        return sorted(found, key=found.__getitem__)

    def _held_up_by(self, name: str) -> list[str]:
        """The trains that follow this one as closely as they may, at a cost."""
        board, found = self.board, {}
        for resource, _, free, _ in board.occupancy.spans[name]:
            lane = board.occupancy.lanes[resource]
            position = bisect_left(lane.starts, free)
            if position < len(lane.starts) and lane.starts[position] == free >= board.scene.clock:
                found[lane.holders[position][0]] = None
        return [other for other in found if board.excess(other)]

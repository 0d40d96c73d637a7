"""Planning anew in order of time, with a frontier beyond which trains may still clash.

On a long single track, any change shifts all later meets, and a polished plan beats whatever one move makes of them.
Here the later meets are not yet decided, so a move is cheap and is judged by what it does to the near ones.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from math import inf
from random import Random
from time import monotonic
from typing import NamedTuple

from railmend.model import Plan, Problem
from railmend.search.annealing import anneal, usual_style
from railmend.search.board import Board, Snapshot
from railmend.search.mending import by_urgency, settle
from railmend.search.occupancy import Occupancy, spans_of
from railmend.search.scene import Scene
from railmend.search.steps import Steps

_HINDSIGHT = 16
"""Runs stay as they are until this many paces before the first use of a resource that is newly contested."""


class Effort(NamedTuple):
    """The frontier goes on by `stride` paces after `patience` fruitless moves.

    A sweep yields no plan until it ends, so after `seconds` it does the rest in haste.
    """

    stride: int
    patience: int
    seconds: float = inf


QUICK, THOROUGH, _HASTY = Effort(14, 6, 0.8), Effort(4, 30), Effort(40, 1)

_TRIES = 6
"""However hasty, a stage that lacks a train gets so many fruitless moves, since the sweep fails with it."""


def sweep(
    scene: Scene, best: Snapshot, focus: Iterable[str], since: int, effort: Effort, random: Random
) -> Steps[Plan | None]:
    """A draft cheaper than `best`, if one is found. Changed trains and those in focus start afresh at `since`.

    Each stage is a problem of its own with a later clock, in which a closure may spare more trains. So the draft may
    hold runs that `scene` does not admit.
    """
    hurry = monotonic() + effort.seconds
    runs, stage = dict(best.runs), _stage(scene, since, best.runs, best.runs, scene.usual)
    for name in dict.fromkeys([*focus, *best.changed]):
        if alone := stage.alone(name):
            runs[name] = alone.run
        yield
    wishes, occupancy = {**runs, **scene.usual}, Occupancy(scene.timetable.swaps)
    # The first stage also mends the ties, so nothing after `since` may be fixed in it.
    contests = [(since, since), *_contests(scene, runs, since)]
    while contests:
        stride, patience, _ = effort if monotonic() < hurry else _HASTY
        until = contests[0][0] + stride * scene.pace
        first_use = min(taken for clash, taken in contests if clash < until)
        clock = max(scene.clock, first_use - _HINDSIGHT * scene.pace)
        yield from _advance(occupancy, scene, runs, until)
        board = Board(_stage(scene, clock, dict(occupancy.runs), runs, wishes), occupancy)
        found = yield from _resolve(board, until, patience, random)
        if found.score.missing or found.score.cost >= best.score.cost:
            return None
        runs = found.runs
        contests = _contests(scene, runs, until)
    return _differing(runs, best.runs)


def _stage(scene: Scene, clock: int, kept: Plan, runs: Plan, wishes: Plan) -> Scene:
    """The scene as it will be at `clock`, if trains follow `runs` until then. Those not `kept` need a new run."""
    return Scene(Problem(replace(scene.problem.situation, clock=clock), kept, runs, wishes), scene.costs)


def _advance(occupancy: Occupancy, scene: Scene, runs: Plan, until: int) -> Steps[None]:
    """Move the frontier, and hold the runs that go together up to it. Of two that do not, the earlier stays."""
    occupancy.look_until(until)
    occupancy.sync(scene.timetable, {name: run for name, run in occupancy.runs.items() if runs[name] is run})
    for name in sorted(runs.keys() - occupancy.runs.keys(), key=lambda name: (runs[name].times[0], name)):
        route, run = scene.trains[name].route, runs[name]
        if not any(occupancy.clashes(name, route, run)):
            occupancy.put(name, route, run)
            if not occupancy.swaps and occupancy.in_ring(name):
                occupancy.remove(name)
        if run.times[0] < until:
            yield


def _resolve(board: Board, until: int, patience: int, random: Random) -> Steps[Snapshot]:
    yield from settle(board, by_urgency(board, board.missing()), style=usual_style(board.scene))
    best = current = board.snapshot()
    fruitless = 0
    while fruitless < patience or (best.score.missing and fruitless < _TRIES):
        focus = [name for name in current.changed if current.runs[name].times[0] < until]
        if (moved := (yield from anneal(board, current, focus, random))) is None:
            break
        fruitless = 0 if moved.score[:2] < best.score[:2] else fruitless + 1
        current, best = moved, min(best, moved, key=lambda snapshot: snapshot.score)
        yield
    return best


def _differing(runs: Plan, others: Plan) -> Plan:
    return {name: run for name, run in runs.items() if run is not others.get(name)}


def _contests(scene: Scene, runs: Plan, since: int) -> list[tuple[int, int]]:
    """Each clash from `since` on, in order: when it begins, and when the first train took the resource.

    A handover within an instant counts where it may be part of a swap.
    """
    swaps, previous = scene.timetable.swaps, scene.problem.previous
    end = max((run.times[-1] for run in _differing(runs, previous).values()), default=0)
    lanes: defaultdict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for name, run in runs.items():
        if run.times[0] <= end and run.times[-1] >= since - _HINDSIGHT * scene.pace:
            for resource, start, free, _ in spans_of(scene.trains[name].route, run, swaps):
                if free >= since:
                    lanes[resource].append((start, free + (not swaps), name))
    return sorted(
        (start, taken)
        for lane in lanes.values()
        for (taken, free, one), (start, _, other) in pairwise(sorted(lane))
        if since <= start < free and one != other
    )

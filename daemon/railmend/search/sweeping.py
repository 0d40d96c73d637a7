"""Planning anew in order of time, with a frontier beyond which trains may still clash.

On a long single track, any change shifts all later meets, and a polished plan beats whatever one move makes of them.
Here the later meets are not yet decided, so a move is cheap and is judged by what it does to the near ones.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from random import Random
from typing import NamedTuple

from railmend.model import Plan
from railmend.search.annealing import anneal, usual_style
from railmend.search.board import Board, Snapshot
from railmend.search.mending import impose
from railmend.search.occupancy import Occupancy, spans_of
from railmend.search.scene import Scene
from railmend.search.steps import Steps

_HINDSIGHT = 16
"""Runs stay as they are until this many paces before the first use of a resource that is newly contested."""


class Effort(NamedTuple):
    """The frontier goes on by `stride` paces after `patience` fruitless moves."""

    stride: int
    patience: int


QUICK, THOROUGH = Effort(14, 3), Effort(4, 30)


def sweep(
    scene: Scene, best: Snapshot, focus: Iterable[str], since: int, effort: Effort, random: Random
) -> Steps[Plan | None]:
    """A draft cheaper than `best`, if one is found. Changed trains and those in focus start afresh at `since`.

    Each stage is a problem of its own with a later clock, which a closure can spare more trains in. So the draft may
    hold runs that `scene` does not admit.
    """
    runs, stage = dict(best.runs), _stage(scene, best.runs, since)
    for name in dict.fromkeys([*focus, *best.changed]):
        if alone := stage.alone(name):
            runs[name] = alone.run
        yield
    occupancy, stride = Occupancy(scene.timetable.swaps), effort.stride * scene.pace
    occupancy.look_until(since)
    for name, run in scene.problem.previous.items():
        if name in scene.trains:
            occupancy.put(name, scene.trains[name].route, run)
            yield
    # The first stage also mends the ties, so nothing after `since` may be fixed in it.
    contests = [(since, since), *_contests(scene, runs, since)]
    while contests:
        until = contests[0][0] + stride
        first_use = min(taken for clash, taken in contests if clash < until)
        clock = max(scene.clock, first_use - _HINDSIGHT * scene.pace)
        occupancy.look_until(until)
        found = yield from _resolve(Board(_stage(scene, runs, clock), occupancy), runs, effort.patience, random)
        if found.score.missing or found.score.cost >= best.score.cost:
            return None
        runs = found.runs
        contests = _contests(scene, runs, until)
    return _differing(runs, best.runs)


def _stage(scene: Scene, runs: Plan, clock: int) -> Scene:
    """The scene as it will be at `clock`, if trains keep to `runs` until then."""
    problem = scene.problem
    return Scene(replace(problem, situation=replace(problem.situation, clock=clock), history=runs), scene.costs)


def _resolve(board: Board, runs: Plan, patience: int, random: Random) -> Steps[Snapshot]:
    yield from impose(board, _differing(runs, board.runs), usual_style(board.scene), None)
    best = current = board.snapshot()
    fruitless = 0
    while fruitless < patience and (moved := (yield from anneal(board, current, current.changed, random))):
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

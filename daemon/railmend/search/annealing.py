"""Simulated annealing: one random move, and whether its result is kept."""

from collections.abc import Sequence
from math import log
from random import Random

from railmend.search.board import Board, Snapshot, Style
from railmend.search.moves import make_whole, reorder
from railmend.search.pressure import Temper
from railmend.search.scene import Scene
from railmend.search.steps import Steps

_REACHES = (2, 6, 20)
"""How far a train may push others, in paces. A move draws one; the usual style takes the second."""

_TOLL = 0.7
"""The usual guess at what a second of pushing costs, as a share of what a second of lateness costs."""

_HEAT = 0.1
"""By how much a move may typically raise the cost, as a share of the mean avoidable cost of a train."""


def usual_style(scene: Scene) -> Style:
    return Style(Temper(_REACHES[1] * scene.pace, int(scene.usual_rate * _TOLL)))


def anneal(
    board: Board, start: Snapshot, focus: Sequence[str], random: Random, warmth: float = 1
) -> Steps[Snapshot | None]:
    """Where one move for the sake of a `focus` train leads: to `start` if it is refused. None if none can gain.

    `warmth` multiplies the heat.
    """
    board.load(start.runs)
    scene, before = board.scene, board.score
    temper = Temper(random.choice(_REACHES) * scene.pace, int(scene.usual_rate * _TOLL * 2 ** random.uniform(-2, 2)))
    style = Style(temper if random.random() < 0.8 else None, random.random() < 0.3)
    if before.missing:
        yield from make_whole(board, random, style)
        accepted = board.score.missing <= before.missing
    elif any(excess := [board.excess(name) for name in focus]):
        heat = warmth * _HEAT * sum(excess) / sum(map(bool, excess))
        ceiling = before.cost + int(-heat * log(1 - random.random()))
        name = random.choices(focus, [cost**0.8 for cost in excess])[0]
        style = style._replace(turns=int(random.random() < 0.3))
        accepted = (yield from reorder(board, random, name, ceiling, style)) and board.cost <= ceiling
    else:
        return None
    return board.snapshot() if accepted else start

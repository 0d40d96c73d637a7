from random import Random

import pytest

from railmend.checker import check
from railmend.model import Problem, Situation
from railmend.search.board import Board
from railmend.search.occupancy import Occupancy
from railmend.search.scene import Scene
from railmend.search.steps import finish
from railmend.search.sweeping import THOROUGH, sweep
from support.exact import Exact
from support.random_timetables import RandomLine


def swept(timetable, plan):
    scene = Scene(Problem(Situation(timetable)))
    best = Board(scene, Occupancy(timetable.swaps)).appraise(plan)
    return finish(sweep(scene, best, list(plan), 0, THOROUGH, Random(0)))


def lines(count):
    """Random timetables, each with a careless plan that is dearer than its optimum."""
    seed = 0
    while count:
        random, seed = Random(seed), seed + 1
        timetable = RandomLine(random).source.timetable
        if (optimum := Exact(Situation(timetable)).optimum()) is not None:
            plan = Exact(Situation(timetable)).some_plan(random)
            if check(timetable, plan).cost > optimum:
                count -= 1
                yield timetable, plan, optimum


@pytest.fixture(scope="module")
def outcomes():
    return [(timetable, plan, optimum, swept(timetable, plan)) for timetable, plan, optimum in lines(12)]


def test_a_draft_is_a_valid_and_cheaper_plan_where_nothing_is_closed(outcomes):
    for timetable, plan, _, draft in outcomes:
        if draft:
            verdict = check(timetable, {**plan, **draft})
            assert verdict.faults == ()
            assert verdict.cost < check(timetable, plan).cost


def test_most_small_lines_are_swept_to_their_optimum(outcomes):
    reached = [check(table, {**plan, **(draft or {})}).cost == optimum for table, plan, optimum, draft in outcomes]
    assert sum(reached) >= 9

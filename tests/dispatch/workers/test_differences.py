import pickle
from random import Random

from railmend.dispatch.workers.differences import changed_plan, changed_problem, disruption_changes, plan_changes
from railmend.dispatch.workers.messages import Job
from railmend.model import Hold, Problem, Run, Situation


def sent(message):
    return pickle.loads(pickle.dumps(message))


def run(start):
    return Run((0,), (start, start + 60))


def test_only_changed_runs_travel_and_the_others_keep_their_identity():
    before = {"a": run(1), "b": run(2), "c": run(3)}
    after, theirs = {"a": before["a"], "b": run(4), "d": run(5)}, sent(before)
    changes = plan_changes(before, after)
    assert changes == {"b": run(4), "c": None, "d": run(5)}
    received = changed_plan(theirs, sent(changes))
    assert received == after
    assert received["a"] is theirs["a"]


def test_a_run_that_comes_back_is_the_object_that_left():
    found = {"a": run(7)}
    assert changed_plan({"a": run(1)}, sent(found), {}, found)["a"] is found["a"]


def test_any_series_of_situations_arrives_intact_and_one_edit_sends_at_most_one_hold():
    random, holds = Random(1), []
    ours = theirs = Problem(Situation(None))
    for number in range(300):
        place = random.randint(0, len(holds))
        holds[place : place + random.randint(0, 1)] = [Hold("e", "a", "m", "exit", number)] * (random.random() < 0.7)
        problem = Problem(Situation(None, number, tuple(holds)))
        splices = disruption_changes(ours.situation, problem.situation)
        assert len(splices["holds"].middle) <= 1
        ours, theirs = (
            problem,
            changed_problem(theirs, sent(Job(0, None, number, splices, {}, {}, None, None, True, 1, False)), {}),
        )
        assert theirs == ours

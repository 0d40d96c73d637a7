"""On random plans, a checker with a memory must agree with a fresh one, and both with the referee."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from railmend.checker import Checker, checker
from railmend.formats.sbb import write_solution, write_timetable
from railmend.model import Closure, Connection, Hold, Order, Problem, Run, Situation, SlowOrder, as_number
from railmend_protocol import format_time
from support.shared import referee
from support.small import call, crossing, crossing_plan, route, section, timetable, train

RESOURCES = "ABCD"


def random_timetable(rng, swaps):
    release = {resource: rng.choice([0, 0, 1]) for resource in RESOURCES}

    def part(marker=None):
        resource = rng.choice(RESOURCES)
        return section(
            resource, rng.randrange(3), marker=marker, release=release[resource], penalty=rng.choice([0, 0.1])
        )

    trains = [
        train(
            name,
            route(name, part("S"), [part(), part()], part("T")),
            call("S", enter=rng.randrange(2), stop=int(rng.random() < 0.2)),
            call("T", arrive=rng.randrange(1, 20), weight=1.5),
        )
        for name in "123"
    ]
    return timetable(*trains, connections=[Connection("1", "S", "2", "T", 2)], swaps=swaps)


def random_run(rng, train):
    sections, times = (0, rng.choice([1, 2]), 3), [rng.randrange(16)]
    for index in sections:
        spare = rng.choices([0, 1, -1], [30, 10, 1])[0]
        times.append(times[-1] + max(0, train.route.sections[index].running + train.stop(index) + spare))
    return Run(sections, tuple(times))


def random_disruption(rng, clock):
    start, resources = clock + rng.randrange(12), frozenset(rng.choice(RESOURCES))
    return rng.choice(
        [
            {"holds": (Hold("e", rng.choice("123"), rng.choice("ST"), rng.choice(["entry", "exit"]), start),)},
            {"closures": (Closure("e", resources, start, start + 3),)},
            {"slow_orders": (SlowOrder("e", resources, start, start + 4, 150),)},
        ]
    )


@pytest.mark.parametrize("swaps", [True, False])
def test_memory_changes_no_verdict(swaps):
    rng, seen = random.Random(2), Counter()
    for _ in range(30):
        table = random_timetable(rng, swaps)
        remembering, situation = Checker(table), Situation(table)
        plan = {name: random_run(rng, train) for name, train in table.trains.items()}
        for _ in range(150):
            running = {name: train for name, train in table.trains.items() if rng.random() < 0.9}
            tried = {name: random_run(rng, running[name]) if rng.random() < 0.3 else plan[name] for name in running}
            connections = table.connections if rng.random() < 0.8 else ()
            order = {"orders": (Order("e", *rng.sample("123", 2), rng.choice(RESOURCES)),)}
            change = rng.choice([random_disruption(rng, 0), order, {"clock": rng.randrange(12)}, {}])
            changed = replace(situation, timetable=replace(table, trains=running, connections=connections), **change)
            problem = Problem(changed, plan, rng.choice([plan, tried, tried]))
            verdict, fresh = remembering.check(problem, tried), Checker(table).check(problem, tried)
            assert (verdict.valid, verdict.cost, set(verdict.faults)) == (fresh.valid, fresh.cost, set(fresh.faults))
            seen.update({fault.rule for fault in verdict.faults} or {"valid"})
            if verdict.valid:
                situation, plan = changed, plan | tried
    assert seen.keys() >= {"valid", "104", "105", "past", "delay", "block", "slow", "order"}
    assert ("swap" in seen) != swaps


def test_only_changed_runs_are_examined_again(monkeypatch):
    table = crossing()
    plan, remembering, problem = crossing_plan(table), Checker(table), Problem(Situation(table))
    assert remembering.check(problem, plan).valid
    examined = []
    monkeypatch.setattr(checker, "run_faults", lambda journey: examined.append(journey.train.id) or ())
    later = Run(plan["3"].sections, tuple(time + 60 for time in plan["3"].times))
    assert remembering.check(problem, plan | {"3": later}).valid
    assert examined == ["3"]


def as_event(situation):
    event = {"id": "e", "at": format_time(situation.clock)}
    for hold in situation.holds:
        until = format_time(hold.time)
        return event | {
            "type": "delay",
            "train": hold.train,
            "marker": hold.marker,
            "point": hold.point,
            "until": until,
        }
    (window,) = situation.closures + situation.slow_orders
    event |= {
        "resources": list(window.resources),
        "from": format_time(window.start),
        "until": format_time(window.until),
    }
    return event | ({"type": "block"} if situation.closures else {"type": "slow", "percent": window.percent})


def test_the_referee_gives_the_same_verdicts(monkeypatch):
    # The checker is given the past, so the referee is kept from working out its own.
    monkeypatch.setattr(referee(), "pushed", lambda _, previous: previous)
    rng, seen = random.Random(3), Counter()
    for _ in range(60):
        table = random_timetable(rng, swaps=True)
        raw = write_timetable(table)
        for _ in range(30):
            plan = {name: random_run(rng, train) for name, train in table.trains.items()}
            history = plan | ({"3": random_run(rng, table.trains["3"])} if rng.random() < 0.3 else {})
            clock = rng.randrange(10)
            situation = Situation(table, clock, **random_disruption(rng, clock))
            ours = Checker(table).check(Problem(situation, history, history), plan)
            solutions = write_solution(table, plan, 0), write_solution(table, history, 0)
            theirs = referee().judge(raw, *solutions, [as_event(situation)])
            rules = {fault.rule for fault in ours.faults}
            assert rules == {fault.partition(":")[0].removeprefix("rule ") for fault in theirs["faults"]}
            assert as_number(ours.cost) == pytest.approx(theirs["cost"], abs=1e-4)
            seen.update(rules or {"valid"})
    assert seen.keys() == {"valid", "102", "103", "104", "105", "past", "delay", "block", "slow"}

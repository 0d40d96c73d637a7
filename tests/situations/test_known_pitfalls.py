"""Situations that railway software is known to get wrong. `support.small.crossing` describes the usual line."""

import pytest

from railmend_protocol import RefusedError
from support.dispatching import dispatching, event, extra, late
from support.rehearsal import Rehearsal
from support.small import call, route, run, section, timetable, train


def day_of(*trains, **runs):
    """Each keyword is a train's name, with the start and the steps of its published run."""
    table = timetable(*trains)
    return Rehearsal(table, {name: run(table.trains[name], *steps) for name, steps in runs.items()})


def changed(answer):
    return {change.train for change in answer.changes}


def short_line(start, due, stop=0, depart=0):
    line = route("line", section("A", marker="A"), section("B", marker="B"), section("C", marker="C"))
    calls = call("A", enter=start), call("B", stop=stop, depart=depart), call("C", arrive=due)
    return day_of(train("T", line, *calls), T=(start, *"ABC"))


def test_a_train_that_uses_a_resource_twice_does_not_wait_for_itself():
    yard = [section("Y", marker=marker, release=600) for marker in ("out", "back")]
    shuttle = train(
        "T", route("loop", yard[0], section("L"), yard[1]), call("out", enter="08:00"), call("back", arrive="08:02")
    )
    other = train("U", route("in", section("Y", marker="in", release=600)), call("in", enter="08:13", arrive="08:13"))
    day = day_of(shuttle, other, T=("08:00", *"YLY"), U=("08:13", "Y"))
    assert day.send(late("T", 60, "out", at="08:00:30")).cost == 2
    assert day.times("T") == ["08:00:00", "08:02:00", "08:03:00", "08:04:00"]
    assert day.times("U") == ["08:14:00", "08:15:00"]


def test_a_delay_carries_a_train_past_midnight():
    day = short_line("23:55", "23:57")
    answer = day.send(late("T", 600, "A", at="23:56"))
    assert (answer.cost, answer.changes[0].cause.time) == (10, "24:06:00")
    assert day.times("T") == ["23:55:00", "24:06:00", "24:07:00", "24:08:00"]


def test_a_timetable_whose_times_pass_24_00():
    day = short_line("24:30", "24:32")
    assert day.send(event("block", resources=["B"], from_="00:30", until="00:40")).changes == []
    assert day.send(event("block", resources=["B"], at="24:10", until="24:40")).cost == 9
    assert day.times("T") == ["24:30:00", "24:40:00", "24:41:00", "24:42:00"]


@pytest.mark.parametrize("seconds", [0, -120])
def test_a_delay_of_0_or_less_replaces_an_earlier_one(seconds):
    day = short_line("08:00", "08:02")
    assert day.send(late("T", 300, "A")).cost == 5
    assert day.send(late("T", seconds, "A", id="on-time")).cost == 0
    assert day.times("T")[:3] == ["08:00:00", "08:01:00", "08:02:00"]
    assert [report.id for report in day.ledger.in_force] == ["on-time"]


def test_a_negative_delay_makes_no_train_early():
    assert Rehearsal().send(late("1", -300)).changes == []


def test_a_late_arrival_that_the_stop_absorbs_leaves_the_departure_on_time():
    day = short_line("08:00", "08:10", stop=30, depart="08:10")
    assert day.send(late("T", 450, "B", point="entry")).cost == 0
    assert day.times("T") == ["08:00:00", "08:08:30", "08:10:00", "08:11:00"]
    day.send(late("T", 451, "B", point="entry"))
    assert day.times("T")[2] == "08:10:01"


def test_a_train_that_has_not_started_blocks_nobody():
    day = Rehearsal()
    day.send(late("1", 7200, point="entry", at="08:00:30"))
    assert day.times("1")[0] == "10:00:00"
    assert day.plan["2"].times == day.published["2"].times


def test_a_train_that_has_finished_blocks_nobody():
    day = Rehearsal()
    day.send(extra(start="08:13:10", at="08:13:05"))
    assert day.times("X")[0] == "08:13:10"
    answer = day.send(event("block", resources=["M2", "EB"], at="08:30", until="09:00"), late("2", 0, "W"))
    assert (answer.changes, answer.cost) == ([], 0.5)


def test_a_report_on_a_finished_train_corrects_its_past():
    day = Rehearsal()
    answer = day.send(late("2", 180, "W", point="entry", at="09:00"))
    assert (changed(answer), answer.cost) == ({"2"}, 4.5)
    assert day.times("2")[-2:] == ["08:15:00", "08:16:00"]


def test_a_finished_train_cannot_be_cancelled():
    with pytest.raises(RefusedError, match="set out at 08:00:00"):
        Rehearsal().send(event("cancel", train="2", at="09:00"))


def test_a_cancelled_train_blocks_nobody_whatever_is_said_of_it():
    day = Rehearsal()
    assert day.send(event("cancel", train="1")).cost == 0
    answer = day.send(late("1", 3600), event("order", first="1", second="2", resource="ME"))
    assert (answer.changes, answer.cost, day.plan.keys()) == ([], 0, {"2", "3"})


def test_a_report_on_a_cancelled_train_counts_once_it_runs_again():
    day = short_line("08:00", "08:02")
    day.send(event("cancel", id="x", train="T"))
    day.send(late("T", 300, "A"))
    assert day.send(event("clear", event="x")).cost == 5


def test_sections_that_take_no_time_still_keep_trains_apart():
    def line(name):
        return route(name, section(f"{name}1", marker="in"), section("X", 0), section(f"{name}2", 0, marker="out"))

    first = train("T", line("A"), call("in", enter="08:00"), call("out", arrive="08:01", weight=100))
    second = train("U", line("B"), call("in", enter="08:01"), call("out", arrive="08:02"))
    day = day_of(first, second, T=("08:00", "A1", "X", "A2"), U=("08:01", "B1", "X", "B2"))
    day.send(late("T", 60, "in"))
    assert day.times("T") == ["08:00:00", "08:02:00", "08:02:00", "08:02:00"]
    assert day.times("U") == ["08:01:00", "08:02:10", "08:02:10", "08:02:10"]


@pytest.mark.parametrize(
    "mistake",
    [
        event("cancel", id="x", train="1"),
        event("cancel", id="x", train="1", marker="M"),
        event("cancel", id="x", train="3"),
        extra(id="x", start="07:58"),
        late("1", 180, id="x"),
        event("block", id="x", resources=["ME"], from_="08:07", until="08:15"),
        event("slow", id="x", resources=["WM"], from_="08:00", until="08:15", percent=200),
        event("order", id="x", first="2", second="1", resource="WM"),
    ],
    ids=lambda mistake: mistake.type,
)
def test_a_withdrawn_event_leaves_nothing_behind(mistake):
    day = Rehearsal()
    assert day.send(mistake).changes
    assert day.send(event("clear", event="x")).cost == 0.5
    assert (day.ledger.in_force, day.problem.situation.timetable) == ((), day.table)
    assert day.plan == day.published


def test_the_name_of_a_withdrawn_extra_train_is_free_again():
    day = Rehearsal()
    day.send(extra(id="x"))
    day.send(event("clear", event="x"))
    day.send(extra(start="10:00"))
    assert day.times("X")[0] == "10:00:00"


async def test_an_extra_train_replaced_in_the_same_batch_inherits_nothing():
    async with dispatching() as dispatcher:
        await dispatcher.submit([extra(id="x"), event("clock", at="08:30")])
        batch = [event("clear", event="x", at="09:05"), extra(id="y", start="10:00", route="west")]
        [change] = (await dispatcher.submit(batch, 20)).changes
        assert (change.train, change.kind, change.event) == ("X", "added", "y")
        assert dispatcher.version().plan["X"].times[0] >= 9 * 3600 + 300


def test_a_report_older_than_the_clock_counts_and_does_not_turn_it_back():
    day = short_line("08:00", "08:02")
    day.send(late("T", 300, "B", at="08:06"))
    answer = day.send(late("T", 120, "A", at="08:03"))
    assert (answer.clock, answer.cost) == ("08:06:00", 5)
    assert day.times("T") == ["08:00:00", "08:03:00", "08:07:00", "08:08:00"]


def test_reports_on_different_points_give_one_plan_in_either_order():
    reports = [late("1", 120, "W", at="08:03"), late("1", 240, "M", at="08:11")]
    days = Rehearsal(), Rehearsal()
    for day, order in zip(days, (reports, reports[::-1]), strict=True):
        for report in order:
            day.send(report)
    assert days[0].plan == days[1].plan
    assert days[0].times("1")[1:4] == ["08:03:00", "08:08:00", "08:11:00"]


def test_a_late_report_moves_the_past_of_the_trains_that_waited():
    day = Rehearsal()
    day.send(late("1", 180, at="09:00"))
    assert (day.times("2")[3], day.times("3")[1]) == ("08:09:10", "08:17:00")

import pytest

from support.dispatching import event, late
from support.rehearsal import Rehearsal

HARMLESS = [
    event("clock", at="08:05"),
    late("2", 0, "E"),
    event("block", resources=["WM"], from_="10:00", until="11:00"),
    event("slow", resources=["B"], from_="07:00", until="08:00", percent=300),
    event("order", first="1", second="2", resource="WM"),
    event("order", first="3", second="1", resource="B"),
]


@pytest.mark.parametrize("disturbed", [False, True])
def test_an_event_that_changes_nothing_leaves_every_run_as_it_was(disturbed):
    day = Rehearsal()
    if disturbed:
        day.send(late("1", 180))
    for harmless in HARMLESS:
        before = day.plan
        assert day.send(harmless).changes == []
        assert day.plan == before


def test_a_connection_that_is_dropped_for_no_gain_moves_nobody():
    assert Rehearsal().send(event("drop_connection", train="1", onto="3")).changes == []


def test_a_delay_leaves_the_trains_that_it_does_not_reach():
    day = Rehearsal()
    day.send(late("2", 30, "M"))
    assert [name for name in day.plan if day.plan[name] != day.published[name]] == ["2"]
    assert day.plan["2"].sections == day.published["2"].sections
    assert day.plan["2"].times[:3] == day.published["2"].times[:3]

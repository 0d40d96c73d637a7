import pytest

from railmend.errors import UnknownNameError
from railmend_protocol.views import Occupation, Restriction, Span
from support.dispatching import event, extra, late
from support.rehearsal import Rehearsal
from support.small import call, route, run, section, timetable, train


def train_view(day, name):
    return day.explainer.train(day.problem, day.plan, name)


def resource_view(day, name):
    return day.explainer.resource(day.problem, day.plan, name)


def test_a_train_is_shown_against_its_published_run():
    day = Rehearsal()
    day.send(late("1", 180, at="08:02"))
    view = train_view(day, "1")
    assert (view.state, view.delay, view.cost, view.extra) == ("running", 180, 2, False)
    assert [(stop.marker, stop.delay) for stop in view.calls] == [("W", 180), ("M", 180), ("E", 180)]
    assert (view.calls[0].planned, view.calls[0].published) == (
        Span("08:00:00", "08:04:00"),
        Span("08:00:00", "08:01:00"),
    )
    assert [passage.resources for passage in view.sections] == [("W",), ("WM",), ("M1",), ("ME",), ("E",)]


def test_a_new_track_has_no_published_times_of_its_own():
    day = Rehearsal()
    day.send(event("block", resources=["M2"], from_="08:00", until="09:00"))
    view = train_view(day, "2")
    assert (view.calls[1].track, view.calls[1].published_track) == (("M1",), ("M2",))
    assert [passage.published is None for passage in view.sections] == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("clock", "state"),
    [("08:12:00", "not_started"), ("08:12:01", "running"), ("08:15:00", "running"), ("08:15:01", "finished")],
)
def test_the_state_follows_the_clock(clock, state):
    day = Rehearsal()
    day.send(event("clock", at=clock))
    assert train_view(day, "3").state == state


def test_cancelled_shortened_and_extra_trains():
    day = Rehearsal()
    day.send(event("cancel", train="2"), event("cancel", train="3", marker="E"), extra())
    cancelled, shortened, added = (train_view(day, name) for name in "23X")
    assert (cancelled.state, cancelled.sections, [stop.planned for stop in cancelled.calls]) == (
        "cancelled",
        (),
        [None] * 3,
    )
    assert (shortened.ends_at, shortened.delay, shortened.calls[1].planned) == ("E", 0, None)
    assert (added.extra, added.delay, added.calls[0].published) == (True, None, None)


def test_a_resource_lists_occupations_in_order_of_time_with_its_restrictions():
    day = Rehearsal()
    day.send(event("block", id="b", resources=["ME"], from_="08:07", until="08:15"))
    view = resource_view(day, "ME")
    assert view.occupations == (
        Occupation(train="2", planned=Span("08:01:00", "08:06:00"), published=Span("08:01:00", "08:06:00"), delay=0),
        Occupation(train="1", planned=Span("08:15:00", "08:20:00"), published=Span("08:07:00", "08:12:00"), delay=480),
    )
    assert view.restrictions == (Restriction(event="b", start="08:07:00", until="08:15:00"),)
    assert resource_view(day, "WM").restrictions == ()


def test_a_cancelled_train_keeps_its_published_occupation():
    day = Rehearsal()
    day.send(event("cancel", train="3"))
    assert resource_view(day, "B").occupations == (Occupation(train="3", published=Span("08:14:00", "08:15:00")),)


def test_consecutive_sections_are_one_occupation_and_a_return_is_another():
    line = route("loop", section("A", marker="A"), section("A B"), section("B"), section("A"))
    table = timetable(train("1", line, call("A", enter="08:00")))
    day = Rehearsal(table, {"1": run(table.trains["1"], "08:00", *"ABBA")})
    spans = [occupation.planned for occupation in resource_view(day, "A").occupations]
    assert spans == [Span("08:00:00", "08:02:00"), Span("08:03:00", "08:04:00")]


def test_an_unknown_resource_gets_near_matches():
    with pytest.raises(UnknownNameError, match="unknown resource 'wm'; did you mean 'WM'"):
        resource_view(Rehearsal(), "wm")

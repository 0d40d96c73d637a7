"""A cancellation cannot undo what a train has already done."""

from collections.abc import Sequence
from dataclasses import replace

from railmend.dispatch.amendments import Cancellation
from railmend.model import Plan, Run, Situation, Timetable
from railmend.search.timeline import Timeline
from railmend_protocol import Demand, RefusedError, format_time


def refuse_late_cancellations(
    cancellations: Sequence[Cancellation],
    before: Timetable,
    situation: Situation,
    plan: Plan,
    timeline: Timeline | None,
) -> None:
    """Raise RefusedError if one of the new `cancellations`, which turn `before` into `situation`, comes too late.

    The plan in force may be wrong about that: a report in the same batch can show that the train has not left yet.
    Reports only ever make it later, so the corrected past is worked out just for trains that seem to be too far on.
    """
    clock = situation.clock
    suspects = [
        cancellation
        for cancellation in cancellations
        if before.trains.get(cancellation.whole.id) is not None
        and before.trains[cancellation.whole.id].route is cancellation.whole.route
        and _point_of_no_return(cancellation, plan[cancellation.whole.id], clock) is not None
    ]
    if not suspects:
        return
    running = {**situation.timetable.trains, **{c.whole.id: before.trains[c.whole.id] for c in suspects}}
    uncancelled = replace(situation, timetable=replace(situation.timetable, trains=running))
    history = (timeline or Timeline(before)).problem(uncancelled, plan).history
    for cancellation in suspects:
        if (time := _point_of_no_return(cancellation, history[cancellation.whole.id], clock)) is not None:
            raise _refusal(cancellation, time, clock)


def _point_of_no_return(cancellation: Cancellation, run: Run, clock: int) -> int | None:
    """When the train set out, or left the marker at which it is to end, if that is in the past."""
    marker = cancellation.marker
    time = run.time_at(cancellation.whole, marker, "exit") if marker else run.times[0]
    return time if time is not None and time < clock else None


def _refusal(cancellation: Cancellation, time: int, clock: int) -> RefusedError:
    train, marker = cancellation.whole.id, cancellation.marker
    asked = f"event {cancellation.event!r} " + (
        f"ends train {train!r} at {marker!r}" if marker else f"cancels {train!r}"
    )
    done = f"train {train!r} {f'left {marker!r}' if marker else 'set out'} at {format_time(time)}"
    return RefusedError(
        "impossible",
        f"{asked}, but {done} and it is now {format_time(clock)}; a train can only end at a marker that is still ahead",
        [
            Demand(kind="event", train=train, text=asked, event=cancellation.event, marker=marker),
            Demand(kind="past", train=train, text=done, time=format_time(clock)),
        ],
    )

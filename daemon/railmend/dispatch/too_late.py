"""A cancellation cannot undo what a train has already done."""

from collections.abc import Iterable

from railmend.dispatch.amendments import Cancellation
from railmend.model import Plan, Problem, Run
from railmend_protocol import Demand, RefusedError, format_time


def seemingly_late(cancellations: Iterable[Cancellation], plan: Plan, clock: int) -> list[Cancellation]:
    """Those whose trains are too far on in the plan. Reports only make a train later, so the others are in time."""
    return [
        cancellation
        for cancellation in cancellations
        if (run := plan.get(cancellation.whole.id)) and _point_of_no_return(cancellation, run, clock) is not None
    ]


def refuse_if_late(cancellations: Iterable[Cancellation], uncancelled: Problem) -> None:
    """Raise RefusedError for the first cancellation that the history of the problem without them rules out."""
    clock = uncancelled.situation.clock
    for cancellation in cancellations:
        if (time := _point_of_no_return(cancellation, uncancelled.history[cancellation.whole.id], clock)) is not None:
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

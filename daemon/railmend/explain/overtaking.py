"""Which trains have changed places."""

from collections.abc import Iterator

from railmend.explain.traffic import Traffic
from railmend_protocol import format_time
from railmend_protocol.views import Effect, EffectKind


def new_orders(name: str, now: Traffic, then: Traffic) -> Iterator[tuple[int, Effect]]:
    """For each train that this one now meets in the other order: the step on which it first does, and the effect.

    Only resources that this train takes at a new time count. Elsewhere the news is the other train's.
    """
    if not _in_both(name, now, then):
        return
    steps, old_steps = now.first_steps(name), then.first_steps(name)
    times, old_times = now.plan[name].times, then.plan[name].times
    moved = {
        resource: (times[step], old_times[old_steps[resource]])
        for resource, step in steps.items()
        if resource in old_steps and times[step] != old_times[old_steps[resource]]
    }
    if not moved:
        return
    span = [time for pair in moved.values() for time in pair]
    start, end = min(span), max(span)
    for other in dict.fromkeys([*now.about(start, end), *then.about(start, end)]):
        if (
            other == name
            or not _in_both(other, now, then)
            or now.trains[other].route.using.keys().isdisjoint(moved.keys())
        ):
            continue
        theirs, old_theirs = now.first_steps(other), then.first_steps(other)
        their_times, their_old_times = now.plan[other].times, then.plan[other].times
        swapped = [
            (steps[resource], resource)
            for resource, (time, old_time) in moved.items()
            if resource in theirs
            and resource in old_theirs
            and (time - their_times[theirs[resource]]) * (old_time - their_old_times[old_theirs[resource]]) < 0
        ]
        if swapped:
            step, resource = min(swapped)
            kind: EffectKind = "ahead" if times[step] < their_times[theirs[resource]] else "behind"
            text = f"now {'ahead of' if kind == 'ahead' else kind} {other} on {resource}"
            yield step, Effect(kind=kind, text=text, time=format_time(times[step]), other=other, resource=resource)


def _in_both(name: str, now: Traffic, then: Traffic) -> bool:
    return now.has(name) and then.has(name)

"""Which trains have changed places."""

from collections.abc import Iterator

from railmend.explain.traffic import Traffic
from railmend_protocol.times import format_time
from railmend_protocol.views import Effect, EffectKind


def new_orders(name: str, now: Traffic, then: Traffic) -> Iterator[tuple[int, Effect]]:
    """For each train that this one now meets in the other order: the step on which it first does, and the effect."""
    if not _in_both(name, now, then):
        return
    times, old_times = now.plan[name].times, then.plan[name].times
    steps, old_steps = now.first_steps(name), then.first_steps(name)
    kept = steps.keys() & old_steps.keys()
    start, end = min(times[0], old_times[0]), max(times[-1], old_times[-1])
    for other in dict.fromkeys([*now.about(start, end), *then.about(start, end)]):
        if other == name or not _in_both(other, now, then) or now.trains[other].route.using.keys().isdisjoint(kept):
            continue
        theirs, old_theirs = now.first_steps(other), then.first_steps(other)
        their_times, their_old_times = now.plan[other].times, then.plan[other].times
        swapped = [
            (steps[resource], resource)
            for resource in kept.intersection(theirs)
            if resource in old_theirs
            and (times[steps[resource]] - their_times[theirs[resource]])
            * (old_times[old_steps[resource]] - their_old_times[old_theirs[resource]])
            < 0
        ]
        if swapped:
            step, resource = min(swapped)
            kind: EffectKind = "ahead" if times[step] < their_times[theirs[resource]] else "behind"
            text = f"now {'ahead of' if kind == 'ahead' else kind} {other} on {resource}"
            yield step, Effect(kind=kind, text=text, time=format_time(times[step]), other=other, resource=resource)


def _in_both(name: str, now: Traffic, then: Traffic) -> bool:
    return name in now.plan and name in then.plan and name in then.trains

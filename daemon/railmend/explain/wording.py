"""Names for places, lists and events, so that every sentence uses the same ones."""

from collections.abc import Sequence

from railmend.model import Run, Train

_NOUNS = {
    "delay": "delay report",
    "block": "closure",
    "slow": "slow order",
    "cancel": "cancellation",
    "drop_connection": "dropped connection",
    "add_train": "extra train",
    "order": "dispatcher's order",
    "clear": "withdrawal",
    "clock": "clock event",
}


def event_name(kind: str, event: str | None) -> str:
    """Such as `closure e7`."""
    return f"{_NOUNS[kind]} {event}"


def place(train: Train, run: Run, moment: int) -> str:
    """Where the train stands just before `run.times[moment]`: a marker that events can name, if there is one."""
    index = run.sections[max(moment - 1, 0)]
    section = train.route.sections[index]
    if requirements := train.applying.get(index):
        return requirements[0].marker
    return (section.end if moment else section.start) or next(iter(section.markers), section.id)


def listing(names: Sequence[str], most: int = 3) -> str:
    """Such as `A, B and C`, or `A, B, C and 4 more`."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))

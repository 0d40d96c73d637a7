"""The range of the names and numbers that a timetable may state, in any format."""

from railmend.errors import InputError
from railmend_protocol.limits import MAX_NAME

MAX_WEIGHT = 1_000_000
"""The largest delay weight, lateness cost or route penalty."""


def label_of(value: str | int | None) -> str:
    """Text that may be absent. Files write the same id as a number in one place and as a string in another."""
    return "" if value is None else str(value).strip()


def name_of(value: str | int) -> str:
    """A label by which something is found."""
    name = label_of(value)
    if not name:
        raise InputError("a name is empty")
    if len(name) > MAX_NAME:
        raise InputError(f"the name {name[:30]!r}... is longer than the limit of {MAX_NAME} characters")
    return name

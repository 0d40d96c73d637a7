"""Times and durations in SBB's files."""

import re
from functools import lru_cache

from railmend.errors import InputError
from railmend_protocol import MalformedError, parse_duration, parse_time

_WITH_FRACTION = re.compile(r"(\s*\d+:\d\d:\d\d)\.\d+\s*")


def read_time(text: str) -> int:
    """Seconds into the service day. SBB's own plans have fractions of a second, which are cut off."""
    if "." in text and (match := _WITH_FRACTION.fullmatch(text)):
        text = match[1]
    try:
        return parse_time(text)
    except MalformedError as error:
        raise InputError(str(error)) from None


@lru_cache(maxsize=4096)
def read_duration(value: str | int) -> int:
    try:
        seconds = parse_duration(value)
    except MalformedError as error:
        raise InputError(str(error)) from None
    if seconds < 0:
        raise InputError(f"the duration {value!r} is negative")
    return seconds

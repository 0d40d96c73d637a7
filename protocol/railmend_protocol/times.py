"""Clock times and durations, between the forms that people write and whole seconds."""

import re
from fractions import Fraction

from railmend_protocol.errors import MalformedError, shown
from railmend_protocol.limits import MAX_SECONDS

_TIME = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_AMOUNT = r"(\d{1,12}(?:\.\d{1,9})?)"
_DURATIONS = [
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"()()(){_AMOUNT}",
        rf"(?=\d)()(?:{_AMOUNT} ?h ?)?(?:{_AMOUNT} ?m(?:in)? ?)?(?:{_AMOUNT} ?s(?:ec)?)?",
        rf"P(?=.)(?:{_AMOUNT}D)?(?:T(?=.)(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?",
    )
]
"""Plain seconds, `1h30m` and ISO 8601. The groups of each are days, hours, minutes and seconds."""
_UNITS = (86400, 3600, 60, 1)


def parse_time(value: object) -> int:
    """Seconds into the service day of `7:05`, `07:05:30` or `24:10:00`.

    A bare number is refused: `705` could be five past seven or 705 seconds.
    """
    match = _TIME.fullmatch(value.strip()) if isinstance(value, str) else None
    if match is None:
        raise MalformedError(f"{shown(value)} is not a time; write HH:MM or HH:MM:SS, and 24:10 for ten past midnight")
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return _within_range(hours * 3600 + minutes * 60 + seconds, value)


def format_time(seconds: int) -> str:
    """`HH:MM:SS`, whose hours go on past 24."""
    minutes, second = divmod(abs(seconds), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def parse_duration(value: object) -> int:
    """The seconds in `300`, `"300"`, `5m`, `1h30m` or `PT5M`, any of which may be negative.

    `5:00` is refused: it could be five minutes or five hours.
    """
    amount: Fraction | float | None = None
    if isinstance(value, str):
        amount = _written_duration(value.strip())
    elif isinstance(value, int | float) and not isinstance(value, bool):
        amount = value
    if amount is None or amount != amount:
        raise MalformedError(f"{shown(value)} is not a duration; write seconds, or a form such as 5m, 1h30m or PT5M")
    seconds = _within_range(amount, value)
    if seconds != amount:
        raise MalformedError(f"{shown(value)} is not a whole number of seconds")
    return seconds


def format_duration(seconds: int) -> str:
    """The short form that `parse_duration` reads, such as `1h5m` or `-30s`."""
    minutes, second = divmod(abs(seconds), 60)
    parts = zip((minutes // 60, minutes % 60, second), "hms", strict=True)
    return "-" * (seconds < 0) + ("".join(f"{amount}{unit}" for amount, unit in parts if amount) or "0s")


def _written_duration(text: str) -> Fraction | None:
    unsigned = text[1:] if text.startswith(("-", "+")) else text
    for pattern in _DURATIONS:
        if match := pattern.fullmatch(unsigned):
            parts = zip(match.groups(), _UNITS, strict=True)
            total = sum((Fraction(part) * unit for part, unit in parts if part), Fraction())
            return -total if text.startswith("-") else total
    return None


def _within_range(seconds: Fraction | float, value: object) -> int:
    if not -MAX_SECONDS <= seconds <= MAX_SECONDS:
        raise MalformedError(f"{shown(value)} is out of range: the limit is {MAX_SECONDS // 3600} hours")
    return int(seconds)

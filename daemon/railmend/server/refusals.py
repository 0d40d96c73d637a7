"""Every failure of a request becomes a refusal with a code."""

import structlog

from railmend.errors import InputError, UnknownNameError
from railmend_protocol import MalformedError, RefusedError, TooLargeError
from railmend_protocol.messages import Error

log = structlog.get_logger()

_CODES: list[tuple[type[Exception], str]] = [
    (TooLargeError, "too_large"),
    (MalformedError, "malformed"),
    (UnknownNameError, "unknown_name"),
    (InputError, "malformed"),
]


def refusal_for(failure: Exception) -> RefusedError:
    """An unforeseen failure is logged with its traceback, and the caller learns only that there was one."""
    if isinstance(failure, RefusedError):
        return failure
    for kind, code in _CODES:
        if isinstance(failure, kind):
            return RefusedError(code, str(failure))
    log.error("request failed", exc_info=failure)
    return RefusedError("internal", "the daemon failed at this request; its log has the details")


def error_of(refusal: RefusedError) -> Error:
    message = refusal.message.encode(errors="backslashreplace").decode()
    return Error(code=refusal.code, message=message, conflict=refusal.conflict)

"""Who may read, and who may also send."""

import hmac
import re
from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path

from railmend.errors import InputError

_TOKEN = re.compile(r"[!-~]{16,512}")


class Right(IntEnum):
    """Each includes those below it."""

    NONE = 0
    READ = 1
    SEND = 2


def read_tokens(file: Path) -> dict[str, Right]:
    """The lines `read TOKEN` and `send TOKEN` of a file. A token alone may send. No message quotes the file."""
    try:
        lines = file.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    tokens: dict[str, Right] = {}
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        if words[:-1] not in ([], ["read"], ["send"]):
            raise InputError(f"{file}, line {number}: expected 'read TOKEN' or 'send TOKEN'")
        if not _TOKEN.fullmatch(words[-1]):
            raise InputError(f"{file}, line {number}: a token is 16 to 512 printable ASCII characters")
        if words[-1] in tokens:
            raise InputError(f"{file}, line {number}: this token is listed twice")
        tokens[words[-1]] = Right.READ if words[0] == "read" else Right.SEND
    if not tokens:
        raise InputError(f"{file}: holds no token")
    return tokens


def right_of(offered: bytes, tokens: Mapping[str, Right]) -> Right:
    """Takes as long for a near miss as for a wild one."""
    matches = [right for token, right in tokens.items() if hmac.compare_digest(offered, token.encode())]
    return max(matches, default=Right.NONE)

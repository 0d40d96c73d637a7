"""Errors that a user can mend, each with a message that names the place and the cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, flag or event that cannot be used."""


class UnknownNameError(InputError):
    """A train, marker, resource or event that does not exist."""

    @classmethod
    def among(cls, kind: str, name: str, known: Iterable[str], place: str = "") -> "UnknownNameError":
        """The error for a `kind` called `name`, with the nearest of the `known` names."""
        folded = {candidate.casefold(): candidate for candidate in known}
        near = [repr(folded[match]) for match in get_close_matches(name[:200].casefold(), folded, n=3)]
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        return cls(f"{place + ': ' if place else ''}unknown {kind} {name[:200]!r}{hint}")

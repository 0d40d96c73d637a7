"""What the checker says of a plan."""

from typing import NamedTuple

from railmend.model import Cost


class Fault(NamedTuple):
    """A broken rule. `rule` is SBB's number for it, or a word where SBB has no such rule; see `docs/formats.md`."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{'rule ' if self.rule.isdigit() else ''}{self.rule}: {self.message}"


class Verdict(NamedTuple):
    """An invalid plan has a `cost` too: that of those of its runs that lie on their trains' routes."""

    valid: bool
    cost: Cost
    faults: tuple[Fault, ...]

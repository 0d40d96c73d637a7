"""Says why a batch is impossible."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from railmend.model import Problem
from railmend.solver.result import Reason
from railmend_protocol.views import Demand

if TYPE_CHECKING:
    from railmend_protocol.events import Event


def describe(
    problem: Problem, conflict: Sequence[Reason], events: "Sequence[Event]" = (), batch: "Sequence[Event]" = ()
) -> tuple[str, list[Demand]]:
    """The refusal's message and its demands. `events` ends with the refused `batch`."""
    raise NotImplementedError

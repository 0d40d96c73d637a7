"""The direct reason for one thing that a train does, and the words for it."""

from typing import NamedTuple

from railmend.explain.record import Record
from railmend.explain.traffic import Claim
from railmend.explain.wording import event_name, listing
from railmend.model import Closure, SlowOrder
from railmend_protocol import Clear, Event, format_time
from railmend_protocol.views import CauseKind


class Why(NamedTuple):
    """A `Cause` in the making. `moment` is that of the `other` train's run which this one waits for."""

    kind: CauseKind
    words: str
    event: str | None = None
    withdrawn: bool = False
    other: str | None = None
    resource: str | None = None
    moment: int | None = None
    slow: bool = False

    @property
    def subject(self) -> tuple[object, ...]:
        """Equal for two reasons that differ only in where they apply."""
        return self.kind, self.event, self.other, self.slow


UNFORCED = Why("plan", "not forced by any rule in force")
CHOSEN = Why("plan", "chosen by the solver")


def by_event(event: Event | None) -> Why:
    """The plainest reason: the event says so."""
    if event is None:
        return Why("event", "a dispatcher's decision")
    words = f"{event.event} was {_ended_by(event)}" if isinstance(event, Clear) else f"event {event.id}"
    return Why("event", words, event.id)


def by_rule(record: Record, event: str, words: str) -> Why:
    if lifting := record.lifting(event):
        return Why("event", f"{words}, since {_ended_by(lifting)}", event, withdrawn=True)
    return Why("event", words, event)


def by_lifting(record: Record, event: str | None) -> Why | None:
    """The end of an event as a reason, if it has ended."""
    lifting = record.lifting(event)
    return Why("event", f"{event} was {_ended_by(lifting)}", lifting.id) if lifting else None


def by_restriction(record: Record, rule: Closure | SlowOrder, resources: frozenset[str]) -> Why:
    names = sorted(rule.resources & resources)
    if isinstance(rule, Closure):
        words = f"{event_name('block', rule.event)} of {listing(names)}"
    else:
        words = f"{event_name('slow', rule.event)} ({rule.percent} %) on {listing(names)}"
    return by_rule(record, rule.event, f"{words} until {format_time(rule.until)}")._replace(resource=names[0])


def by_train(record: Record, claim: Claim, train: str, words: str) -> Why:
    """Another train has the resource, perhaps because a dispatcher put it first."""
    why = Why("train", words)
    if order := record.order(claim.train, train):
        why = by_rule(record, order, f"{words}, by {event_name('order', order)}")
    return why._replace(kind="train", other=claim.train, resource=claim.resource, moment=claim.step + 1)


def _ended_by(lifting: Event) -> str:
    return f"{'withdrawn' if lifting.type == 'clear' else 'replaced'} by {lifting.id}"

"""The one entry point for questions about a plan."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from railmend.model import Plan, Problem, Timetable
from railmend_protocol.views import Advice, Change, Explanation, ResourceView, TrainView

if TYPE_CHECKING:
    from railmend_protocol.events import Event


class Explainer:
    """Answers for one timetable and its published plan. Use it from one thread at a time.

    `events` is every event accepted so far, in order, with `id` and `at` filled in, withdrawn ones and the
    withdrawals included. `batch` is the part of them that the plan answers.
    """

    def __init__(self, timetable: Timetable, published: Plan) -> None:
        self._timetable, self._published = timetable, published

    def changes(
        self, problem: Problem, before: Plan, plan: Plan, events: "Sequence[Event]" = (), batch: "Sequence[Event]" = ()
    ) -> list[Change]:
        raise NotImplementedError

    def advice(self, problem: Problem, plan: Plan) -> list[Advice]:
        raise NotImplementedError

    def explanation(self, problem: Problem, plan: Plan, train: str, events: "Sequence[Event]" = ()) -> Explanation:
        raise NotImplementedError

    def train(self, problem: Problem, plan: Plan, train: str) -> TrainView:
        raise NotImplementedError

    def resource(self, problem: Problem, plan: Plan, resource: str) -> ResourceView:
        raise NotImplementedError

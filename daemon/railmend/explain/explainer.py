"""The one entry point for questions about a plan."""

from collections.abc import Sequence

from railmend.errors import UnknownNameError
from railmend.explain.advice import costly_connections
from railmend.explain.chains import chain_of, origin_of
from railmend.explain.comparison import arrival_delay
from railmend.explain.findings import Finding, Findings
from railmend.explain.lookups import resource_view, train_view
from railmend.explain.overtaking import NewOrders, new_orders
from railmend.explain.reasons import Reasons
from railmend.explain.record import Record
from railmend.explain.traffic import Traffic, longest_release
from railmend.model import Plan, Problem, Timetable, Train
from railmend_protocol import AddTrain, Answer, Clock, Event, format_duration
from railmend_protocol.views import Advice, Change, Explanation, ResourceView, TrainView


class Explainer:
    """Answers for one timetable and its published plan.

    It remembers nothing: causes are read from what it is given. So they are the same after a restart, a what-if
    cannot taint them, and any thread may ask.

    `events` is every event accepted so far, in order and as the ledger completed it, withdrawn ones and withdrawals
    included. `batch` is the part of them that the plan answers.
    """

    def __init__(self, timetable: Timetable, published: Plan) -> None:
        self._timetable, self._published = timetable, published
        routes = {train.route for train in timetable.trains.values()}
        self._longest_release = longest_release(routes)
        for route in routes:
            _ = route.using  # Built now, so that the first answers do not wait for it.

    def changes(
        self, problem: Problem, before: Plan, plan: Plan, events: Sequence[Event] = (), batch: Sequence[Event] = ()
    ) -> list[Change]:
        """One change for each train whose run differs from that in `before`, in the order in which they start."""
        runs = {name: run for name, run in plan.items() if before.get(name) is not run and before.get(name) != run}
        runs |= {name: before[name] for name in before.keys() - plan.keys()}
        findings = self._findings(problem, before, plan, events, batch)
        # A plan answers its batch, so a lone event is behind even the changes that no chain connects with it.
        triggers = [event.id for event in batch if not isinstance(event, Clock)]
        trigger = triggers[0] if len(triggers) == 1 else None
        chiefs = (findings.chief(name) for name in sorted(runs, key=lambda name: (runs[name].times[0], name)))
        orders = new_orders(runs, findings.now, findings.then)
        return [self._change(findings, chief, orders, trigger) for chief in chiefs if chief]

    def advice(self, problem: Problem, plan: Plan) -> list[Advice]:
        """The kept connections that cost the most, dearest first."""
        traffic = Traffic(problem.situation.timetable.trains, plan, self._longest_release)
        return costly_connections(problem.situation, traffic, self._published)

    def explanation(
        self, problem: Problem, plan: Plan, train: str, events: Sequence[Event] = (), answers: Sequence[Answer] = ()
    ) -> Explanation:
        """Why the train does not run as published. `answers` are those of the versions so far, oldest first."""
        self._train(problem, train)
        findings = self._findings(problem, self._published, plan, events, answers=answers)
        chief = findings.chief(train, events_first=False)
        if chief is None:
            return Explanation(train=train, text=f"{train} runs as published.", chain=(), events=())
        change = self._change(findings, chief, new_orders([train], findings.now, findings.then))
        chain = tuple(finding.cause() for finding in chain_of(chief, findings))
        origins = (origin_of(finding, findings) for finding in (chief, *findings.of(train)))
        sentences = [cause.text for cause in chain]
        if change.delay is not None and change.delay > 0:
            sentences.insert(0, f"{train} arrives {format_duration(change.delay)} late")
        return Explanation(
            train=train,
            text=". ".join(sentences) + ".",
            chain=chain,
            events=tuple(dict.fromkeys(filter(None, origins))),
            change=change,
        )

    def train(self, problem: Problem, plan: Plan, train: str) -> TrainView:
        clock = problem.situation.clock
        return train_view(self._train(problem, train), self._published.get(train), plan.get(train), clock)

    def resource(self, problem: Problem, plan: Plan, resource: str) -> ResourceView:
        if resource not in (known := problem.situation.timetable.resources):
            raise UnknownNameError.among("resource", resource, known)
        return resource_view(resource, self._timetable, self._published, problem.situation, plan)

    def _train(self, problem: Problem, name: str) -> Train:
        known = {**self._timetable.trains, **problem.situation.timetable.trains}
        if name not in known:
            raise UnknownNameError.among("train", name, known)
        return known[name]

    def _findings(
        self,
        problem: Problem,
        before: Plan,
        plan: Plan,
        events: Sequence[Event] = (),
        batch: Sequence[Event] = (),
        answers: Sequence[Answer] = (),
    ) -> Findings:
        timetable = problem.situation.timetable
        old_trains = {**timetable.trains, **self._timetable.trains}
        for event in batch:
            # An older run under the same name was that of another train, perhaps on another route.
            if isinstance(event, AddTrain):
                old_trains.pop(str(event.service_intention.get("id")), None)
        now = Traffic(timetable.trains, plan, self._longest_release)
        then = Traffic(old_trains, before, self._longest_release)
        record = Record(problem.situation, self._published, events, answers)
        connections = list(dict.fromkeys((*timetable.connections, *self._timetable.connections)))
        return Findings(record, Reasons(record, now, then, connections), now, then)

    def _change(self, findings: Findings, chief: Finding, orders: NewOrders, trigger: str | None = None) -> Change:
        name = chief.train
        placed = [(finding.moments[0], finding.effect()) for finding in findings.of(name)]
        placed += orders[name]
        effects = tuple(effect for _, effect in sorted(placed, key=lambda pair: pair[0]))
        run = findings.now.plan.get(name)
        return Change(
            train=name,
            kind=chief.kind,
            text="; ".join(effect.text for effect in effects),
            effects=effects,
            cause=chief.cause(),
            event=origin_of(chief, findings) or trigger,
            delay=arrival_delay(findings.now.trains[name], self._published.get(name), run) if run else None,
        )

"""A CP-SAT model of some of the trains and some of the conflicts between them. It only ever grows.

Whatever is left out can only raise the cost, so the model's optimum is a true bound for the whole timetable.
"""

from collections.abc import Iterator, Sequence
from math import gcd
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from railmend.model import Connection, Cost, Order, Plan, Problem, Run
from railmend_simulations.bench.cpsat.course import Course
from railmend_simulations.bench.cpsat.journey import Journey
from railmend_simulations.bench.cpsat.moments import Condition, Moment, Moments
from railmend_simulations.bench.cpsat.visits import Visit, Visits

Pair = tuple[str, str]


class Precedence(NamedTuple):
    """`literal` holds if `visits[0]` of `trains[0]` comes before `visits[1]` of `trains[1]`."""

    literal: IntVar
    trains: Pair
    visits: tuple[Visit, Visit]


class Objective(NamedTuple):
    """The cost in steps of `unit`, each worth `weight`, plus one for each of at most `spare` changes of route.

    The changes only steer the search. `weight` exceeds twice `spare`, so a search may stop `spare` above its bound
    and still have proven the cost.
    """

    expression: LinearExpr
    unit: Cost
    weight: int
    spare: int

    def bound(self, value: float) -> Cost:
        return max(0, -((self.spare - round(value)) // self.weight)) * self.unit

    def at_most(self, cost: Cost) -> int:
        return cost // self.unit * self.weight + self.spare


class Formulation:
    """Plans that cost more than `ceiling` or end after `horizon` may be left out. The ceiling may be lowered."""

    def __init__(self, problem: Problem, ceiling: Cost | None, horizon: int) -> None:
        self.problem, self.ceiling, self._horizon = problem, ceiling, horizon
        self.model = CpModel()
        self.journeys: dict[str, Journey] = {}
        self.precedences: list[Precedence] = []
        self._moments = Moments(self.model)
        self._visits: dict[str, Visits] = {}

    def add_train(self, name: str) -> None:
        """Bring a train in, with the connections and dispatcher's orders that tie it to those already there."""
        if name in self.journeys:
            return
        situation = self.problem.situation
        course = Course(situation.timetable.trains[name], self.problem, self.ceiling, self._horizon)
        self.journeys[name] = Journey(self.model, self._moments, course, situation)
        self._visits[name] = Visits(self.model, self._moments, self.journeys[name])
        for connection in situation.timetable.connections:
            if self._completes(name, (connection.train, connection.onto)):
                self._connect(connection)
        for order in situation.orders:
            if self._completes(name, (order.first, order.second)):
                self._obey(order)

    def separate(self, pair: Pair) -> None:
        """Keep two trains apart on every resource that they share.

        Two conflicts that both trains must span at once cannot be settled in opposite ways, so they share a literal.
        A conflict that a route can avoid may borrow a literal, but never lends one.
        """
        lenders: list[Precedence] = []
        conflicts = sorted(self._conflicts(pair), key=lambda c: (bool(c[0].made or c[1].made), c[0].core, c[1].core))
        for one, other in conflicts:
            tied = (p.literal for p in reversed(lenders) if p.visits[0].overlaps(one) and p.visits[1].overlaps(other))
            literal = next(tied, None)
            if literal is None:
                literal = self.model.new_bool_var("")
                self.precedences.append(Precedence(literal, pair, (one, other)))
            if not (one.made or other.made):
                lenders.append(Precedence(literal, pair, (one, other)))
            self._put_first(one, other, (literal,))
            self._put_first(other, one, (~literal,))

    def objective(self) -> Objective:
        costs = [term for journey in self.journeys.values() for term in journey.costs]
        detours = [
            literal
            for name, journey in self.journeys.items()
            if name in self.problem.previous
            for index, literal in journey.branches.items()
            if index not in self.problem.previous[name].sections
        ]
        unit, weight = gcd(*(cost for cost, _ in costs)) or 1, 2 * len(detours) + 1
        weights = [cost // unit * weight for cost, _ in costs] + [1] * len(detours)
        expression = LinearExpr.weighted_sum([*(term for _, term in costs), *detours], weights)
        return Objective(expression, unit, weight, len(detours))

    def choices(self, plan: Plan) -> Iterator[tuple[IntVar, bool, tuple[str, ...]]]:
        """Each choice of route or order that the plan makes, with the trains that it concerns."""
        entered = {name: dict(zip(plan[name].sections, plan[name].times, strict=False)) for name in self.journeys}
        for name, journey in self.journeys.items():
            for index, literal in journey.branches.items():
                yield literal, index in entered[name], (name,)
        for literal, trains, visits in self.precedences:
            one, other = (
                [entered[name][index] for index in visit.sections if index in entered[name]]
                for name, visit in zip(trains, visits, strict=True)
            )
            if one and other:
                yield literal, min(one) < min(other), trains

    def runs(self, values: Sequence[int]) -> dict[str, Run]:
        """The runs of a solution, as near to the plan in force as its cost allows."""
        paths = {name: journey.path(values) for name, journey in self.journeys.items()}
        limits: dict[Moment, int] = {}
        wishes: dict[Moment, int] = {}
        for name, journey in self.journeys.items():
            for moment, time in journey.limits(paths[name], values):
                limits[moment] = min(time, limits.get(moment, time))
            if run := self.problem.previous.get(name):
                sections = [journey.course.train.route.sections[index] for index in run.sections]
                nodes = (sections[0].tail, *(section.head for section in sections))
                wishes |= {journey.at[n]: time for n, time in zip(nodes, run.times, strict=True) if n in journey.at}
        times = self._moments.settle(values, limits, wishes)
        return {name: journey.run(paths[name], times) for name, journey in self.journeys.items()}

    def _completes(self, name: str, pair: Pair) -> bool:
        return name in pair and all(train in self.journeys for train in pair)

    def _conflicts(self, pair: Pair) -> list[tuple[Visit, Visit]]:
        ones, others = self._visits[pair[0]], self._visits[pair[1]]
        always = self._moments.always
        found = {
            (one, other): None
            for resource in sorted(ones.resources & others.resources)
            for one in ones.to(resource)
            for other in others.to(resource)
            if not (always(one.end, other.start, one.release) or always(other.end, one.start, other.release))
        }
        return list(found)

    def _put_first(self, first: Visit, second: Visit, condition: Condition = ()) -> None:
        self._moments.keep_apart(first.end, second.start, first.release, (*first.made, *second.made, *condition))

    def _obey(self, order: Order) -> None:
        for first in self._visits[order.first].to(order.resource):
            for second in self._visits[order.second].to(order.resource):
                self._put_first(first, second)

    def _connect(self, connection: Connection) -> None:
        giver, taker = self.journeys[connection.train], self.journeys[connection.onto]
        for arrival in giver.legs_at(connection.marker):
            for departure in taker.legs_at(connection.onto_marker):
                both = (*giver.taken[arrival.section], *taker.taken[departure.section])
                self._moments.keep_apart(giver.at[arrival.tail], taker.at[departure.head], connection.seconds, both)

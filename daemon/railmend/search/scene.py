"""A problem, looked up by train. Everything is worked out on demand, so trains that nothing touches cost nothing."""

from collections import defaultdict
from functools import cached_property
from itertools import islice

from railmend.model import Closure, Cost, Hold, Plan, Problem, Run, SlowOrder, run_cost
from railmend.search.course import course_of
from railmend.search.fitting import Fit, fit_alone
from railmend.search.occupancy import Occupancy
from railmend.search.outlook import Outlook
from railmend.search.ties import Tie, ties_of


class Scene:
    def __init__(self, problem: Problem, costs: dict[str, tuple[Run, Cost]] | None = None) -> None:
        """`costs` is a cache that may pass from one scene to the next."""
        self.problem = problem
        self.timetable = problem.situation.timetable
        self.trains = self.timetable.trains
        self.clock = problem.situation.clock
        self.usual = {**problem.previous, **problem.wishes} if problem.wishes else problem.previous
        """The runs to stay near."""
        self.all_ties = list(ties_of(problem.situation))
        self.ties: defaultdict[str, list[Tie]] = defaultdict(list)
        for tie in self.all_ties:
            for name in {tie.earlier.train, tie.later.train}:
                self.ties[name].append(tie)
        self._holds: defaultdict[str, list[Hold]] = defaultdict(list)
        for hold in problem.situation.holds:
            self._holds[hold.train].append(hold)
        self._outlooks: dict[str, Outlook] = {}
        self._alone: dict[str, Fit | None] = {}
        self.costs = {} if costs is None else costs

    @cached_property
    def usual_rate(self) -> Cost:
        """About what a second of delay costs a train at one point."""
        dues = [
            due for train in islice(self.trains.values(), 50) for *_, dues in course_of(train).points for due in dues
        ]
        return sum(due.rate + due.step // 180 for due in dues) // max(1, len(dues))

    @cached_property
    def pace(self) -> int:
        """About how long a train keeps a section from the next one, in seconds: the scale of time on this railway."""
        sections = [s for train in islice(self.trains.values(), 8) for s in train.route.sections if s.uses]
        return max(1, sum(s.running + min(s.uses[0].release, 3600) for s in sections) // max(1, len(sections)))

    def outlook(self, name: str) -> Outlook:
        if name not in self._outlooks:
            self._outlooks[name] = Outlook(self.problem, self.trains[name], self._holds.get(name, ()))
        return self._outlooks[name]

    def alone(self, name: str) -> Fit | None:
        """The train's best run if it had the railway to itself, or None if even then it has none."""
        if name not in self._alone:
            self._alone[name] = fit_alone(self.outlook(name))
        return self._alone[name]

    def cost(self, name: str, run: Run) -> Cost:
        known = self.costs.get(name)
        if known is None or known[0] is not run:
            known = self.costs[name] = run, run_cost(self.trains[name], run)
        return known[1]

    def least_cost(self, name: str, run: Run | None, cost: Cost) -> Cost:
        """What the train would cost alone. A valid run and its cost often settle that without search."""
        if run is not None and (not cost or run.times[-1] < self.clock):
            return cost
        alone = self.alone(name)
        return 0 if alone is None else alone.cost

    def upset(self, occupancy: Occupancy, plan: Plan) -> list[str]:
        """The trains whose run in `plan` is missing or invalid for them alone.

        `plan` is the plan in force or its history, and `occupancy` holds it.
        """
        previous, history, situation = self.problem.previous, self.problem.history, self.problem.situation
        suspects = {
            name: None
            for name, train in self.trains.items()
            if (run := previous.get(name)) is None
            or history.get(name) is not run
            or run.sections[-1] not in course_of(train).layout.lasts
        }
        windows: list[Closure | SlowOrder] = [*situation.closures, *situation.slow_orders]
        for window in windows:
            for resource in sorted(window.resources):
                lane = occupancy.lanes[resource]
                for position in lane.touching(max(window.start, self.clock), window.until):
                    suspects[lane.holders[position][0]] = None
        return [name for name in suspects if name not in plan or not self.outlook(name).admits(plan[name])]

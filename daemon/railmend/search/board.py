"""A plan under construction. The runs on it are valid together; a train without one holds just its first steps."""

from bisect import bisect_left
from collections.abc import Collection, Container
from typing import NamedTuple

from railmend.model import Cost, Plan, Route, Run, run_cost
from railmend.search.course import Rule
from railmend.search.fitting import Fit, calmed, find_way
from railmend.search.occupancy import Occupancy, Track
from railmend.search.pressure import Pressure, Temper
from railmend.search.scene import Scene


class Score(NamedTuple):
    """Lower is better, field by field. `changed` counts the runs still to come that differ from the usual ones."""

    missing: int
    cost: Cost
    changed: int


class Snapshot(NamedTuple):
    """A board's content at one time. It is a plan if no train is missing."""

    runs: dict[str, Run]
    costs: dict[str, Cost]
    changed: list[str]
    score: Score


class Style(NamedTuple):
    """How a train is fitted in: whether it pushes others, and whether it waits at stops and not on the open line.

    In its first `turns` turns, a train that finds no run pushes whatever is in its way.
    """

    temper: Temper | None = None
    wait_at_stops: bool = False
    turns: int = 6


PLAIN = Style()


class Board:
    def __init__(self, scene: Scene, occupancy: Occupancy) -> None:
        """Begin with the plan in force, less the runs that the problem makes invalid."""
        self.scene, self.occupancy = scene, occupancy
        previous = scene.problem.previous
        occupancy.sync(scene.timetable, previous)
        self.runs = dict(occupancy.runs)
        self.costs = {name: scene.cost(name, run) for name, run in self.runs.items()}
        self.cost = sum(self.costs.values())
        self.changed = {name for name, run in self.runs.items() if self._is_changed(name, run)}
        self._tracks: dict[Route, list[Track]] = {}
        self._journal: dict[str, Fit | None] = {}
        upset = scene.upset(occupancy, previous)
        for name in upset:
            self._note(name, None)
            occupancy.remove(name)
        for name in upset:
            outlook = scene.outlook(name)
            self.make_room(name, outlook.stub(outlook.past, outlook.done))
            self.lift(name)
        for tie in scene.all_ties:
            if tie.broken(self.runs):
                self.lift(tie.earlier.train if scene.outlook(tie.later.train).finished else tie.later.train)

    @property
    def score(self) -> Score:
        return Score(len(self.scene.trains) - len(self.runs), self.cost, len(self.changed))

    def missing(self) -> list[str]:
        return [name for name in self.scene.trains if name not in self.runs] if self.score.missing else []

    def snapshot(self) -> Snapshot:
        return Snapshot(dict(self.runs), dict(self.costs), sorted(self.changed), self.score)

    def appraise(self, runs: Plan) -> Snapshot:
        """The snapshot that these runs would give, without the work of placing them."""
        costs = {name: self.scene.cost(name, run) for name, run in runs.items()}
        changed = [name for name, run in runs.items() if self._is_changed(name, run)]
        score = Score(len(self.scene.trains) - len(runs), sum(costs.values()), len(changed))
        return Snapshot(dict(runs), costs, changed, score)

    def excess(self, name: str) -> Cost:
        """What the train costs beyond what it would alone."""
        return self.costs[name] - self.scene.least_cost(name, self.runs[name], self.costs[name])

    def place(self, name: str, fit: Fit) -> None:
        """The run must clash with nothing on the board."""
        self.occupancy.put(name, self.scene.trains[name].route, fit.run)
        self._note(name, fit)

    def lift(self, name: str, time: int = 0) -> None:
        """Take the train's run away, but for the steps that it enters before `time` or the clock."""
        outlook, held = self.scene.outlook(name), self.occupancy.runs.get(name)
        steps = 0 if held is None else min(bisect_left(held.times, time), len(held.sections))
        if held is None or steps <= outlook.done:
            held, steps = outlook.past, outlook.done
        self.occupancy.put(name, outlook.train.route, outlook.stub(held, steps))
        self._note(name, None)

    def make_room(self, name: str, run: Run) -> dict[str, int]:
        """Lift the trains that are in this run's way."""
        lifted = self.obstacles(name, run)
        for other in lifted:
            self.lift(other)
        return lifted

    def obstacles(self, name: str, run: Run) -> dict[str, int]:
        """The trains that this run would clash with or break a tie with, and from when, the first one first."""
        found: dict[str, int] = {}
        for time, other in sorted(self.occupancy.clashes(name, self.scene.trains[name].route, run)):
            found.setdefault(other, time)
        for tie in self.scene.ties.get(name, ()):
            other = tie.later.train if tie.earlier.train == name else tie.earlier.train
            if other in self.runs and other != name and tie.broken({other: self.runs[other], name: run}):
                found[other] = 0
        return found

    def try_run(self, name: str, fit: Fit) -> bool:
        """Place a run that is valid for the train alone, if the other trains allow it."""
        return not self.obstacles(name, fit.run) and self._place_checked(name, fit)

    def fit(
        self, name: str, allowance: Cost | None = None, style: Style = PLAIN, firm: Collection[str] = ()
    ) -> dict[str, int] | None:
        """Place a lifted train on its best run, if it has one that costs `allowance` or less.

        With a temper it may push trains that are not `firm`. They are lifted, and their names returned.
        """
        outlook, stub = self.scene.outlook(name), self.occupancy.runs[name]
        if (alone := self.scene.alone(name)) is None:
            return None
        if outlook.finished:
            return {} if self.try_run(name, alone) else None
        route, rules, kept = outlook.train.route, self._rules(name, firm if style.temper else None), len(stub.sections)
        if allowance is not None and kept > 1:
            allowance -= run_cost(outlook.train, Run(stub.sections[:-1], stub.times[:-1]))
        leaders = {tie.earlier.train for tie in self.scene.ties.get(name, ())}
        pressure = style.temper and Pressure(
            style.temper, self.scene.problem.situation, self.occupancy.runs, {*firm, *leaders}
        )
        self.occupancy.remove(name)
        way = find_way(outlook, rules, self._tracks_of(route), stub, kept, allowance, self.occupancy.swaps, pressure)
        self.occupancy.put(name, route, stub)
        if way is None:
            return None
        run = calmed(outlook, rules, way, kept, style.wait_at_stops)
        pushed = self.make_room(name, run) if pressure else {}
        cost = run_cost(outlook.train, run)
        if self._place_checked(name, Fit(run, cost)) or (
            not pressure and self._place_checked(name, Fit(way.run, cost))
        ):
            return pushed
        return {**pushed, name: 0} if pushed else None

    def load(self, runs: Plan) -> None:
        """Hold exactly these runs, which are valid together."""
        names = [name for name in self.scene.trains if runs.get(name) is not self.runs.get(name) or name not in runs]
        self.replace({n: Fit(runs[n], self.scene.cost(n, runs[n])) if n in runs else None for n in names})

    def adopt(self, runs: Plan) -> None:
        """Like `load`, for runs that may be in the way of where the trains that they lack must stand."""
        if len(runs) == len(self.scene.trains):
            self.load(runs)
            return
        self.load({name: run for name, run in self.runs.items() if runs.get(name) is run})
        for name in self.missing():
            if name in runs:
                self.try_run(name, Fit(runs[name], self.scene.cost(name, runs[name])))

    def replace(self, fits: dict[str, Fit | None]) -> None:
        """Change several runs at once. None lifts a train."""
        for name in fits:
            self.occupancy.remove(name)
        for name, fit in fits.items():
            if fit is None:
                self.lift(name)
            else:
                self.place(name, fit)

    def begin(self) -> None:
        """Mark the state that `undo` returns to."""
        self._journal = {}

    def undo(self) -> None:
        self.replace(dict(self._journal))

    def _place_checked(self, name: str, fit: Fit) -> bool:
        """Place the run unless it breaks what a search cannot see: a tie to its own past or to itself, or a ring."""
        held = self.occupancy.runs[name]
        before = Fit(held, self.costs[name]) if name in self.runs else None
        self.place(name, fit)
        if any(tie.broken(self.runs) for tie in self.scene.ties.get(name, ())) or (
            not self.occupancy.swaps and self.occupancy.in_ring(name)
        ):
            self.occupancy.put(name, self.scene.trains[name].route, held)
            self._note(name, before)
            return False
        return True

    def _note(self, name: str, fit: Fit | None) -> None:
        if name not in self._journal:
            self._journal[name] = Fit(self.runs[name], self.costs[name]) if name in self.runs else None
        self.cost -= self.costs.get(name, 0)
        self.changed.discard(name)
        if fit is None:
            self.runs.pop(name, None)
            self.costs.pop(name, None)
            return
        self.runs[name], self.costs[name] = fit
        self.cost += fit.cost
        if self._is_changed(name, fit.run):
            self.changed.add(name)

    def _is_changed(self, name: str, run: Run) -> bool:
        usual = self.scene.usual.get(name)
        return run is not usual and run.times[-1] >= self.scene.clock and run != usual

    def _rules(self, name: str, firm: Container[str] | None) -> list[Rule]:
        """The train's own rules, tightened by its ties to others: of those that wait for it, to the `firm` if given."""
        rules, held = self.scene.outlook(name).rules, self.occupancy.runs
        if name in self.scene.ties:
            rules = list(rules)
            for _, earlier, later, gap in self.scene.ties[name]:
                if earlier.train != name and (times := earlier.times(held[earlier.train])):
                    for index in later.sections:
                        rules[index] = rules[index].no_earlier(later.point, max(times) + gap)
                elif later.train != name and later.train in self.runs and (firm is None or later.train in firm):
                    times = later.times(held[later.train])
                    for index in earlier.sections if times else ():
                        rules[index] = rules[index].no_later(earlier.point, min(times) - gap)
        return rules

    def _tracks_of(self, route: Route) -> list[Track]:
        if route not in self._tracks:
            lanes = self.occupancy.lanes
            self._tracks[route] = [
                tuple([((lane := lanes[resource]).starts, lane.frees, release, lane) for resource, release in s.uses])
                for s in route.sections
            ]
        return self._tracks[route]

"""What the two CP-SAT threads share: the best plan, the best bound, and when to stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Lock
from time import perf_counter

from ortools.sat.python.cp_model import CpSolver

from railmend.model import Cost, Plan, Timetable, plan_cost
from railmend.solver.result import Result


class Standing:
    """`report` hears of each improvement, in order, from whichever thread made it."""

    def __init__(self, timetable: Timetable, budget: float, report: Callable[[Result], None]) -> None:
        self.result = Result("unknown", None, 0, 0)
        self.over = Event()
        self._timetable, self._deadline, self._report = timetable, perf_counter() + budget, report
        self._lock = Lock()
        self._solvers: set[CpSolver] = set()

    @property
    def ceiling(self) -> Cost | None:
        result = self.result
        return None if result.plan is None else result.cost

    def seconds_left(self) -> float:
        return 0 if self.over.is_set() else max(0, self._deadline - perf_counter())

    def offer(self, plan: Plan, cost: Cost | None = None) -> None:
        cost = plan_cost(self._timetable, plan) if cost is None else cost
        with self._lock:
            if self.result.plan is None or cost < self.result.cost:
                self._publish(plan, cost, self.result.bound)

    def prove(self, bound: Cost) -> None:
        """Record that no plan beats both `bound` and the best plan so far."""
        with self._lock:
            result = self.result
            bound = bound if result.plan is None else min(bound, result.cost)
            if bound > result.bound:
                self._publish(result.plan, result.cost, bound)

    def exhaust(self) -> None:
        """Record that no plan beats the best one so far, or that there is none at all."""
        with self._lock:
            if self.result.plan is None:
                self.result = Result("impossible", None, 0, self.result.bound)
                self._report(self.result)
                self._halt()
            elif self.result.status != "optimal":
                self._publish(self.result.plan, self.result.cost, self.result.cost)

    def end(self) -> None:
        with self._lock:
            self._halt()

    @contextmanager
    def running(self, solver: CpSolver) -> Iterator[None]:
        """Have the solver stopped as soon as the other thread settles the matter."""
        with self._lock:
            self._solvers.add(solver)
        try:
            yield
        finally:
            with self._lock:
                self._solvers.remove(solver)

    def _publish(self, plan: Plan | None, cost: Cost, bound: Cost) -> None:
        proven = plan is not None and bound >= cost
        self.result = Result("optimal" if proven else "unknown" if plan is None else "feasible", plan, cost, bound)
        self._report(self.result)
        if proven:
            self._halt()

    def _halt(self) -> None:
        self.over.set()
        for solver in self._solvers:
            solver.stop_search()

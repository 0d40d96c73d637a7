"""The solver as the daemon sees it: problems in, ever better results out."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from time import monotonic, sleep

from railmend.model import Cost, Plan, Problem, Run, Timetable
from railmend.search.board import Board, Snapshot
from railmend.search.improving import Improver
from railmend.search.mending import by_urgency, let_wait, settle
from railmend.search.occupancy import Occupancy
from railmend.search.scene import Scene
from railmend.search.steps import finish
from railmend.solver.memory import Proof
from railmend.solver.options import Options
from railmend.solver.program import Program
from railmend.solver.proving import Prover
from railmend.solver.result import Counters, Result

P = dict(warm=0.5, report=0.05)


class Engine:
    """Holds the one Control. Trains, routes and runs that do not change must stay the same objects between calls."""

    def __init__(self, timetable: Timetable, options: Options | None = None) -> None:
        self._options = options or Options()
        self._program = Program(timetable, self._options)
        self._occupancy = Occupancy(timetable.swaps)
        self._costs: dict[str, tuple[Run, Cost]] = {}
        self._proofs: list[Proof] = []
        self._search: Generator[Result, None, None] | None = None

    @property
    def counters(self) -> Counters:
        control = self._program.control
        return Counters(control.solves, control.regrounds, len(control.parts), self._program.edges)

    def solve(
        self, problem: Problem, stop: Callable[[], bool], *, start: Plan | None = None, remember: bool = True
    ) -> Iterator[Result]:
        """Results as the plan or the bound improves, until one is proven or `stop()` is true. There is at least one.

        `start` is a valid plan to go on from. Without `remember`, later calls do not build on this one's proofs.
        A new call ends the one before.
        """
        if self._search is not None:
            self._search.close()
        self._search = self._results(Scene(problem, self._costs), stop, start, remember)
        return self._search

    def _results(
        self, scene: Scene, stop: Callable[[], bool], start: Plan | None, remember: bool
    ) -> Generator[Result, None, None]:
        improver = self._first_plans(scene, stop, start)
        prover = Prover(self._program, improver, self._proofs, self._options.local_search)
        told: Result | None = None
        shown: Snapshot | None = None
        next_report = 0.0

        def result() -> Result:
            nonlocal shown
            if prover.conflict is not None:
                return Result("impossible", None, 0, 0, prover.conflict)
            if shown is not improver.best:
                shown = improver.polish()
            if shown.score.missing:
                return Result("unknown", None, 0, prover.bound)
            return Result("optimal" if prover.proven else "feasible", shown.runs, shown.score.cost, prover.bound)

        try:
            with closing(self._work(improver, prover)) as work:
                for _ in work:
                    if prover.proven or stop():
                        break
                    if monotonic() >= next_report:
                        score = improver.best.score
                        if (
                            told is None
                            or told.bound < prover.bound
                            or (not score.missing and (told.plan is None or score.cost < told.cost))
                        ):
                            began = monotonic()
                            told = result()
                            if told.status == "optimal":
                                break
                            next_report = monotonic() + max(P["report"], 8 * (monotonic() - began))
                            yield told
        finally:
            if remember:
                self._proofs = prover.proofs()
        yield result()

    def _first_plans(self, scene: Scene, stop: Callable[[], bool], start: Plan | None) -> Improver:
        """The better of two quick plans: the upset trains fitted in around the others, and all trains waiting."""
        waiting = start if start is not None else let_wait(scene, self._occupancy)
        board = Board(scene, self._occupancy)
        improver = Improver(board)
        if start is None:
            finish(settle(board, by_urgency(board, board.missing()), style=improver.style(True)))
            improver.offer()
        cost = sum(scene.cost(name, run) for name, run in waiting.items())
        if waiting and (board.score.missing or cost <= board.cost):
            board.adopt(waiting)
            finish(settle(board, by_urgency(board, board.missing())))
            improver.offer()
        return improver

    def _work(self, improver: Improver, prover: Prover) -> Generator[None, None, None]:
        """Local search has this thread to itself at first, and then whenever clingo is busy in its own."""
        yield
        local = self._options.local_search
        while local and improver.stale < P["warm"] * min(len(prover.unproven()), 10):
            improver.step(prover.unproven)
            yield
        yield from prover.run()

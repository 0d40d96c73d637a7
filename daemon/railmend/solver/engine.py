"""The solver as the daemon sees it: problems in, ever better results out."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from time import monotonic

from railmend.model import Cost, Plan, Problem, Run, Timetable
from railmend.search.board import Board
from railmend.search.improving import Improver
from railmend.search.mending import let_wait
from railmend.search.occupancy import Occupancy
from railmend.search.scene import Scene
from railmend.search.steps import Steps
from railmend.solver.memory import Proof
from railmend.solver.options import Options
from railmend.solver.program import Program
from railmend.solver.proving import Prover
from railmend.solver.result import Counters, Result

_HEAD_START = 0.08
"""Seconds for which the proof has the interpreter to itself. Most are done by then, and local search slows them."""

_QUIET = 0.04
"""Seconds before the first result that is not proven, and between two. Most searches have ended by then."""


class Engine:
    """Holds the one Control. Trains, routes and runs that do not change must stay the same objects between calls."""

    def __init__(self, timetable: Timetable, options: Options | None = None) -> None:
        self._options = options or Options()
        self._program = Program(timetable, self._options)
        self._on_board, self._in_proof = Occupancy(timetable.swaps), Occupancy(timetable.swaps)
        self._costs: dict[str, tuple[Run, Cost]] = {}
        self._proofs: list[Proof] = []
        self._search: Generator[Result, None, None] | None = None

    @property
    def counters(self) -> Counters:
        control = self._program.control
        return Counters(control.solves, control.regrounds, control.parts, self._program.edges)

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
        next_report, told = monotonic() + _QUIET, None
        # Even a search that needs no index builds it, so that the next one pays only for what has changed.
        self._in_proof.sync(scene.timetable, scene.problem.history)
        waiting = let_wait(scene, self._in_proof) if start is None else start
        improver = Improver(Board(scene, self._on_board), waiting, self._options.local_search)
        prover: Prover | None = None

        def work() -> Steps[None]:
            nonlocal prover
            if start is None:
                yield from improver.construct()
            prover = Prover(self._program, improver, self._in_proof, self._proofs)
            yield
            yield from improver.warm_up(prover.unproven)
            unproven, hurry = prover.unproven, monotonic() + _HEAD_START
            self._program.control.meanwhile = lambda: monotonic() > hurry and improver.step(unproven)
            yield from prover.run()

        try:
            with closing(work()) as steps:
                for _ in steps:
                    if (prover is not None and prover.proven) or stop():
                        break
                    if monotonic() >= next_report:
                        next_report, result = monotonic() + _QUIET, _result(improver, prover)
                        if _is_news(result, told):
                            yield (told := result)
        finally:
            if remember and prover is not None:
                self._proofs = prover.groups.proofs()
        improver.polish()
        yield _result(improver, prover)


def _result(improver: Improver, prover: Prover | None) -> Result:
    best = improver.best
    if prover is not None and prover.conflict is not None:
        return Result("impossible", None, 0, 0, prover.conflict)
    proven, bound = (prover.proven, prover.groups.bound) if prover else (False, improver.floor())
    if best.score.missing:
        return Result("unknown", None, 0, bound)
    return Result("optimal" if proven else "feasible", best.runs, best.score.cost, bound)


def _is_news(result: Result, told: Result | None) -> bool:
    if told is None or result.bound > told.bound:
        return True
    return result.plan is not None and (told.plan is None or result.cost < told.cost)

"""Keeps a worker on the most urgent search, replaces one that is lost, and renews one that has grown."""

import asyncio
import time
from collections.abc import Coroutine

import structlog

from railmend.dispatch.search import Search
from railmend.dispatch.workers.process import WorkerProcess
from railmend.dispatch.workers.worker import Briefing, Worker, WorkerLostError
from railmend.model import Plan, Problem
from railmend_protocol import SolverStatus

RENEWAL_EDGES = 40_000
"""A worker is renewed once it has gained this many difference constraints. Every solve pays for all of them."""

SILENCE_SECONDS = 10.0
"""A busy worker that is silent for this long hangs, unless grounding the timetable is that slow too."""

GROUNDING_SECONDS = 600.0
"""The same for grounding, which gives no signs of life, until it is known how long that takes."""

_WARM_UP_SECONDS = 5.0
_LONGEST_PAUSE = 30.0
_MOST_FAILED_STARTS = 3

log = structlog.get_logger()


class Supervisor:
    """`in_force` is the problem and plan with which a new worker warms up."""

    def __init__(self, briefing: Briefing, renewal: bool) -> None:
        self.in_force: tuple[Problem, Plan] | None = None
        self._briefing, self._renewal = briefing, renewal
        self._searches: list[Search] = []
        self._worker: Worker | None = None
        self._successor: Worker | None = None
        self._workers: set[Worker] = set()
        self._keepers: set[asyncio.Task[None]] = set()
        self._began = time.monotonic()
        self._renewing = False
        self._renew_at = 0
        self._patience, self._grounding_patience = SILENCE_SECONDS, GROUNDING_SECONDS
        self._controls = self._renewals = self._restarts = self._failures = self._failed_starts = 0
        self._former_solves = self._former_regrounds = 0

    async def start(self, process: WorkerProcess) -> None:
        """Set the first worker grounding."""
        await self._enlist(process).ground(self._grounding_patience)

    async def grounded(self) -> None:
        """Wait for the first worker. Raises WorkerLostError if it fails."""
        (worker,) = self._workers
        await worker.idle()
        seconds = time.monotonic() - self._began
        self._patience, self._grounding_patience = max(SILENCE_SECONDS, 2 * seconds), 3 * SILENCE_SECONDS + 10 * seconds
        self._controls += 1
        self._put_in_charge(worker)

    def pursue(self, search: Search) -> None:
        """Open a search, or take note of its new priority. Among equals, the one opened last goes first."""
        if search not in self._searches:
            self._searches.append(search)
        self._steer()

    def drop(self, search: Search) -> None:
        if search in self._searches:
            self._searches.remove(search)
            self._steer()

    @property
    def ready(self) -> bool:
        return self._worker is not None

    @property
    def health(self) -> str | None:
        if self._failed_starts >= _MOST_FAILED_STARTS:
            return f"the solver's process has failed to start {self._failed_starts} times in a row"
        return None

    def status(self) -> SolverStatus:
        worker = self._worker
        return SolverStatus(
            controls=self._controls,
            solves=self._former_solves + sum(w.counters.solves for w in self._workers),
            regrounds=self._former_regrounds + sum(w.counters.regrounds for w in self._workers),
            renewal=self._renewal,
            renewals=self._renewals,
            restarts=self._restarts,
            parts=worker.counters.parts if worker else 0,
            edges=worker.counters.edges if worker else 0,
            pid=worker.process.pid if worker else None,
            memory=worker.process.memory if worker else None,
        )

    async def close(self) -> None:
        self._worker = self._successor = None
        for task in self._keepers:
            task.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)
        await asyncio.gather(*(worker.stop() for worker in self._workers))

    def _steer(self) -> None:
        """Have the worker do what is most urgent now. A successor takes over when the work changes anyway."""
        worker = self._worker
        if worker is None:
            return
        search = max(reversed(self._searches), key=lambda s: s.priority, default=None)
        if search is not None and (search.proven or search.abandoned):
            worker.halt()  # Its answer is about to go out, and may well make the other searches pointless.
        elif self._successor is not None and (search is None or search is not worker.search):
            self._swap(worker, self._successor)
        elif search is None:
            worker.halt()
        elif search is not worker.search:
            worker.solve(search, self._patience)
        if self._renewal and not self._renewing and self._worker is worker and worker.counters.edges > self._renew_at:
            self._renewing = True
            self._keep(self._renew())

    def _put_in_charge(self, worker: Worker) -> None:
        self._worker, self._renew_at = worker, worker.counters.edges + RENEWAL_EDGES
        self._keep(self._replace_when_lost(worker))
        if self.in_force and not self._searches:
            worker.warm_up(*self.in_force, _WARM_UP_SECONDS, self._patience)
        self._steer()

    async def _replace_when_lost(self, worker: Worker) -> None:
        reason = await asyncio.shield(worker.lost)
        if worker is self._worker:
            log.warning("solver lost", reason=reason, pid=worker.process.pid)
            self._worker = None
            self._restarts += 1
            self._failures = 1 if worker.has_solved else self._failures + 1
            if worker.search is not None:
                worker.search.lost_its_worker()
            self._keep(self._restart())
        await self._retire(worker)

    async def _restart(self) -> None:
        if self._successor is not None:
            successor, self._successor, self._renewing = self._successor, None, False
            self._put_in_charge(successor)
            return
        while True:
            await asyncio.sleep(min(_LONGEST_PAUSE, 0.1 * (2 ** min(self._failures - 1, 10) - 1)))
            if worker := await self._prepare(gentle=False):
                break
            self._failures += 1
            self._failed_starts += 1
        self._failed_starts = 0
        log.info("solver replaced", pid=worker.process.pid)
        self._put_in_charge(worker)

    async def _renew(self) -> None:
        self._successor = await self._prepare(gentle=True)
        if self._successor is None:
            await asyncio.sleep(_LONGEST_PAUSE)
            self._renewing = False
        self._steer()

    def _swap(self, worker: Worker, successor: Worker) -> None:
        self._successor, self._renewing = None, False
        if successor.lost.done():
            self._keep(self._retire(successor))
            self._steer()
            return
        log.info("solver renewed", edges=worker.counters.edges, pid=successor.process.pid)
        self._renewals += 1
        self._put_in_charge(successor)
        worker.dismiss()

    async def _prepare(self, gentle: bool) -> Worker | None:
        """A new worker that has grounded and, if it is `gentle`, warmed up."""
        worker = None
        try:
            worker = self._enlist(WorkerProcess(gentle))
            await worker.ground(GROUNDING_SECONDS if gentle else self._grounding_patience)
            await worker.idle()
            self._controls += 1
            if gentle and self.in_force:
                worker.warm_up(*self.in_force, _WARM_UP_SECONDS, GROUNDING_SECONDS, gentle=True)
                await worker.idle()
        except (WorkerLostError, OSError) as error:
            log.error("solver did not start", reason=str(error))
            if worker is not None:
                await self._retire(worker)
            return None
        return worker

    def _enlist(self, process: WorkerProcess) -> Worker:
        worker = Worker(process, self._briefing, self._steer)
        self._workers.add(worker)
        return worker

    async def _retire(self, worker: Worker) -> None:
        await worker.stop()
        self._workers.remove(worker)
        self._former_solves += worker.counters.solves
        self._former_regrounds += worker.counters.regrounds

    def _keep(self, work: Coroutine[None, None, None]) -> None:
        task = asyncio.create_task(work)
        self._keepers.add(task)
        task.add_done_callback(self._keepers.discard)

"""A real daemon under measurement, with its state on disk as in service."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from tempfile import TemporaryDirectory
from time import perf_counter

from railmend.server.launch import Daemon, launch
from railmend_protocol import BlockingClient, RefusedError, UnreachableError
from railmend_simulations.bench.footprint import Footprint
from railmend_simulations.bench.railway import Railway
from railmend_simulations.bench.report import Step
from railmend_simulations.bench.trial import swept_heap
from railmend_simulations.replay import Batch, Reference, Replay, Row
from railmend_simulations.replay.audit import LostTrackError

_PATIENCE = 3.0
"""Nothing restarts the daemon, so there is no point in waiting long for it."""


@dataclass
class Subject:
    """`ready_seconds` runs from the start of the process, and `ready_mb` is over all processes at that moment."""

    railway: Railway
    daemon: Daemon
    client: BlockingClient
    footprint: Footprint
    ready_seconds: float
    ready_mb: float | None
    faults: list[str] = field(default_factory=list)

    def play(self, batches: Sequence[Batch], budget: float, step: Step, title: str) -> list[Row]:
        """The batches' answers, each checked before the next is sent. Losing the daemon is a fault, and ends them."""
        rows: list[Row] = []
        try:
            replay = Replay(self.client, Reference(self.railway.source, self.railway.published), budget)
            with swept_heap():
                for batch in batches:
                    step(title, len(rows), len(batches))
                    rows.append(replay.play(batch)[0])
        except (UnreachableError, LostTrackError, RefusedError) as error:
            self.faults.append(f"{title}: stopped after {len(rows)} of {len(batches)} batches: {error}")
        self.faults += [f"{title}, {row.at}: {fault}" for row in rows for fault in row.faults]
        return rows


@contextmanager
def serving(railway: Railway, flags: Sequence[str] = ()) -> Iterator[Subject]:
    with TemporaryDirectory(prefix="railmend-") as state, Footprint() as footprint:
        began = perf_counter()
        with launch(railway.timetable_path, railway.plan_path, state=state, args=flags) as daemon:
            seconds = perf_counter() - began
            with BlockingClient(daemon.url, patience=_PATIENCE) as client:
                yield Subject(railway, daemon, client, footprint, seconds, footprint.now())


def answered(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row.status != "refused"]

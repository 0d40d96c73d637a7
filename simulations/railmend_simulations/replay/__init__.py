"""Playing events against a daemon: `Replay(client, reference).run(batches(events))` gives a `Report`."""

from railmend_simulations.replay.audit import Reference
from railmend_simulations.replay.pacing import Batch, batches, paced
from railmend_simulations.replay.player import Replay
from railmend_simulations.replay.report import Report, Row

__all__ = ["Batch", "Reference", "Replay", "Report", "Row", "batches", "paced"]

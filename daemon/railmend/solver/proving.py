"""The proof loop: solve groups of trains apart from the rest, and join them where their answers clash."""

from collections.abc import Iterable
from contextlib import closing
from time import monotonic

from railmend.model import Cost, Run
from railmend.search.improving import Improver
from railmend.search.occupancy import Occupancy
from railmend.search.retime import calm
from railmend.search.steps import Steps
from railmend.solver.clashes import clashing, untied
from railmend.solver.conflict import minimal_conflict
from railmend.solver.groups import Groups
from railmend.solver.memory import Proof
from railmend.solver.program import Program
from railmend.solver.relaxation import Group, Relaxations
from railmend.solver.result import Reason

P = dict(patience=0.1, margin=90, log=0, grow=1.15, backdrop=1, expand=0, dmargin=0)


class Prover:
    def __init__(self, program: Program, improver: Improver, occupancy: Occupancy, proofs: Iterable[Proof]) -> None:
        """`occupancy` is the prover's own, since the improver's is in the middle of a move most of the time."""
        self._improver, self._scene, self._occupancy = improver, improver.board.scene, occupancy
        self._relaxations = Relaxations(program, self._scene)
        self.groups = Groups(self._scene, improver.best, proofs)
        self.conflict: tuple[Reason, ...] | None = None

    @property
    def proven(self) -> bool:
        score = self._improver.best.score
        return self.conflict is not None or not self._open() or (not score.missing and score.cost <= self.groups.bound)

    def unproven(self) -> list[str]:
        """The trains that may yet cost less."""
        return [name for group in self._open() for name in group.trains]

    def run(self) -> Steps[None]:
        """Work until the best plan is proven, or as near to it as the solver's weights allow."""
        for name in self.unproven():
            if self._scene.outlook(name).stranded:
                self.conflict = (Reason("past", name),)
        while not self.proven:
            for group in sorted(self._open(), key=lambda group: len(group.trains)):
                if group.draft is None and not self.proven and group in self._open():
                    yield from self._solve(group)
            if not (self.proven or self._refine(P["backdrop"]) or self._refine(False)):
                self._improver.take(self._drafts())
                return
            yield

    def _open(self) -> list[Group]:
        return self.groups.open(self._improver.best)

    def _drafts(self) -> dict[str, Run]:
        return {name: run for group in self._open() for name, run in (group.draft or {}).items()}

    def _solve(self, group: Group) -> Steps[None]:
        """Raise the group's bound, or at least find it a draft that seems cheaper than its best runs."""
        relaxations, improver = self._relaxations, self._improver
        t0 = monotonic()
        cost = group.cost(improver.best)
        yield from relaxations.ground(group, improver.best.runs, None if cost is None else cost - group.bound)
        below = group.cost(improver.best)
        if not group.is_open(improver.best):
            return
        group.patience = max(group.patience, P["patience"])
        began = monotonic()
        with closing(relaxations.solve(group, below)) as search:
            for progress in search:
                yield
                if not group.is_open(improver.best):
                    return
                if (
                    monotonic() > began + group.patience
                    and not progress.exhausted
                    and (
                        progress.best is not None
                        or group.cost(improver.best) != below
                        or any(other.draft is None for other in self._open() if other is not group)
                    )
                ):
                    break
        if P["log"]:
            print(
                f"  {len(group.trains)}t {len(group.pairs)}p ground {began - t0:.3f} solve {monotonic() - began:.3f} ex {progress.exhausted} bound {group.bound / 6e7:.2f} model {progress.cost * relaxations.program.grain / 6e7:.2f} below {(below or 0) / 6e7:.2f} now {(group.cost(improver.best) or 0) / 6e7:.2f} all {improver.best.score.cost / 6e7:.2f} edges {relaxations.program.edges}",
                {
                    k: int(v)
                    for k, v in relaxations.program.control._control.statistics["solving"]["solvers"].items()
                    if k in ("choices", "conflicts")
                },
                relaxations.program.control._control.statistics["summary"]["models"]["enumerated"],
            )
        if progress.best is not None:
            group.draft = calm(self._scene, progress.best, {**improver.best.runs, **self._scene.usual})
            group.exact = not relaxations.sharpen(progress.best) and progress.exhausted
            group.patience *= P["grow"]
            if progress.exhausted:
                group.bound = max(group.bound, progress.cost * relaxations.program.grain)
            improver.suggest(group.draft)
        elif not progress.exhausted:
            group.patience *= 2
        elif below is not None:
            group.bound = below
        else:
            self.conflict = yield from minimal_conflict(relaxations, group)

    def _refine(self, calmly: bool) -> bool:
        """Join groups whose drafts clash or break a tie. False if that leaves nothing to solve.

        Trains in no group have their best runs. But those may be poor, and draw in trains that have no part in the
        optimum, so `calmly` gives them the runs that they would have alone.
        """
        scene, best, groups = self._scene, self._improver.best, self.groups
        self._occupancy.sync(scene.timetable, best.runs)
        before, drafts = self._open(), self._drafts()
        stale = {name for group in before if not group.exact for name in group.trains}
        loose = [name for name in best.changed if calmly and name not in groups and name in scene.usual]
        runs = {name: alone.run for name in loose if (alone := scene.alone(name))} | drafts
        for one, other in clashing(scene, self._occupancy, runs, P["dmargin"] if stale else 0):
            if (one in drafts or other in drafts) and (one, other) not in (group := groups.join(one, other)).pairs:
                group.pairs[one, other] = None
                stale.update(group.trains)
        for one, other in untied(scene, best.runs, drafts):
            stale.update(groups.join(one, other).trains)
        if P["margin"] and stale:
            for near in (drafts, {name: best.runs[name] for name in best.changed if name in stale}):
                for one, other in clashing(scene, self._occupancy, near, P["margin"]):
                    if one in stale and (shared := groups.shared(one, other)):
                        shared.pairs[one, other] = None
                    elif P["expand"] and near is not drafts and one in best.changed and other in best.changed:
                        groups.join(one, other).pairs[one, other] = None
        for group in self._open():
            if not stale.isdisjoint(group.trains):
                group.draft = None
        return any(group.draft is None or group not in before for group in self._open())

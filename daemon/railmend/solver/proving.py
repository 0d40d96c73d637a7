"""The proof loop: solve groups of trains apart from the rest, and join them where their answers clash.

Each train is in one group at most, and one in none costs what it would alone, so the bounds add up. A plan that costs
their sum is optimal.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from time import monotonic

from railmend.model import Cost, Run
from railmend.search.board import PLAIN
from railmend.search.improving import Improver
from railmend.search.mending import impose
from railmend.search.retime import calm
from railmend.search.steps import Steps
from railmend.solver.clashes import clashing, untied
from railmend.solver.conflict import minimal_conflict
from railmend.solver.memory import Proof
from railmend.solver.program import Program
from railmend.solver.relaxation import Group, Relaxations, ties_within
from railmend.solver.result import Reason

P = dict(patience=0.1, margin=0, log=0, wait=0.01, grow=1.15, backdrop=1, expand=0)


class Prover:
    def __init__(self, program: Program, improver: Improver, proofs: Iterable[Proof], local: bool) -> None:
        self._improver, self._board, self._scene = improver, improver.board, improver.board.scene
        self._relaxations = Relaxations(program, self._scene)
        self._groups: dict[str, Group] = {}
        best = improver.best
        self._alone = {n: self._scene.least_cost(n, best.runs.get(n), best.costs.get(n, 0)) for n in self._scene.trains}
        self._floor = sum(self._alone.values())
        self._inherited = [proof for proof in proofs if proof.holds_in(self._scene)]
        self._reached, self._local = 0, local
        self.conflict: tuple[Reason, ...] | None = None
        self._take_inherited()

    @property
    def bound(self) -> Cost:
        raised = sum(group.bound - sum(self._alone[name] for name in group.trains) for group in self._all())
        self._reached = max(self._reached, self._floor + raised)
        return self._reached

    @property
    def proven(self) -> bool:
        score = self._improver.best.score
        return self.conflict is not None or (not score.missing and score.cost <= self.bound)

    def proofs(self) -> list[Proof]:
        """What a later problem may build on. Trains that have finished need no proof."""
        scene = self._scene
        return [
            Proof.of(scene, group)
            for group in self._all()
            if group.bound > sum(self._alone[name] for name in group.trains)
            and not all(scene.outlook(name).finished for name in group.trains)
        ]

    def unproven(self) -> list[str]:
        """The trains that may yet cost less."""
        return [name for group in self._open() for name in group.trains]

    def run(self) -> Steps[None]:
        """Work until the best plan is proven. Yields often: True while clingo searches and the caller's core is idle."""
        for name in self._board.missing():
            if self._scene.outlook(name).stranded:
                self.conflict = (Reason("past", name),)
        while not self.proven:
            self._take_inherited()
            drafted = []
            for group in sorted(self._open(), key=lambda group: len(group.trains)):
                if group.draft is None and not self.proven and self._is_open(group):
                    yield from self._solve(group)
                    drafted.append(group)
            for draft in self._worth_completing(drafted):
                self._improver.rewind()
                yield from impose(self._board, draft, self._improver.style(True), self._ceiling())
                self._improver.offer()
                yield
            if not (self.proven or self._refine(P["backdrop"]) or self._refine(False)):
                self._board.load({**self._improver.best.runs, **self._drafts()})
                self._improver.offer()
                return

    def _all(self) -> list[Group]:
        return list(dict.fromkeys(self._groups.values()))

    def _cost(self, trains: list[str]) -> Cost | None:
        costs = self._improver.best.costs
        return sum(costs[name] for name in trains) if all(name in costs for name in trains) else None

    def _is_open(self, group: Group) -> bool:
        cost = self._cost(group.trains)
        return cost is None or cost > group.bound

    def _open(self) -> list[Group]:
        """The groups whose best runs cost more than their bound. A train that does so alone becomes a group."""
        costs = self._improver.best.costs
        for group in self._all():
            if group.inherited and self._is_open(group):
                self._dissolve(group)
        for name, least in self._alone.items():
            if costs.get(name) != least and name not in self._groups:
                self._group_of(name)
        return [group for group in self._all() if self._is_open(group)]

    def _group_of(self, name: str) -> Group:
        if name not in self._groups:
            alone, self._groups[name] = self._scene.alone(name), Group([name], self._alone[name])
            if (
                alone is not None
                and self._scene.outlook(name).admits(alone.run)
                and not ties_within(self._scene, [name])
            ):
                self._groups[name].draft, self._groups[name].exact = {name: alone.run}, True
        return self._groups[name]

    def _take_inherited(self) -> None:
        """Use each earlier proof that the best runs meet, unless its trains have been drawn into a new group."""
        for proof in list(self._inherited):
            trains = proof.trains
            untouched = all(name not in self._groups or len(self._groups[name].trains) == 1 for name in trains)
            if untouched and self._cost(trains) == proof.bound:
                self._inherited.remove(proof)
                self._groups.update(dict.fromkeys(trains, Group(trains, proof.bound, inherited=True)))

    def _dissolve(self, group: Group) -> None:
        for name in group.trains:
            del self._groups[name]

    def _solve(self, group: Group) -> Steps[None]:
        """Raise the group's bound, or at least find it a draft that seems cheaper than its best runs."""
        relaxations, improver, below = self._relaxations, self._improver, self._cost(group.trains)
        t0 = monotonic()
        for _ in relaxations.ground(group, improver.best.runs, None if below is None else below - group.bound):
            yield
        group.patience = max(group.patience, P["patience"])
        began = monotonic()
        with closing(relaxations.solve(group, below)) as search:
            progress = next(search)
            t1 = monotonic()
            while not progress.exhausted:
                idle = self._local and monotonic() > began + P["wait"]
                if idle:
                    improver.step(self.unproven)
                yield
                progress = search.send(0 if idle else 0.002)
                if not self._is_open(group):
                    return
                if monotonic() > began + group.patience and (
                    progress.best is not None
                    or self._cost(group.trains) != below
                    or any(other.draft is None for other in self._open() if other is not group)
                ):
                    break
        if P["log"]:
            print(
                f"  {len(group.trains)}t {len(group.pairs)}p ground {began - t0:.3f} prep {t1 - began:.3f} solve {monotonic() - t1:.3f} ex {progress.exhausted} bound {group.bound / 6e7:.2f} model {progress.cost * relaxations.program.grain / 6e7:.2f} below {(below or 0) / 6e7:.2f} now {(self._cost(group.trains) or 0) / 6e7:.2f} edges {relaxations.program.edges}",
                {
                    k: int(v)
                    for k, v in relaxations.program.control._control.statistics["solving"]["solvers"].items()
                    if k in ("choices", "conflicts")
                },
                relaxations.program.control._control.statistics["summary"]["models"]["enumerated"],
            )
        if progress.best is not None:
            wishes = {**improver.best.runs, **self._scene.usual}
            group.draft = calm(self._scene, progress.best, wishes)
            group.exact = not relaxations.sharpen(progress.best) and progress.exhausted
            if progress.exhausted:
                group.bound = max(group.bound, progress.cost * relaxations.program.grain)
            group.patience *= P["grow"]
        elif not progress.exhausted:
            group.patience *= 2
        elif below is not None:
            group.bound = below
        else:
            self.conflict = yield from minimal_conflict(relaxations, group)

    def _worth_completing(self, groups: list[Group]) -> Iterator[dict[str, Run]]:
        for group in groups:
            if group.draft is not None and not self.proven and self._is_open(group):
                yield group.draft

    def _ceiling(self) -> Cost | None:
        score = self._improver.best.score
        return None if score.missing else score.cost

    def _drafts(self) -> dict[str, Run]:
        return {name: run for group in self._open() for name, run in (group.draft or {}).items()}

    def _refine(self, calm: bool) -> bool:
        """Join groups whose drafts clash or break a tie. False if that leaves nothing to solve."""
        self._improver.rewind()
        groups, drafts = self._open(), self._drafts()
        stale = {name for group in groups if not group.exact for name in group.trains}
        backdrop = {}
        if calm:
            for name in sorted(self._board.changed - self._groups.keys()):
                if name in self._scene.usual and (alone := self._scene.alone(name)):
                    backdrop[name] = alone.run
        pairs = [pair for pair in clashing(self._board, drafts | backdrop) if pair[0] in drafts or pair[1] in drafts]
        for pair in pairs:
            if pair not in (group := self._join(*pair)).pairs:
                group.pairs[pair] = None
                stale.update(pair)
        for pair in untied(self._board, drafts):
            self._join(*pair)
            stale.update(pair)
        if P["margin"] and stale:
            best = self._improver.best.runs
            for runs in (
                drafts,
                {name: best[name] for name in self._groups if name in best and name in self._board.changed},
            ):
                for one, other in clashing(self._board, runs, P["margin"]):
                    group = self._groups.get(one)
                    if (
                        group
                        and group is self._groups.get(other)
                        and not group.inherited
                        and not stale.isdisjoint(group.trains)
                    ):
                        group.pairs[one, other] = None
                    elif (
                        P["expand"]
                        and runs is not drafts
                        and {one, other} <= self._board.changed
                        and any(n in self._groups and n in stale for n in (one, other))
                    ):
                        self._join(one, other).pairs[one, other] = None
        for group in groups:
            if not stale.isdisjoint(group.trains):
                group.draft = None
        return any(group.draft is None for group in self._open()) or not set(self._open()) <= set(groups)

    def _join(self, one: str, other: str) -> Group:
        """An inherited group is dissolved first, so that trains with no part in this repair drop out of it."""
        for name in (one, other):
            if name in self._groups and self._groups[name].inherited:
                self._dissolve(self._groups[name])
        first, second = self._group_of(one), self._group_of(other)
        if first is second:
            return first
        patience = max(first.patience, second.patience)
        joined = Group(first.trains + second.trains, first.bound + second.bound, first.pairs | second.pairs)
        joined.patience = patience
        self._groups.update(dict.fromkeys(joined.trains, joined))
        return joined

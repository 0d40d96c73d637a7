"""The proof loop: solve groups of trains apart from the rest, and join them where their answers clash.

Each train is in one group at most, and one in none costs what it would alone, so the bounds add up. A plan that costs
their sum is optimal.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from time import monotonic

from railmend.model import Cost, Run
from railmend.search.improving import Improver
from railmend.search.mending import impose
from railmend.search.retime import calm
from railmend.solver.clashes import clashing, untied
from railmend.solver.conflict import minimal_conflict
from railmend.solver.memory import Proof
from railmend.solver.program import Program
from railmend.solver.relaxation import Group, Relaxations
from railmend.solver.result import Reason

P = dict(patience=0.1, margin=0, log=0, wait=0.01)


class Prover:
    def __init__(self, program: Program, improver: Improver, proofs: Iterable[Proof]) -> None:
        self._improver, self._board, self._scene = improver, improver.board, improver.board.scene
        self._relaxations = Relaxations(program, self._scene)
        self._groups: dict[str, Group] = {}
        best = improver.best
        self._alone = {n: self._scene.least_cost(n, best.runs.get(n), best.costs.get(n, 0)) for n in self._scene.trains}
        self._floor = sum(self._alone.values())
        self._inherited = [proof for proof in proofs if proof.holds_in(self._scene)]
        self._reached = 0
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

    def run(self) -> Iterator[bool]:
        """Work until the best plan is proven. Yields often: True while clingo searches and the caller's core is idle."""
        for name in self._board.missing():
            if self._scene.outlook(name).stranded:
                self.conflict = (Reason("past", name),)
        while not self.proven:
            self._take_inherited()
            for group in sorted(self._open(), key=lambda group: len(group.trains)):
                if group.draft is None and not self.proven and self._is_open(group):
                    yield from self._solve(group)
            if self.proven:
                return
            drafts = {name: run for group in self._open() for name, run in (group.draft or {}).items()}
            self._complete()
            yield False
            if not self.proven:
                self._refine()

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
            alone = self._scene.alone(name)
            self._groups[name] = Group([name], self._alone[name], draft=None if alone is None else {name: alone.run})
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

    def _solve(self, group: Group) -> Generator[bool, None, None]:
        """Raise the group's bound, or at least find it a draft that seems cheaper than its best runs."""
        relaxations, improver, below = self._relaxations, self._improver, self._cost(group.trains)
        t0 = monotonic()
        for _ in relaxations.ground(group, improver.best.runs, None if below is None else below - group.bound):
            yield False
        group.patience = max(group.patience, P["patience"])
        began = monotonic()
        with closing(relaxations.solve(group, below)) as search:
            progress = next(search)
            t1 = monotonic()
            while not progress.exhausted and monotonic() < began + group.patience:
                idle = monotonic() > began + P["wait"]
                yield idle
                progress = search.send(0 if idle else 0.002)
                if not self._is_open(group):
                    return
        if P["log"]:
            print(
                f"  {len(group.trains)}t {len(group.pairs)}p ground {began - t0:.3f} prep {t1 - began:.3f} solve {monotonic() - t1:.3f} ex {progress.exhausted} bound {group.bound / 6e7:.2f} model {progress.cost * relaxations.program.grain / 6e7:.2f} below {(below or 0) / 6e7:.2f} now {(self._cost(group.trains) or 0) / 6e7:.2f} edges {relaxations.program.edges}"
            )
        if progress.best is not None:
            wishes = {**improver.best.runs, **self._scene.problem.previous}
            group.draft = calm(self._scene, progress.best, wishes)
            group.fresh = True
            if progress.exhausted:
                group.bound = max(group.bound, progress.cost * relaxations.program.grain)
        elif not progress.exhausted:
            group.patience *= 2
        elif below is not None:
            group.bound = below
        else:
            conflict = minimal_conflict(relaxations, group)
            try:
                while True:
                    next(conflict)
                    yield False
            except StopIteration as end:
                self.conflict = end.value

    def _complete(self) -> None:
        """Make plans of the drafts: of each one with the best runs of all other trains, and of all together."""
        groups = [group for group in self._open() if group.draft is not None]
        drafts: list[dict[str, Run]] = [group.draft for group in groups if group.draft and len(group.trains) > 1]
        if len(groups) > 1 or not drafts:
            drafts.append({name: run for group in groups for name, run in (group.draft or {}).items()})
        for draft in drafts:
            self._improver.rewind()
            impose(self._board, draft)
            self._improver.offer()

    def _refine(self) -> None:
        """Tell the solver what the drafts get wrong: a clash, a broken tie, or a cost above its steps."""
        self._improver.rewind()
        groups = [group for group in self._open() if group.draft is not None]
        drafts = {name: run for group in groups for name, run in (group.draft or {}).items()}
        refined = set()
        for group in groups:
            if len(group.trains) > 1 and self._relaxations.sharpen(group.draft):
                refined.update(group.trains)
        for pair in clashing(self._board, drafts, P["margin"]):
            if pair not in (group := self._join(*pair)).pairs:
                group.pairs[pair] = None
                refined.update(pair)
        for pair in untied(self._board, drafts):
            self._join(*pair)
            refined.update(pair)
        for group in groups:
            if refined.isdisjoint(group.trains):
                group.patience *= 2
            group.draft = None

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

"""A route is an acyclic graph of sections, which several trains may share."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from typing import NamedTuple

from railmend.errors import InputError
from railmend.model.cost import Cost

MAX_TIME = 1000 * 3600
"""The largest time or duration that input may state, in seconds. It keeps clingo-dl's 32-bit sums from overflowing."""

FOREVER = 1 << 27
"""The release time of a resource that is never freed. Every plan ends before it."""


class Use(NamedTuple):
    """A section holds `resource` from its entry until `release` seconds after its exit."""

    resource: str
    release: int


@dataclass(frozen=True, slots=True)
class Section:
    """A piece of track from node `tail` to node `head`. `path`, `start` and `end` are labels, for files and people."""

    id: str
    running: int
    uses: tuple[Use, ...] = ()
    markers: tuple[str, ...] = ()
    penalty: Cost = 0
    path: str = ""
    start: str = ""
    end: str = ""
    tail: int = 0
    head: int = 0


@dataclass(frozen=True, eq=False)
class Route:
    """Nodes are numbered from 0 so that `tail < head`, and sections are sorted by `tail`. Build one with `joining`."""

    id: str
    sections: tuple[Section, ...]
    _viable: dict[tuple[frozenset[str], frozenset[str], str | None], tuple[int, ...]] = field(
        default_factory=dict, repr=False
    )

    @classmethod
    def joining(cls, name: str, edges: Iterable[tuple[Hashable, Hashable, Section]]) -> "Route":
        """The route of (tail, head, section) edges, whose nodes may have any names."""
        edges = list(edges)
        if not edges:
            raise InputError(f"route {name!r} has no sections")
        seen: dict[Hashable, int] = {}
        pairs = [(seen.setdefault(tail, len(seen)), seen.setdefault(head, len(seen))) for tail, head, _ in edges]
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for tail, head in pairs:
            sorter.add(head, tail)
        try:
            sorter.prepare()
        except CycleError as error:
            ring = set(zip(error.args[1], error.args[1][1:], strict=False))
            names = [edge[2].id for pair, edge in zip(pairs, edges, strict=True) if pair in ring]
            raise InputError(f"route {name!r} is cyclic: it loops through sections {', '.join(names[:8])}") from None
        rank: dict[int, int] = {}
        ready: list[int] = []
        while sorter.is_active():
            for node in sorter.get_ready():
                heappush(ready, node)
            node = heappop(ready)
            rank[node] = len(rank)
            sorter.done(node)
        placed = [replace(e[2], tail=rank[tail], head=rank[head]) for (tail, head), e in zip(pairs, edges, strict=True)]
        return cls(name, tuple(sorted(placed, key=lambda section: section.tail)))

    @cached_property
    def nodes(self) -> int:
        return max(section.head for section in self.sections) + 1

    @cached_property
    def marked(self) -> dict[str, tuple[int, ...]]:
        """The positions of the sections that carry each marker."""
        found = defaultdict(list)
        for index, section in enumerate(self.sections):
            for marker in section.markers:
                found[marker].append(index)
        return {marker: tuple(indices) for marker, indices in found.items()}

    @cached_property
    def using(self) -> dict[str, tuple[int, ...]]:
        """The positions of the sections that hold each resource."""
        found = defaultdict(list)
        for index, section in enumerate(self.sections):
            for use in section.uses:
                found[use.resource].append(index)
        return {resource: tuple(indices) for resource, indices in found.items()}

    def viable(self, required: frozenset[str], optional: frozenset[str], ends_at: str | None) -> tuple[int, ...]:
        """The sections on a source-to-sink path that meets every `required` marker, cut off after `ends_at`.

        Every path over these sections meets all those markers, so nothing else need enforce them. That holds because
        no path may meet a marker twice, which is checked here for `required` and `optional` markers alike.
        """
        key = (required, optional, ends_at)
        if key not in self._viable:
            self._refuse_repeats(required | optional)
            kept = self._meeting(required if ends_at is None else required | {ends_at})
            if ends_at is not None:
                beyond: set[int] = set()
                for section in (self.sections[index] for index in kept):
                    if ends_at in section.markers or section.tail in beyond:
                        beyond.add(section.head)
                kept = [index for index in kept if self.sections[index].tail not in beyond]
            self._viable[key] = tuple(kept)
        return self._viable[key]

    def _refuse_repeats(self, markers: frozenset[str]) -> None:
        bit = {marker: 1 << position for position, marker in enumerate(markers)}
        met = [0] * self.nodes
        for section in self.sections:
            before = met[section.tail]
            for marker in section.markers:
                if met[section.tail] & bit.get(marker, 0):
                    raise InputError(f"route {self.id!r} meets marker {marker!r} twice on one path, at {section.id}")
                before |= bit.get(marker, 0)
            met[section.head] |= before

    def _meeting(self, markers: frozenset[str]) -> list[int]:
        counts = [len(markers.intersection(section.markers)) for section in self.sections]
        before, after = [0] * self.nodes, [0] * self.nodes
        for section, count in zip(self.sections, counts, strict=True):
            before[section.head] = max(before[section.head], before[section.tail] + count)
        for section, count in zip(reversed(self.sections), reversed(counts), strict=True):
            after[section.tail] = max(after[section.tail], after[section.head] + count)
        return [
            index
            for index, section in enumerate(self.sections)
            if before[section.tail] + counts[index] + after[section.head] == len(markers)
        ]

"""Areas: the sections of a layout in which a train holds a resource without a break.

Two trains need one order for a pair of areas, where the paper has one for each pair of sections. Sets of sections
and of nodes are bit masks here.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from railmend.search.course import Layout


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Gate(NamedTuple):
    """The variable for one end of an area. It is a node if every path passes it there, and `is_node` says so."""

    variable: int
    is_node: bool
    node: int
    """No way in lies before this node, or no way out after it."""
    release: int = 0
    """The resource is free this long after the variable's time."""
    longest: int = 0
    """The longest release time of any way out."""


class Area(NamedTuple):
    sections: int
    nodes: int
    way_in: Gate
    way_out: Gate
    shortest: int
    """The shortest release time of its sections."""


class Areas:
    """The areas of one layout, by resource."""

    def __init__(self, layout: Layout, swaps: bool) -> None:
        self.layout = layout
        sections, count = layout.sections, len(layout.leaving)
        self._onward, self._back = [0] * count, [0] * count
        """For each node: the sections after it, and those before it."""
        paths_to, paths_from = [0] * count, [0] * count
        self.distance = [0] * count
        """The least running time from a source to each node."""
        for index in layout.viable:
            section = sections[index]
            paths_to[section.tail] = paths_to[section.tail] or 1
            through = self.distance[section.tail] + section.running
            self.distance[section.head] = (
                min(self.distance[section.head], through) if paths_to[section.head] else through
            )
            paths_to[section.head] += paths_to[section.tail]
            self._back[section.head] |= self._back[section.tail] | 1 << index
        for index in reversed(layout.viable):
            section = sections[index]
            paths_from[section.head] = paths_from[section.head] or 1
            paths_from[section.tail] += paths_from[section.head]
            self._onward[section.tail] |= self._onward[section.head] | 1 << index
        paths = sum(paths_from[node] for node in {sections[index].tail for index in layout.firsts})
        self.sure_nodes = frozenset(node for node in range(count) if paths_to[node] * paths_from[node] == paths)
        self.sure_sections = sum(
            1 << i for i in layout.viable if paths_to[sections[i].tail] * paths_from[sections[i].head] == paths
        )
        self.ways_in: dict[tuple[int, ...], int] = {}
        self.ways_out: dict[tuple[tuple[int, int], ...], int] = {}
        """The variables of the gates that are no nodes, by their sections (and extra release times)."""
        self._avoiding: dict[int, int] = {}
        self._follows: dict[tuple[int, int], bool] = {}
        uses: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        for index in layout.viable:
            for resource, release in sections[index].uses:
                uses[resource].append((index, release))
        known: dict[tuple[tuple[int, int], ...], list[Area]] = {}
        self.of: dict[str, list[Area]] = {}
        for resource, found in uses.items():
            if (key := tuple(found)) not in known:
                known[key] = [self._area(group) for group in self._split(found, swaps)]
            self.of[resource] = known[key]

    @property
    def variables(self) -> int:
        """The number of nodes and gates."""
        return len(self.layout.leaving) + len(self.ways_in) + len(self.ways_out)

    def common_node(self, sections: tuple[int, ...], at_exit: bool) -> int | None:
        """The node at which every path enters (or leaves) one of these sections, if there is one."""
        first = self.layout.sections[sections[0]]
        node = first.head if at_exit else first.tail
        ways = (self.layout.entering if at_exit else self.layout.leaving)[node]
        return node if node in self.sure_nodes and tuple(ways) == sections else None

    def brings_along(self, one: Area, other: Area) -> bool:
        """Whether every path through `one` also passes `other`, with no section between the two."""
        key = (one.sections, other.sections)
        if key not in self._follows:
            between = self._between(*key) | self._between(other.sections, one.sections)
            self._follows[key] = not between and not one.sections & self._avoid(other.sections)
        return self._follows[key]

    def _between(self, first: int, second: int) -> int:
        sections, after, before = self.layout.sections, 0, 0
        for index in members(first):
            after |= self._onward[sections[index].head]
        for index in members(second):
            before |= self._back[sections[index].tail]
        return after & before & ~(first | second)

    def _avoid(self, area: int) -> int:
        """The sections of all paths that miss the area."""
        if area & self.sure_sections:
            return 0
        if area not in self._avoiding:
            layout = self.layout
            reached = set(layout.firsts)
            open_ = []
            for index in layout.viable:
                if index in reached and not area >> index & 1:
                    open_.append(index)
                    reached.update(layout.after[index])
            ending: set[int] = set()
            for index in reversed(open_):
                if not layout.after[index] or not ending.isdisjoint(layout.after[index]):
                    ending.add(index)
            self._avoiding[area] = sum(1 << index for index in ending)
        return self._avoiding[area]

    def _split(self, uses: list[tuple[int, int]], swaps: bool) -> list[dict[int, int]]:
        """Groups of sections, with release times, that no path leaves and comes back to.

        Where trains may swap, another can slip in behind a section that is released at once, so that stays alone.
        """
        groups: list[dict[int, int]] = []
        open_: list[tuple[dict[int, int], int, int, int]] = []
        for index, release in uses:
            section = self.layout.sections[index]
            bit, onward, back = 1 << index, self._onward[section.head], self._back[section.tail]
            for position, (group, mask, after, before) in enumerate(open_):
                if (release or not swaps) and not (after | onward) & (before | back) & ~(mask | bit):
                    group[index] = max(release, group.get(index, 0))
                    open_[position] = group, mask | bit, after | onward, before | back
                    break
            else:
                groups.append({index: release})
                if release or not swaps:
                    open_.append((groups[-1], bit, onward, back))
        return groups

    def _area(self, releases: dict[int, int]) -> Area:
        layout, sections = self.layout, self.layout.sections
        firsts = tuple(
            index
            for index in releases
            if not (before := layout.entering[sections[index].tail]) or any(s not in releases for s in before)
        )
        lasts = tuple(
            index
            for index, release in releases.items()
            if not (after := layout.after[index]) or any(releases.get(s, -1) < release for s in after)
        )
        if (node := self.common_node(firsts, at_exit=False)) is not None:
            way_in = Gate(node, True, node)
        else:
            way_in = Gate(self.ways_in.setdefault(firsts, self.variables), False, sections[firsts[0]].tail)
        least, longest = min(releases[index] for index in lasts), max(releases.values())
        if least == longest and (node := self.common_node(lasts, at_exit=True)) is not None:
            way_out = Gate(node, True, node, least, longest)
        else:
            variable = self.ways_out.setdefault(tuple((s, releases[s] - least) for s in lasts), self.variables)
            way_out = Gate(variable, False, max(sections[index].head for index in lasts), least, longest)
        nodes = 0
        for index in releases:
            nodes |= 1 << sections[index].tail | 1 << sections[index].head
        return Area(sum(1 << index for index in releases), nodes, way_in, way_out, min(releases.values()))

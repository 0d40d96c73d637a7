"""A train's hold on a resource over consecutive sections, which another train must precede or follow as a whole."""

from collections import defaultdict
from dataclasses import dataclass

from ortools.sat.python.cp_model import CpModel

from railmend_simulations.bench.cpsat.course import Leg, Window
from railmend_simulations.bench.cpsat.journey import Journey
from railmend_simulations.bench.cpsat.moments import Condition, Moment, Moments


@dataclass(frozen=True, eq=False)
class Visit:
    """If `made`, the resource is held from `start` until `release` seconds after `end`.

    Whatever the path, the train holds it from node `core[0]` to node `core[1]` at the least.
    """

    sections: frozenset[int]
    made: Condition
    start: Moment
    end: Moment
    release: int
    core: tuple[int, int]
    lingers: bool

    def overlaps(self, other: "Visit") -> bool:
        """Whether a train that makes both visits must hold the two resources at once for some time."""
        return self.lingers and other.lingers and self.core[0] <= other.core[1] and other.core[0] <= self.core[1]


class Visits:
    """One train's visits, built when first asked for. Resources that lie on the same sections share them."""

    def __init__(self, model: CpModel, moments: Moments, journey: Journey) -> None:
        self._model, self._moments, self._journey = model, moments, journey
        self._releases: dict[str, dict[Leg, int]] = defaultdict(dict)
        for leg in journey.course.legs:
            for use in journey.course.train.route.sections[leg.section].uses:
                self._releases[use.resource][leg] = max(use.release, self._releases[use.resource].get(leg, 0))
        self.resources = frozenset(self._releases)
        self._by_resource: dict[str, list[Visit]] = {}
        self._by_shape: dict[tuple[tuple[int, int], ...], list[Visit]] = {}

    def to(self, resource: str) -> list[Visit]:
        if resource not in self._by_resource:
            releases = self._releases.get(resource, {})
            shape = tuple((leg.section, release) for leg, release in releases.items())
            if shape not in self._by_shape:
                self._by_shape[shape] = [self._visit(group) for group in self._grouped(releases)]
            self._by_resource[resource] = self._by_shape[shape]
        return self._by_resource[resource]

    def _grouped(self, releases: dict[Leg, int]) -> list[dict[Leg, int]]:
        """Group sections by how often a path can have left the resource before them, so that none leaves and returns.

        With no release time, a train that takes no time can pass between two sections, so each stands alone.
        """
        if len(releases) < 2 or not all(releases.values()):
            return [{leg: release} for leg, release in releases.items()]
        course = self._journey.course
        using = {leg.section for leg in releases}
        first, last = min(using), max(using)
        left: dict[int, int] = {}
        for leg in course.legs:
            if first <= leg.section <= last:
                before = [other.section for other in course.into[leg.tail] if other.section in left]
                left[leg.section] = max(
                    (left[i] + (i in using and leg.section not in using) for i in before), default=0
                )
        groups: dict[int, dict[Leg, int]] = defaultdict(dict)
        for leg, release in releases.items():
            groups[left[leg.section]][leg] = release
        return list(groups.values())

    def _visit(self, releases: dict[Leg, int]) -> Visit:
        journey, moments = self._journey, self._moments
        course, inside, release = journey.course, frozenset(leg.section for leg in releases), min(releases.values())

        def at_edge(neighbours: list[Leg]) -> bool:
            return not neighbours or any(leg.section not in inside for leg in neighbours)

        entries = [leg for leg in releases if at_edge(course.into[leg.tail])]
        exits = [leg for leg in releases if at_edge(course.out_of[leg.head]) or releases[leg] > release]
        tails, heads = {leg.tail for leg in entries}, {leg.head for leg in exits}
        start, end = journey.at[min(tails)], journey.at[min(heads)]
        if len(tails) > 1:
            start = moments.add(self._span(tails))
            for leg in entries:
                moments.keep_apart(start, journey.at[leg.tail], 0, journey.taken[leg.section])
        if longer := max(releases.values()) - release or len(heads) > 1:
            span = self._span(heads)
            end = moments.add(Window(span.first, span.last + longer))
            for leg in exits:
                moments.keep_apart(journey.at[leg.head], end, releases[leg] - release, journey.taken[leg.section])
        return Visit(inside, self._made(inside, entries), start, end, release, (max(tails), min(heads)), release > 0)

    def _span(self, nodes: set[int]) -> Window:
        windows = [self._journey.course.windows[node] for node in nodes]
        return Window(min(window.first for window in windows), max(window.last for window in windows))

    def _made(self, inside: frozenset[int], entries: list[Leg]) -> Condition:
        journey = self._journey
        if inside & journey.course.certain:
            return ()
        if len(entries) == 1:
            return journey.taken[entries[0].section]
        made = self._model.new_bool_var("")
        for leg in entries:
            self._model.add_bool_or(made).only_enforce_if(journey.taken[leg.section])
        return (made,)

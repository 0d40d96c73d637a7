"""Layouts and trains as facts for the encodings. `encodings/facts.lp` says what each predicate means."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from railmend.model import Cost
from railmend.search.course import HORIZON, Course
from railmend.solver.areas import Areas
from railmend.solver.ladders import HEAVIEST, Ladder
from railmend.solver.tracks import ORIGIN


@dataclass(eq=False)
class Entry:
    """A train in the program."""

    number: int
    course: Course
    areas: Areas
    ladders: list[Ladder]
    detailed: bool = False


def layout_facts(number: int, areas: Areas, grain: Cost) -> Iterator[str]:
    layout, tracks = areas.layout, areas.tracks
    junctions = {junction for track, junction, _ in tracks.ends if track}
    sure = junctions & {ORIGIN, *tracks.sure_nodes}
    yield "".join(f"enters({number},{junction},0)." for junction in sure)
    for track, junction, last in tracks.ends:
        if track:
            yield f"leaves({number},{junction},{track})."
        if last in junctions - sure:
            yield f"enters({number},{last},{track})."
        if not layout.leaving[last]:
            yield f"sink({number},{track},{last})."
    for index in layout.viable:
        section = layout.sections[index]
        yield f"section({number},{index},{tracks.of[index]},{section.tail},{section.head},{section.running})."
    for track, weight in track_weights(areas, grain).items():
        yield f"penalty({number},{track},{weight})."
    for firsts, gate in areas.ways_in.items():
        yield "".join(f"way_in({number},{gate},{track},{node})." for track, node in firsts)
    for lasts, gate in areas.ways_out.items():
        yield "".join(f"way_out({number},{gate},{track},{node},{extra})." for (track, node), extra in lasts)


def track_weights(areas: Areas, grain: Cost) -> dict[int, int]:
    """The solver's weight for each track that has a penalty."""
    penalties: Counter[int] = Counter()
    for index in areas.layout.viable:
        penalties[areas.tracks.of[index]] += areas.layout.sections[index].penalty
    return {track: min(penalty // grain, HEAVIEST) for track, penalty in penalties.items() if penalty >= grain}


def point_variables(course: Course, areas: Areas) -> list[int]:
    """The node or gate that measures lateness at each of the course's points."""
    places = [areas.tracks.common_place(sections, point == "exit") for sections, point, _ in course.points]
    return [place[1] if place and not place[0] else gate for gate, place in enumerate(places, areas.variables)]


def train_facts(number: int, course: Course, areas: Areas, variables: list[int]) -> Iterator[str]:
    layout, sections, tracks = course.layout, course.layout.sections, areas.tracks
    for (marked, point, _), variable in zip(course.points, variables, strict=True):
        for index in marked if variable >= areas.variables else ():
            track, node = tracks.place(index, point == "exit")
            yield f"measured({number},{variable},{track},{node})."
    soonest, elapsed = [HORIZON] * len(layout.leaving), [HORIZON] * len(layout.leaving)
    for index in layout.viable:
        tail, head, least, rule = sections[index].tail, sections[index].head, course.least[index], course.rules[index]
        if not layout.entering[tail]:
            soonest[tail] = elapsed[tail] = 0
        soonest[head] = min(soonest[head], max(max(soonest[tail], rule.entry_floor) + least, rule.exit_floor))
        elapsed[head] = min(elapsed[head], elapsed[tail] + least)
        if least != layout.running[index]:
            yield f"stop({number},{index},{least - layout.running[index]})."
        if rule.entry_floor or not layout.entering[tail]:
            yield f"earliest({number},{tracks.of[index]},{tail},{rule.entry_floor})."
        if rule.exit_floor:
            yield f"earliest({number},{tracks.of[index]},{head},{rule.exit_floor})."
    milestones = sorted(tracks.sure_nodes.intersection(variables))
    for node in milestones:
        yield f"milestone({number},{node},{soonest[node]})."
    for node, following in pairwise(milestones):
        yield f"leg({number},{node},{following},{elapsed[following] - elapsed[node]})."

"""Layouts and trains as facts for the encodings. `encodings/facts.lp` says what each predicate means."""

from collections.abc import Iterator

from railmend.model import Cost
from railmend.search.course import HORIZON, Course
from railmend.solver.areas import Areas

ORIGIN = -1
"""The node that leads to a layout's first sections."""


def layout_facts(number: int, areas: Areas, grain: Cost) -> Iterator[str]:
    layout, sections = areas.layout, areas.layout.sections
    for node, ways in ((ORIGIN, layout.firsts), *enumerate(layout.leaving)):
        if node == ORIGIN or (node in areas.sure_nodes and layout.entering[node]):
            yield f"sure({number},{node})."
        if node == ORIGIN or layout.entering[node]:
            yield "".join(f"leaves({number},{node},{index})." for index in ways)
            if len(ways) != 1:
                yield f"{'fork' if ways else 'sink'}({number},{node})."
    for index in layout.viable:
        section = sections[index]
        yield f"section({number},{index},{section.tail},{section.head},{section.running})."
        if weight := min(section.penalty // grain, 1 << 30):
            yield f"penalty({number},{index},{weight})."
    for firsts, gate in areas.ways_in.items():
        yield "".join(f"way_in({number},{gate},{index},{sections[index].tail})." for index in firsts)
    for lasts, gate in areas.ways_out.items():
        yield "".join(f"way_out({number},{gate},{index},{sections[index].head},{extra})." for index, extra in lasts)


def point_variables(course: Course, areas: Areas) -> list[int]:
    """The node or gate that measures lateness at each of the course's points."""
    nodes = [areas.common_node(sections, point == "exit") for sections, point, _ in course.points]
    return [areas.variables + position if node is None else node for position, node in enumerate(nodes)]


def train_facts(number: int, course: Course, areas: Areas, variables: list[int]) -> Iterator[str]:
    layout, sections = course.layout, course.layout.sections
    for (marked, point, _), variable in zip(course.points, variables, strict=True):
        for index in marked if variable >= areas.variables else ():
            node = sections[index].head if point == "exit" else sections[index].tail
            yield f"measured({number},{variable},{index},{node})."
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
            yield f"earliest({number},{index},{tail},{rule.entry_floor})."
        if rule.exit_floor:
            yield f"earliest({number},{index},{head},{rule.exit_floor})."
    milestones = sorted(areas.sure_nodes.intersection(variables))
    for node in milestones:
        yield f"milestone({number},{node},{soonest[node]})."
    for node, following in zip(milestones, milestones[1:], strict=False):
        yield f"leg({number},{node},{following},{elapsed[following] - elapsed[node]})."

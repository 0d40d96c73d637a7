"""What a problem demands of trains, in pieces that each get one external. Equal demands are ground once."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from railmend.model import Connection, Point, Train
from railmend.search.outlook import Outlook
from railmend.search.scene import Scene
from railmend.search.ties import Tie
from railmend.solver.result import Reason


class Demand(NamedTuple):
    """`facts` is text in which `#` stands for the demand's number."""

    reason: Reason
    facts: str


def demands_on(scene: Scene, name: str, number: int) -> Iterator[Demand]:
    """All that binds train `name`, whose number in the program is `number`, but for its ties."""
    outlook = scene.outlook(name)
    train, allowed = outlook.train, outlook.course.layout.allowed
    sections = train.route.sections

    def bounds(predicate: str, marker: str, point: Point, time: int) -> str:
        marked = [index for index in train.route.marked.get(marker, ()) if index in allowed]
        return "".join(f"{predicate}(#,{number},{s},{_node(train, s, point)},{time})." for s in marked)

    if past := "".join(_past(outlook, scene.ties.get(name, []), number)):
        yield Demand(Reason("past", name), past)
    for marker, requirement in train.requirements.items():
        if (time := requirement.entry.latest) is not None:
            yield Demand(Reason("latest", name, marker=marker, time=time), bounds("not_after", marker, "entry", time))
        if (time := requirement.exit.latest) is not None:
            yield Demand(Reason("latest", name, marker=marker, time=time), bounds("not_after", marker, "exit", time))
    for hold in outlook.holds:
        yield Demand(Reason("event", name, hold.event), bounds("not_before", hold.marker, hold.point, hold.time))
    for closure, closed, spared, staying in outlook.barriers:
        facts = [f"window(#,{closure.start},{closure.until})."]
        facts += [f"closed(#,{number},{s},{sections[s].tail},{sections[s].head})." for s in closed]
        if spared:
            facts.append(f"standing(#,{outlook.past.sections[-1]}).")
            steps = ((s, after) for s in sorted(staying) for after in outlook.course.layout.after[s])
            facts += [f"onward(#,{number},{s},{after})." for s, after in steps if after in staying]
        yield Demand(Reason("event", name, closure.event), "".join(facts))
    for order, slowed in outlook.slowings:
        facts = [f"window(#,{order.start},{order.until})."]
        for s in slowed:
            facts.append(f"slowed(#,{number},{s},{sections[s].tail},{sections[s].head},{outlook.slow_time(order, s)}).")
        yield Demand(Reason("event", name, order.event), "".join(facts))


def demand_of(tie: Tie, trains: Mapping[str, Train], numbers: tuple[int, int]) -> Demand:
    source, earlier, later, gap = tie
    ends = [
        [f"{number},{s},{_node(trains[name], s, point)}" for s in sections if s in trains[name].viable]
        for number, (name, sections, point) in zip(numbers, (earlier, later), strict=True)
    ]
    facts = "".join(f"tie(#,{first},{second},{gap})." for first in ends[0] for second in ends[1])
    if isinstance(source, Connection):
        return Demand(Reason("connection", source.train, marker=source.marker, other=source.onto), facts)
    return Demand(Reason("event", source.first, source.event), facts)


def _node(train: Train, index: int, point: Point) -> int:
    section = train.route.sections[index]
    return section.head if point == "exit" else section.tail


def _past(outlook: Outlook, ties: list[Tie], number: int) -> Iterator[str]:
    """The path so far, the clock, and just those past times that still bear on anything.

    These are the last one, those whose resources are not yet released, and those that cost, break a hard latest
    time or belong to a tie. The solver may put the others earlier than they were, which gains it nothing.
    """
    train, layout, rules, clock = outlook.train, outlook.course.layout, outlook.course.rules, outlook.clock
    path, times = outlook.past
    if not path:
        for index in layout.firsts:
            if rules[index].entry_floor < clock:
                yield f"not_before(#,{number},{index},{_node(train, index, 'entry')},{clock})."
        return
    pinned = {moment for moment, time in enumerate(times) if time + layout.longest_release >= clock}
    pinned.add(len(times) - 1)
    ends = [end for tie in ties for end in (tie.earlier, tie.later) if end.train == train.id]
    pinned.update(moment for end in ends for moment in end.moments(outlook.past) if moment < len(times))
    for step, index in enumerate(path):
        rule = rules[index]
        if len(layout.after[path[step - 1]] if step else layout.firsts) > 1:
            yield f"went(#,{number},{index})."
        sides = (step, rule.entry_dues, rule.entry_ceiling), (step + 1, rule.exit_dues, rule.exit_ceiling)
        for moment, dues, ceiling in sides if index in train.applying else ():
            if moment < len(times) and (times[moment] > ceiling or any(due.cost(times[moment]) for due in dues)):
                pinned.add(moment)
    for moment in sorted(pinned):
        index = path[max(moment - 1, 0)]
        place = f"(#,{number},{index},{_node(train, index, 'exit' if moment else 'entry')},{times[moment]})."
        yield f"not_before{place}not_after{place}"
    if not outlook.finished and times[-1] + outlook.course.least[path[-1]] < clock:
        yield f"not_before(#,{number},{path[-1]},{_node(train, path[-1], 'exit')},{clock})."

"""What the connections that trains are kept waiting for cost."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from railmend.explain.findings import Findings
from railmend.model import Connection, Cost, Plan, Problem, as_number, run_cost
from railmend.search.retime import earliest
from railmend_protocol import format_duration
from railmend_protocol.views import Advice

_MOST = 5


def costly_connections(problem: Problem, plan: Plan, against_published: Callable[[], Findings]) -> list[Advice]:
    """Each saving is that of a valid plan: this one, with every route and order kept and the wait taken out.

    A repair that may also reorder trains can only save more.
    """
    binding: defaultdict[tuple[str, str], list[Connection]] = defaultdict(list)
    for connection in problem.situation.timetable.connections:
        if _binds(connection, problem, plan):
            binding[connection.train, connection.onto].append(connection)
    if not binding:
        return []
    findings = against_published()
    found = (_advice(connections, problem, plan, findings) for connections in binding.values())
    return sorted(filter(None, found), key=lambda advice: -advice.saving)[:_MOST]


def _binds(connection: Connection, problem: Problem, plan: Plan) -> bool:
    """Whether the connection fixes a departure that is still to come."""
    trains, giver, taker = problem.situation.timetable.trains, connection.train, connection.onto
    if giver not in plan or taker not in plan or plan[taker].times[-1] <= problem.situation.clock:
        return False
    arrival = plan[giver].time_at(trains[giver], connection.marker, "entry")
    departure = plan[taker].time_at(trains[taker], connection.onto_marker, "exit")
    return arrival is not None and departure == arrival + connection.seconds > problem.situation.clock


def _advice(connections: list[Connection], problem: Problem, plan: Plan, findings: Findings) -> Advice | None:
    """An event drops all the connections from one train onto another at once, so they are judged together."""
    giver, taker = connections[0].train, connections[0].onto
    situation = problem.situation
    timetable, waiting = situation.timetable, _waiting_for(taker, findings)

    def cost(runs: Plan) -> Cost:
        return sum(run_cost(timetable.trains[name], runs[name]) for name in waiting)

    if not cost(plan):
        return None
    others = tuple(other for other in timetable.connections if (other.train, other.onto) != (giver, taker))
    dropped = replace(situation, timetable=replace(timetable, connections=others))
    kept, freed = (earliest(Problem(case, plan, plan), plan, waiting) for case in (situation, dropped))
    saving = as_number(cost(kept) - cost(freed))
    if saving <= 0:
        return None
    wait, place = max(
        (
            (kept[taker].time_at(timetable.trains[taker], marker, "exit") or 0)
            - (freed[taker].time_at(timetable.trains[taker], marker, "exit") or 0),
            marker,
        )
        for marker in {connection.onto_marker for connection in connections}
    )
    text = (
        f"{taker} waits {format_duration(wait)} at {place} for the connection from {giver}; "
        f"dropping it saves at least {saving:.12g}, with every route and order kept"
    )
    return Advice(train=giver, onto=taker, place=place, wait=wait, saving=saving, text=text)


def _waiting_for(name: str, findings: Findings) -> list[str]:
    """The train, and those that are late because they wait for it, directly or not."""
    now, published = findings.now, findings.then.plan
    waiting = [name]
    for ahead in waiting:
        times = now.plan[ahead].times
        for other in now.about(times[0], times[-1] + now.longest_release):
            changed = other not in waiting and now.plan[other] is not published.get(other)
            if changed and any(finding.why.other == ahead for finding in findings.of(other)):
                waiting.append(other)
    return waiting

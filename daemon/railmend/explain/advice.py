"""What the connections that trains are kept waiting for cost."""

from collections import defaultdict

from railmend.explain.hastening import Hastening
from railmend.explain.traffic import Traffic
from railmend.model import Connection, Plan, Problem, Situation, as_number, run_cost
from railmend.search.scene import Scene
from railmend_protocol import format_duration
from railmend_protocol.views import Advice

_MOST = 5


def costly_connections(situation: Situation, traffic: Traffic, published: Plan) -> list[Advice]:
    """Each saving is that of a valid plan: this one, with every route and order kept and the wait taken out.

    A repair that may also reorder trains can only save more.
    """
    trains, plan = traffic.trains, traffic.plan

    def disturbed(name: str) -> bool:
        return plan[name] != published.get(name) or run_cost(trains[name], plan[name]) > 0

    # An event drops all the connections from one train onto another at once, so they are judged together.
    waits: defaultdict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for connection in situation.timetable.connections:
        if (moment := _bound_departure(connection, traffic, situation.clock)) and disturbed(connection.onto):
            waits[connection.train, connection.onto][moment] = connection.onto_marker
    if not waits:
        return []
    hastening = Hastening(Scene(Problem(situation, plan, plan)), traffic, disturbed)
    found = []
    for (giver, taker), places in waits.items():
        dropped = {other for other in situation.timetable.connections if (other.train, other.onto) == (giver, taker)}
        runs = hastening.without(dropped, [(taker, moment) for moment in places])
        gain = sum(run_cost(trains[name], plan[name]) - run_cost(trains[name], run) for name, run in runs.items())
        if saving := as_number(gain):
            wait, place = max((plan[taker].times[at] - runs[taker].times[at], place) for at, place in places.items())
            text = (
                f"{taker} waits {format_duration(wait)} at {place} for the connection from {giver}; "
                f"dropping it saves at least {saving:.12g}, with every route and order kept"
            )
            found.append(Advice(train=giver, onto=taker, place=place, wait=wait, saving=saving, text=text))
    return sorted(found, key=lambda advice: -advice.saving)[:_MOST]


def _bound_departure(connection: Connection, traffic: Traffic, clock: int) -> int | None:
    """The moment of the departure that the connection fixes, if it does and that is still to come."""
    trains, plan, giver, taker = traffic.trains, traffic.plan, connection.train, connection.onto
    if giver not in plan or taker not in plan or plan[taker].times[-1] <= clock:
        return None
    arrival = plan[giver].time_at(trains[giver], connection.marker, "entry")
    step = plan[taker].step_at(trains[taker], connection.onto_marker)
    if arrival is None or step is None:
        return None
    return step + 1 if plan[taker].times[step + 1] == arrival + connection.seconds > clock else None

"""Ways to make a board whole again, and to make a whole one calmer."""

from collections import Counter, deque
from collections.abc import Iterable

from railmend.model import Cost, Plan, Run
from railmend.search.board import Board
from railmend.search.course import FREE, HORIZON
from railmend.search.fitting import Fit
from railmend.search.occupancy import Occupancy
from railmend.search.pushing import push
from railmend.search.scene import Scene

_EJECTIONS = 6
"""How often one train may lift others before it is left without a run."""


def let_wait(scene: Scene, occupancy: Occupancy) -> dict[str, Run]:
    """The plan in force with every route and order kept, less the runs that waiting cannot make valid."""
    history = scene.problem.history
    occupancy.sync(scene.timetable, history)
    upset = scene.upset(occupancy, history)
    floors = []
    for name in upset:
        if name in history:
            rules = scene.outlook(name).rules_along(history[name].sections)
            steps = [step for step, index in enumerate(history[name].sections) if rules[index] is not FREE]
            floors += [((name, step), history[name].times[step]) for step in steps]
    moved = push(
        scene.timetable,
        occupancy,
        scene.all_ties,
        floors,
        lambda name: scene.outlook(name).rules_along(history[name].sections),
    )
    runs = occupancy.runs | moved
    for name in runs.keys() & {*upset, *moved}:
        outlook = scene.outlook(name)
        steps_left = next((i + 1 for i, s in enumerate(runs[name].sections) if s in outlook.course.layout.lasts), 0)
        if 0 < steps_left < len(runs[name].sections):
            runs[name] = Run(runs[name].sections[:steps_left], runs[name].times[: steps_left + 1])
        if runs[name].times[-1] > HORIZON or not outlook.admits(runs[name]):
            del runs[name]
    for tie in scene.all_ties:
        if tie.broken(runs):
            del runs[tie.later.train]
    return runs


def by_urgency(board: Board, names: Iterable[str]) -> list[str]:
    """Lifted trains in the order in which they next move."""

    def next_move(name: str) -> int:
        stub, alone = board.occupancy.runs[name], board.scene.alone(name)
        return stub.times[-1] if stub.sections or alone is None else alone.run.times[0]

    return sorted(names, key=next_move)


def settle(board: Board, names: Iterable[str], ceiling: Cost | None = None, wait_at_stops: bool = False) -> bool:
    """Fit lifted trains in one by one. A train that is trapped lifts the one that would run into it.

    With a `ceiling`, give up as soon as the board cannot end at that cost or below.
    """
    scene, queue, ejections = board.scene, deque(names), Counter[str]()
    whole = True
    while queue:
        name = queue.popleft()
        allowance = None
        if ceiling is not None:
            allowance = ceiling - board.cost - sum(scene.least_cost(other, None, 0) for other in queue)
            if allowance < scene.least_cost(name, None, 0):
                return False
        if board.fit(name, allowance, wait_at_stops):
            continue
        ejections[name] += 1
        limit = _EJECTIONS if ceiling is None else 1
        trappers = _trappers(board, name, ejections[name] > 2) if ejections[name] <= limit else []
        if not trappers and ceiling is not None:
            return False
        whole = whole and bool(trappers)
        for other, time in trappers:
            board.lift(other, time if ceiling is not None else 0)
        if trappers:
            queue.extendleft([*(other for other, _ in trappers), name])
    return whole


def _trappers(board: Board, name: str, all_in_way: bool) -> list[tuple[str, int]]:
    """Trains that keep a lifted one from waiting where it stands, each with a time from which to plan it anew."""
    stub, alone = board.occupancy.runs[name], board.scene.alone(name)
    if alone is None:
        return []
    now = stub.times[-1]
    behind = []
    for (other, step), _ in board.occupancy.followers(name, len(stub.sections)):
        if other in board.runs and step >= board.scene.outlook(other).done:
            behind.append((board.runs[other].times[step], other))
    found = [min(behind)[1]] if behind else []
    tied = {end.train for tie in board.scene.ties.get(name, ()) for end in (tie.earlier, tie.later)}
    if all_in_way or tied or not found:
        in_way = [other for other in board.obstacles(name, alone.run) if other in board.runs]
        found += [other for other in in_way if other in tied or all_in_way or not behind]
        if all_in_way:
            found += sorted(other for other in tied if other in board.runs)
    return [(other, min(now, board.runs[other].times[-1]) - 1) for other in dict.fromkeys(found)]


def impose(board: Board, runs: Plan) -> None:
    """Place as many of these runs as go together, and fit the trains that they displace in around them."""
    scene, lifted = board.scene, dict.fromkeys(board.missing())
    for name in runs:
        board.lift(name)
    placed: set[str] = set()
    for name in by_urgency(board, runs):
        run, lifted[name] = runs[name], None
        if scene.outlook(name).admits(run) and placed.isdisjoint(board.obstacles(name, run)):
            lifted.update(dict.fromkeys(board.make_room(name, run)))
            if board.try_run(name, Fit(run, scene.cost(name, run))):
                placed.add(name)
    settle(board, by_urgency(board, (name for name in lifted if name not in placed)))


def calm_down(board: Board) -> None:
    """Give changed trains their old runs back, or their old routes and times in part, wherever that costs nothing."""
    scene = board.scene
    for name in sorted(board.changed):
        board.begin()
        cost = board.costs[name]
        board.lift(name)
        if not board.fit(name, cost) or board.costs[name] > cost:
            board.undo()
    usual = {}
    for name in sorted(board.changed):
        outlook = scene.outlook(name)
        if outlook.previous is not None and outlook.admits(outlook.previous):
            usual[name] = Fit(outlook.previous, scene.cost(name, outlook.previous))
    for name in usual:
        group, before = [name], board.score
        for member in group:
            if member not in usual:
                break
            group += [other for other in board.obstacles(member, usual[member].run) if other not in group]
        else:
            board.begin()
            for member in group:
                board.lift(member)
            if not all(board.try_run(member, usual[member]) for member in group) or board.score > before:
                board.undo()

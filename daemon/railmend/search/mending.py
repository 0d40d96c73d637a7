"""Ways to make a board whole again, and to make a whole one calmer."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from heapq import heappop, heappush

from railmend.model import Cost, Plan, Run
from railmend.search.board import PLAIN, Board, Style
from railmend.search.course import FREE, HORIZON
from railmend.search.fitting import Fit
from railmend.search.occupancy import Occupancy
from railmend.search.pressure import Temper
from railmend.search.pushing import push
from railmend.search.scene import Scene
from railmend.search.steps import Steps

_PUSHES = 40
"""How many pushes one settling may make, beyond two for each train that it begins with."""

_FORCE = 72
"""How far a trapped train may push others, in paces."""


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


def settle(board: Board, names: Iterable[str], ceiling: Cost | None = None, style: Style = PLAIN) -> Steps[bool]:
    """Fit lifted trains in one by one, and also those that they push. False if a train is left without a run.

    A train does not push back those whose push it is giving way to, nor one that has had a few turns, unless it is
    trapped. With a `ceiling`, give up as soon as the board cannot end at that cost or below.
    """
    scene, turns, firm = board.scene, Counter[str](), set[str]()
    pushers: defaultdict[str, set[str]] = defaultdict(set)
    queue = [(position - HORIZON, name) for position, name in enumerate(names)]
    whole, gentle = True, style._replace(temper=None)
    forceful = style._replace(temper=Temper(_FORCE * scene.pace, max(1, scene.usual_rate)))
    pushes_left = _PUSHES + 2 * len(queue)
    # A plan from nothing is better for settling each push at once; a repair, for giving every upset train its turn.
    most_turns, precedence = (3, 2 * HORIZON) if ceiling is None else (2, 0)
    while queue:
        _, name = heappop(queue)
        allowance = None
        if ceiling is not None:
            allowance = ceiling - board.cost - sum(scene.least_cost(other, None, 0) for _, other in queue)
            if allowance < scene.least_cost(name, None, 0):
                return False
        turns[name] += 1
        pushed = board.fit(name, allowance, style if pushes_left > 0 else gentle, firm | pushers[name])
        if pushed is None and turns[name] <= style.turns:
            board.lift(name)
            pushed = board.fit(name, allowance, forceful)
        if turns[name] >= most_turns:
            firm.add(name)
        yield
        if pushed is None:
            if ceiling is not None:
                return False
            whole = False
            continue
        pushes_left -= len(pushed)
        for other, time in pushed.items():
            pushers[other] |= {name, *pushers[name]}
            if other not in board.runs and all(other != queued for _, queued in queue):
                heappush(queue, (time - precedence, other))
    return whole


def impose(board: Board, runs: Plan, style: Style, ceiling: Cost | None) -> Steps[None]:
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
    yield from settle(board, by_urgency(board, (name for name in lifted if name not in placed)), ceiling, style)


def calm_down(board: Board) -> None:
    """Give changed trains their old runs back, or their old routes and times in part, wherever that costs nothing."""
    scene = board.scene
    for name in sorted(board.changed):
        board.begin()
        cost = board.costs[name]
        board.lift(name)
        if board.fit(name, cost) is None or board.costs[name] > cost:
            board.undo()
    usual = {}
    for name in sorted(board.changed):
        outlook = scene.outlook(name)
        if outlook.usual is not None and outlook.admits(outlook.usual):
            usual[name] = Fit(outlook.usual, scene.cost(name, outlook.usual))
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

"""Finds the trains that are about at some time or on some resource."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from railmend.model import FOREVER, Plan, Route, Train

_PERIOD = 1800


class Claim(NamedTuple):
    """On this step of its run, `train` keeps others off `resource` from `entry` until `free`."""

    train: str
    step: int
    resource: str
    entry: int
    free: int


class Traffic:
    """One plan, looked at through the few trains that run at the time in question.

    It builds no index of resources: an answer asks about a handful of moments, and keeping an index up to date for
    each changed run would cost more than all of them.
    """

    def __init__(self, trains: Mapping[str, Train], plan: Plan, longest_release: int) -> None:
        self.trains, self.plan = trains, plan
        self.longest_release = longest_release
        self._periods: dict[int, list[str]] = {}
        self._first_steps: dict[str, dict[str, int]] = {}

    def about(self, start: int, end: int) -> list[str]:
        """The trains that may hold a resource at some moment from `start` to `end`."""
        start -= self.longest_release
        periods = range(start // _PERIOD, end // _PERIOD + 1)
        names = dict.fromkeys(name for period in periods for name in self._running_in(period))
        return [name for name in names if self.plan[name].times[0] <= end and self.plan[name].times[-1] >= start]

    def claims(self, resources: Collection[str], start: int, end: int, but: str) -> Iterator[Claim]:
        """The claims of every train `but` one on `resources` that touch the time from `start` to `end`."""
        for name in self.about(start, end):
            if name == but:
                continue
            route, (sections, times) = self.trains[name].route, self.plan[name]
            first = max(bisect_left(times, start - self.longest_release) - 1, 0)
            for step in range(first, len(sections)):
                if times[step] > end:
                    break
                for resource, release in route.sections[sections[step]].uses:
                    if resource in resources and times[step + 1] + release >= start:
                        yield Claim(name, step, resource, times[step], times[step + 1] + release)

    def first_steps(self, name: str) -> dict[str, int]:
        """The step on which the train first takes each of its resources."""
        if name not in self._first_steps:
            self._first_steps[name] = _first_steps(self.trains[name].route, self.plan[name].sections)
        return self._first_steps[name]

    def _running_in(self, period: int) -> list[str]:
        if period not in self._periods:
            start, end = period * _PERIOD, (period + 1) * _PERIOD
            self._periods[period] = [
                name
                for name, (_, times) in self.plan.items()
                if times[0] < end and times[-1] >= start and name in self.trains
            ]
        return self._periods[period]


def longest_release(routes: Collection[Route]) -> int:
    """The longest time for which a resource stays claimed after a train has left it, short of for ever."""
    releases = {use.release for route in routes for section in route.sections for use in section.uses}
    return max(releases - {FOREVER}, default=0)


@lru_cache(maxsize=1024)
def _first_steps(route: Route, sections: tuple[int, ...]) -> dict[str, int]:
    steps = reversed(range(len(sections)))
    return {resource: step for step in steps for resource, _ in route.sections[sections[step]].uses}

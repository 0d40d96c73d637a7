"""Costs are whole numbers of a fine unit, so that sums and comparisons are exact."""

from typing import NamedTuple

Cost = int

COST_UNIT = 60_000_000
"""Units in a cost of 1. One second of lateness at a weight per minute with six decimals is a whole number of them."""


class Due(NamedTuple):
    """A soft latest time: each second after `time` costs `rate`, and reaching `time` at all costs `step`."""

    time: int
    rate: Cost = 0
    step: Cost = 0

    def cost(self, time: int) -> Cost:
        return self.step + self.rate * (time - self.time) if time >= self.time else 0


def as_number(cost: Cost) -> float:
    """The cost as users see it, to four decimals."""
    return round(cost / COST_UNIT, 4)

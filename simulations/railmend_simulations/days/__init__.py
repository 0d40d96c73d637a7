"""Seeded days of events for any timetable: `generate_day(timetable, published, seed, profile)`."""

from railmend_simulations.days.generate import generate_day
from railmend_simulations.days.incidents import Incidents
from railmend_simulations.days.profile import DISTRIBUTIONS, EVERY_TYPE, Profile

__all__ = ["DISTRIBUTIONS", "EVERY_TYPE", "Incidents", "Profile", "generate_day"]

"""The timetable and solution formats of SBB's train schedule optimisation challenge."""

from railmend.formats.sbb.reader import read_extra_train, read_timetable
from railmend.formats.sbb.solution import read_solution, write_solution
from railmend.formats.sbb.writer import release_times, write_timetable

__all__ = ["read_extra_train", "read_solution", "read_timetable", "release_times", "write_solution", "write_timetable"]

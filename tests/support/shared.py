"""Real data and the independent referee, from a folder `shared` beside the repository.

None of it ships with the project, so a test that asks for something absent is skipped.
"""

import importlib.util
import sys
from functools import cache
from pathlib import Path

import pytest

from railmend.formats import load_timetable

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(relative):
    """The path of a file or folder, such as `shared("data/sbb/timetables/02.json")`."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}, which is not part of the repository")
    return path


def sbb_paths(number):
    """The paths of a real timetable, such as "02", and of its published plan."""
    return shared(f"data/sbb/timetables/{number}.json"), shared(f"data/sbb/published/{number}.json")


@cache
def sbb(number):
    """A real timetable as a `TimetableFile`, and its published plan. Tests share both, so leave them unchanged."""
    timetable, plan = sbb_paths(number)
    file = load_timetable(timetable)
    return file, file.load_plan(plan)


@cache
def referee():
    """The referee's module. Its `judge(timetable, plan, published, events, previous)` takes decoded SBB files."""
    spec = importlib.util.spec_from_file_location("referee", shared("tools/referee.py"))
    module = sys.modules["referee"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module

"""Railways for the benchmarks' tests."""

from railmend_simulations import example
from railmend_simulations.bench.railway import Railway
from support.small import save_crossing


def crossing_railway(folder):
    return Railway.load(*save_crossing(folder), "crossing")


def example_railway(folder):
    files = example.write(folder)
    return Railway.load(files.timetable, files.plan, "example")


def no_progress(text, done, total):
    assert 0 <= done < total

import json
import subprocess
import sys

import pytest

from railmend.cli import main
from railmend.formats.events import load_events
from railmend_simulations import example
from railmend_simulations.days import Profile, generate_day
from support.small import save_crossing


def test_flags_make_the_profile_and_another_process_draws_the_same_day(tmp_path):
    files, day = example.write(tmp_path), tmp_path / "day.jsonl"
    flags = ["--seed", "7", "--mean-delay", "6m", "--distribution", "lognormal", "--orders", "0.5"]
    command = [sys.executable, "-m", "railmend", "simulate", files.timetable, "--plan", files.plan, "-o", day, *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    profile = Profile(mean_delay=360, distribution="lognormal", orders=0.5)
    assert load_events(day) == generate_day(*example.build(), 7, profile)
    assert "lognormal with a mean of 6m" in done.stderr


def test_without_a_plan_one_is_made_and_without_a_file_the_day_is_printed(tmp_path, capsys):
    timetable, _ = save_crossing(tmp_path)
    assert main(["simulate", str(timetable), "--delays", "1", "--cancellations", "0"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert {event["train"] for event in events if event["type"] == "delay"} == {"1", "2", "3"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--delays", "30"], "from 0 to 1"),
        (["--delays", "nan"], "from 0 to 1"),
        (["--mean-delay", "0"], "above 0"),
        (["--mean-delay", "7h"], "longer than 6h"),
        (["--seed", "x"], "whole number"),
        (["-o", "missing/day.jsonl"], "cannot be written"),
        (["-o", "timetable.json"], "would replace"),
        (["--plan", "empty.json"], "the plan is invalid"),
    ],
)
def test_unusable_flags(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, plan = save_crossing(tmp_path)
    (tmp_path / "empty.json").write_text(json.dumps(json.loads(plan.read_text()) | {"train_runs": []}))
    assert main(["simulate", "timetable.json", *flags]) == 2
    assert message in capsys.readouterr().err

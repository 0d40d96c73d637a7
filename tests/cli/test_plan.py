"""`railmend plan`."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from railmend.cli import main
from support.shared import shared
from support.small import call, route, save, save_crossing, section, timetable, train


def plan(capsys, *arguments):
    status = main(["plan", *map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_a_plan_is_written_and_passes_the_check(tmp_path, capsys):
    path, output = str(save_crossing(tmp_path)[0]), str(tmp_path / "new.json")
    assert main(["plan", path, "-o", output]) == 0
    assert capsys.readouterr().out.endswith(f" s: optimal, cost 0.5.\nWrote {output}.\n")
    assert main(["check", path, output]) == 0


@pytest.mark.parametrize("flags", ["", "--strategy usc --heuristic all --threads 2 --no-local-search --budget 2m"])
def test_json(tmp_path, capsys, flags):
    status, fields = plan(capsys, save_crossing(tmp_path)[0], *flags.split())
    assert (status, fields["status"], fields["cost"], fields["bound"]) == (0, "optimal", 0.5, 0.5)


def test_an_approximation_gives_both_costs(tmp_path, capsys):
    path, _ = save(tmp_path, timetable(train("1", route("r", section("A", 90, marker="A")), call("A", leave=30))))
    _, fields = plan(capsys, path, "--approximation", "linear", "--step", "45")
    assert (fields["status"], fields["cost"], fields["bound"], fields["approximate_cost"]) == (
        "feasible",
        1,
        0.75,
        0.75,
    )
    main(["plan", str(path), "--approximation", "binary"])
    assert "feasible, cost 1, bound 0.0167.\nUnder the binary approximation it costs 0.0167" in capsys.readouterr().out


def test_an_impossible_timetable_gives_its_reasons_and_no_file(tmp_path, capsys):
    (tmp_path / "late.lp").write_text("train(a). edge(a,1,2). m((1,2),10). l(a,2,9).")
    status, fields = plan(capsys, tmp_path / "late.lp", "-o", tmp_path / "plan.lp")
    assert (status, fields["status"], fields["cost"]) == (1, "impossible", None)
    assert [(demand["kind"], demand["train"], demand["marker"]) for demand in fields["conflict"]] == [
        ("latest", "a", "2")
    ]
    assert main(["plan", str(tmp_path / "late.lp")]) == 1
    assert capsys.readouterr().out.startswith("Proven impossible")
    assert not (tmp_path / "plan.lp").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--budget 0", "above 0"),
        ("--budget nan", "above 0"),
        ("--budget soon", "not a duration"),
        ("--threads 65", "from 1 to 64"),
        ("--heuristic fast", "'fast' is not one of"),
        ("--step 60", "--step needs --approximation linear"),
        ("--max-delay 5m", "--max-delay needs an --approximation"),
        ("--approximation linear --step 1 --max-delay 1h", "more than 1000 steps"),
        ("-o timetable.json", "would overwrite the input"),
    ],
)
def test_unusable_flags(tmp_path, capsys, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    assert main(["plan", str(save_crossing(tmp_path)[0]), *flags.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.fixture
def congested(tmp_path):
    """Forty trains that want the same three sections at once, in different orders: no proof comes in a test's time."""
    trains = []
    for number in range(40):
        order = [*"ABCAB"[number % 3 :][:3]]
        stages = [section(name, 20 + (number * 37 + k * 11) % 90, marker=name) for k, name in enumerate(order)]
        trains.append(
            train(str(number), route(str(number), *stages), call(order[-1], leave=300, weight=1 + number % 7))
        )
    return save(tmp_path, timetable(*trains))[0]


def test_the_budget_ends_the_search_without_a_claim_of_proof(congested, tmp_path, capsys):
    """Whether there is a plan by then depends on the machine."""
    status, fields = plan(capsys, congested, "--budget", "0.2", "-o", tmp_path / "new.json")
    written = (tmp_path / "new.json").exists()
    assert (status, fields["status"], written) in [(0, "feasible", True), (1, "unknown", False)]


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan(congested, tmp_path):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "railmend", "plan", congested, "--budget", "1h", "-o", tmp_path / "plan.json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment, text=True) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"Searching: cost" not in shown:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert "feasible" in process.communicate()[0]
        finally:
            process.kill()
            os.close(screen)
    assert process.returncode == 0
    assert main(["check", str(congested), str(tmp_path / "plan.json")]) == 0


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("paper/example.lp", 0),
        ("sbb/as-found/01-german-keys.json", 0),
        ("displib/toys/headway1.json", 34),
        ("displib/toys/swapping1.json", 30),
        ("displib/toys/swapping2.json", 15),
    ],
)
def test_each_format_is_planned_into_its_own_solution_file(tmp_path, capsys, name, cost):
    path = shared(f"data/{name}")
    status, fields = plan(capsys, path, "-o", tmp_path / "plan")
    assert (status, fields["status"], fields["cost"]) == (0, "optimal", cost)
    assert main(["check", str(path), str(tmp_path / "plan")]) == 0
    assert capsys.readouterr().out == f"Valid. Cost {cost}.\n"


@pytest.mark.parametrize("name", ["infeasible1", "infeasible2"])
def test_displibs_impossible_problems(capsys, name):
    status, fields = plan(capsys, shared(f"data/displib/toys/{name}.json"))
    assert (status, fields["status"]) == (1, "impossible")

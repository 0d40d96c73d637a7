"""Every mode from end to end, on timetables small enough to know the answers. No time or memory is asserted."""

import json
from importlib.util import find_spec
from xml.etree import ElementTree

import pytest

from railmend.cli import main
from support.shared import shared
from support.small import save_crossing

DELAY = {"at": "08:00", "type": "delay", "train": 1, "marker": "W", "seconds": 120}
CASE = {"timetable": "line", "case": "small-1", "events": [DELAY], "best": 2.8333, "remark": "ignored"}
AMPLE = "--budget=100"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder holds the crossing, on its own and as a data folder with a case file."""
    monkeypatch.chdir(tmp_path)
    for kind, path in zip(("timetables", "published"), save_crossing(tmp_path), strict=True):
        (tmp_path / "data" / kind).mkdir(parents=True)
        (tmp_path / "data" / kind / "line.json").write_bytes(path.read_bytes())
    (tmp_path / "cases").mkdir()
    write_lines(tmp_path / "cases/line.jsonl", CASE, CASE | {"case": "large-1", "best": None})
    return tmp_path


CROSSING = "--timetable=timetable.json", "--plan=plan.json"


def write_lines(path, *lines):
    path.write_text("".join(f"{json.dumps(line)}\n" for line in lines))


@pytest.fixture
def bench(capsys):
    def run(*arguments, status=0):
        assert main(["bench", *arguments, "--json"]) == status
        report = json.loads(capsys.readouterr().out)
        assert bool(report["faults"]) == bool(status)
        return report["tables"] | {"notes": report["notes"], "faults": report["faults"]}

    return run


def test_the_default_races_on_the_example_and_draws_a_plot(folder, capsys):
    assert main(["bench", "--only", "small-1", AMPLE]) == 0
    out, err = capsys.readouterr()
    titles = ["Railmend", "new Control", *["CP-SAT"] * bool(find_spec("ortools")), "keep order"]
    assert out.startswith("Repairs on example: 1 case, with a budget of 100 s")
    assert [line.partition("  ")[0] for line in out.splitlines()[2 : 2 + len(titles)]] == titles
    assert "Measured on" in out
    assert f"[1/{len(titles)}] example/small-1: Railmend" in err
    assert set(titles) < {element.text for element in ElementTree.parse(folder / "railmend-bench.svg").iter()}


def test_generated_cases_of_every_kind_on_a_given_timetable(bench, folder):
    report = bench("repairs", *CROSSING, "--count=1", "--contenders=railmend,keep-order", AMPLE, "--no-plot")
    assert {row["cases"] for row in report["summary"]} == {9}
    assert {(row["proven"], row["max_gap"]) for row in report["summary"][:-1]} == {(1, 0)}
    assert not list(folder.glob("*.svg"))


def test_a_folder_of_cases(bench):
    report = bench("cases", "--data=data", "--only=small", "--contenders=keep-order,railmend", AMPLE)
    assert [(row["case"], row["contender"], row["cost"]) for row in report["cases"]] == [
        ("line/small-1", "Railmend", 2.8333),
        ("line/small-1", "keep order", 2.8333),
    ]


def test_a_contradiction_fails_the_run(bench, folder):
    write_lines(folder / "wrong.jsonl", CASE | {"best": 1})
    (fault,) = bench("wrong.jsonl", "--data=data", "--contenders=railmend", AMPLE, status=1)["faults"]
    assert "Railmend claims that there is nothing below 2.8333" in fault


def test_real_cases(bench):
    cases, data = shared("cases/02.jsonl"), shared("data/sbb")
    report = bench(str(cases), f"--data={data}", "--only=small-1", AMPLE)
    assert {row["gap"] for row in report["cases"] if row["contender"] != "keep order"} == {0}


def test_displib_gaps_by_family(bench, folder):
    def problem(due):
        operations = [{"min_duration": 5, "resources": [{"resource": "r"}], "successors": [1]}, {"successors": []}]
        cost = {"type": "op_delay", "train": 0, "operation": 1, "threshold": due, "coeff": 1}
        return {"trains": [operations], "objective": [cost]}

    def solution(end):
        events = [{"time": time, "train": 0, "operation": number} for number, time in enumerate((0, end))]
        return {"objective_value": end, "events": events}

    for name, content in {
        "problems/one_1": problem(0),
        "problems/one_2": problem(0),
        "problems/two_1": problem(3),
        "best/one_1": solution(5),
        "best/one_2": solution(10),
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        write_lines(folder / f"{name}.json", content)
    report = bench("displib", "problems", AMPLE)
    assert [(row["cost"], row["best"], row["gap"]) for row in report["problems"]] == [
        (5, 5, 0),
        (5, 10, -0.5),
        (2, None, None),
    ]
    assert all(0 < row["first_plan_s"] <= row["seconds"] for row in report["problems"])
    assert [(row["family"], row["proven"], row["mean_gap"]) for row in report["families"]] == [
        ("one", 2, -0.25),
        ("two", 1, None),
        ("all", 3, -0.25),
    ]
    assert report["notes"] == ["No best known solution, and so no gap, for two_1."]


def test_plan(bench):
    (row,) = bench("plan", "data/timetables", AMPLE)["plan"]
    assert [row[key] for key in ("timetable", "trains", "sections", "status", "cost")] == [
        "line",
        3,
        14,
        "optimal",
        0.5,
    ]


def test_the_papers_table_tells_approximate_from_exact_costs(bench, folder):
    late = json.loads((folder / "timetable.json").read_text())
    late["service_intentions"][2]["section_requirements"][1]["entry_latest"] = "08:10:00"
    write_lines(folder / "late.json", late)
    (row,) = bench("paper", "late.json", AMPLE)["approximations"]
    # Train 3 is 4 minutes late: the linear scheme sees 3 of them. The binary one sees 1 s of any delay, so it
    # would rather make train 1 late too than pay for the loop's second track.
    assert (row["binary_approximate"], row["linear_approximate"], row["exact_cost"]) == (0.0333, 3.5, 4.5)
    assert min(row["binary_cost"], row["linear_cost"]) >= 4.5
    assert (row["binary_proven"], row["linear_proven"], row["exact_proven"]) == (True, True, True)


def test_settings(bench):
    report = bench("settings", "timetable.json", "--settings=bb-routes,usc-*-2t", AMPLE)
    assert [(row["setting"], row["proven"], row["cost"]) for row in report["settings"]] == [
        ("bb-routes", 1, 0.5),
        ("usc-all-2t", 1, 0.5),
    ]


def test_serve(bench):
    (row,) = bench("serve", *CROSSING, "--repeats=1")["start"]
    assert row["trains"] == 3
    assert (row["ready_mb"] is None) == (find_spec("psutil") is None)


def test_a_day_is_reported_apart_from_its_probes(bench, folder):
    unknown = DELAY | {"at": "08:01", "train": 9}
    write_lines(
        folder / "day.jsonl",
        DELAY,
        unknown,
        *({"type": "clock", "at": at} for at in ("08:02", "08:05", "08:06", "08:08", "09:00")),
    )
    report = bench("day", *CROSSING, "--events=day.jsonl", "--first=6", "--probes=1", "--no-renewal", AMPLE)
    (day,), (ageing,) = report["day"], report["ageing"]
    assert (day["answers"], day["refused"], day["proven"], day["regrounds"]) == (5, 1, 1, 0)
    assert ageing["probes"] == 1
    assert ageing["ratio"] == pytest.approx(ageing["late_s"] / ageing["fresh_s"], rel=1e-3)


def test_scale(bench, folder):
    report = bench("scale", *CROSSING, "--times=3", "--probes=2", "--keep=.", AMPLE)
    assert [(row["trains"], row["answers"], row["proven"]) for row in report["scale"]] == [(3, 2, 1), (9, 2, 1)]
    assert report["growth"][0]["trains"] == 3
    assert main(["check", "timetablex3.json", "timetablex3-plan.json"]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dispilb", "unknown mode 'dispilb'; did you mean 'displib'?"),
        ("missing.jsonl --data data", "missing.jsonl: no such file or folder"),
        ("cases", "give --data"),
        ("--data data", "--data needs case files"),
        ("data --data data", "data: the folder has no .jsonl file"),
        ("cases --data cases", "timetables: no such file or folder"),
        ("cases --data data --only smal", "--only: unknown case or kind 'smal'; did you mean 'small'"),
        ("--contenders cpsat", "--contenders: unknown contender 'cpsat'; did you mean 'cp-sat'?"),
        ("--timetable timetable.json", "--timetable and --plan go together"),
        ("--timetable timetable.json --plan plan.json --plot plan.json", "plan.json: "),
        ("--plot nowhere/plot.svg", "nowhere/plot.svg: cannot be written"),
        ("--budget 0", "not a number of seconds above 0"),
        ("day --budget 601", "more than the limit of 600 s"),
        ("--count 0", "--count: expected"),
        ("--json --markdown", "not allowed with"),
        ("plan data/timetables data/published", "would have the same name"),
        ("settings --settings bb", "--settings: unknown setting 'bb'"),
        ("displib data/timetables --best data/timetables", "line.json: "),
        ("scale --keep plan.json", "--keep: plan.json is not a folder"),
    ],
)
def test_bad_flags(capsys, arguments, message):
    assert main(["bench", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert message in err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "bad.jsonl: the file holds no case"),
        (json.dumps(CASE) + "\n\n" + json.dumps(CASE)[:40], "bad.jsonl: case on line 3: "),
        (json.dumps({"timetable": "line", "case": "a"}), "case on line 1: object missing required field `events`"),
        (json.dumps(CASE | {"timetable": "../lien"}), "unknown timetable '../lien'"),
        (json.dumps(CASE | {"events": [DELAY | {"at": "soon"}]}), "case on line 1: event 1 (delay): field 'at'"),
        (json.dumps(CASE | {"events": [DELAY | {"marker": "X"}]}), "case line/small-1: event (delay)"),
    ],
)
def test_bad_case_files(capsys, folder, text, message):
    (folder / "bad.jsonl").write_text(text)
    assert main(["bench", "bad.jsonl", "--data=data"]) == 2
    assert message in capsys.readouterr().err


def test_an_invalid_published_plan_is_refused(capsys, folder):
    (folder / "plan.json").write_text((folder / "plan.json").read_text().replace("08:14:00", "08:13:00"))
    assert main(["bench", "serve", *CROSSING]) == 2
    assert "plan.json: not a valid plan for timetable.json: rule 105" in capsys.readouterr().err

import asyncio
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from railmend.server.systemd import Systemd
from railmend.server.watchdog import supervise
from railmend_protocol import BlockingClient, SolverStatus, Status
from support.daemon import PATIENCE, SEND_TOKEN, delay, http, short_folder, write_tokens
from support.small import save_crossing

UNITS = Path(__file__).parents[2] / "daemon/systemd"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")

ACTIVATE = """
import os, sys
for number, copy in enumerate([os.dup2(int(given), 100 + int(given)) for given in sys.argv[1:3]], 3):
    os.dup2(copy, number)
os.environ.update(LISTEN_PID=str(os.getpid()), LISTEN_FDS="2")
os.execv(sys.executable, [sys.executable, "-m", "railmend", "serve"])
"""
"""Does what systemd does between its fork and its exec."""


@pytest.fixture
def folder():
    with short_folder() as made:
        yield made


@pytest.fixture
def manager(folder):
    """The socket on which systemd would hear notifications."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(folder / "notify"))
        listener.settimeout(PATIENCE)
        yield listener


def hear(manager, words):
    while words not in (message := manager.recv(4096).decode()):
        pass
    return message


def test_a_life_under_systemd(folder, manager):
    timetable, plan = save_crossing(folder)
    write_tokens(folder)
    (folder / "railmend.toml").write_text(f'timetable = "{timetable.name}"\nplan = "{plan.name}"')
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAILMEND_")} | {
        "RAILMEND_CONFIG": str(folder / "railmend.toml"),
        "NOTIFY_SOCKET": manager.getsockname(),
        "WATCHDOG_USEC": "300000",
        "STATE_DIRECTORY": str(folder / "state"),
        "CREDENTIALS_DIRECTORY": str(folder),
    }
    unix = socket.create_server(str(folder / "s"), family=socket.AF_UNIX)
    with socket.create_server(("127.0.0.1", 0)) as tcp, unix:
        descriptors = [tcp.fileno(), unix.fileno()]
        command = [sys.executable, "-c", ACTIVATE, *map(str, descriptors)]
        process = subprocess.Popen(command, env=environment, pass_fds=descriptors)
        try:
            assert "STATUS=Version 0" in hear(manager, "READY=1")
            assert http("{}:{}".format(*tcp.getsockname()), "/v1/status").status == 401
            with BlockingClient(str(folder / "s"), token=SEND_TOKEN) as client:
                assert client.status().durable
                client.send(delay(at="07:00"))
            hear(manager, "STATUS=Version 1 at 07:00:00")
            hear(manager, "WATCHDOG=1")
            process.terminate()
            hear(manager, "STOPPING=1")
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
            process.wait()
    assert (folder / "s").exists()


async def test_the_watchdog_is_fed_only_while_all_is_well(manager):
    troubles = iter([None, "stuck\nREADY=1", "stuck\nREADY=1", None])
    status = Status(
        version=1, clock="", status="optimal", cost=0, bound=0, solver=SolverStatus(controls=1, solves=1, regrounds=0)
    )

    systemd = Systemd({"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "30000"})
    supervising = asyncio.create_task(supervise(systemd, lambda: status, lambda: next(troubles, None)))
    heard = [(await asyncio.to_thread(manager.recv, 4096)).decode() for _ in range(5)]
    supervising.cancel()
    assert heard[1:4] == ["WATCHDOG=1", "STATUS=Unhealthy: stuck READY=1", "WATCHDOG=1"]
    assert heard[4].startswith("STATUS=Version 1")


def test_what_is_meant_for_another_process_is_ignored_and_not_passed_on():
    environment = {"LISTEN_PID": "1", "LISTEN_FDS": "2", "WATCHDOG_PID": "1", "WATCHDOG_USEC": "5", "NOTIFY_SOCKET": ""}
    systemd = Systemd(environment)
    assert (systemd.sockets(), systemd.watchdog_seconds, environment) == ([], None, {})


@pytest.mark.skipif(sys.platform != "linux", reason="abstract sockets are Linux's")
def test_notifying_an_abstract_socket(folder):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{folder}")
        Systemd({"NOTIFY_SOCKET": f"@{folder}"}).notify(READY=1)
        assert listener.recv(100) == b"READY=1"


@needs_systemd
def test_the_units_verify(folder):
    """The executable has to exist, so the copies name this Python instead."""
    for unit in ("railmend.service", "railmend.socket"):
        (folder / unit).write_text((UNITS / unit).read_text().replace("/opt/railmend/bin/railmend", sys.executable))
    verified = subprocess.run(
        ["systemd-analyze", "verify", *folder.glob("railmend.*")], capture_output=True, text=True, check=False
    )
    assert (verified.returncode, [line for line in verified.stderr.splitlines() if "railmend." in line]) == (0, [])


@needs_systemd
def test_the_service_is_hardened():
    command = ["systemd-analyze", "security", "--offline=true", "--threshold=10", UNITS / "railmend.service"]
    rated = subprocess.run(command, capture_output=True, text=True, check=False)
    assert rated.returncode == 0, rated.stdout + rated.stderr

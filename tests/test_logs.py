import json
import os
import subprocess
import sys

PROGRAM = r"""
import logging, structlog
from railmend import logs
logs.configure("info", secrets=['se"cret'])
structlog.get_logger().debug("hidden")
structlog.get_logger().info("version", train="Zürich\n\x1b[2J")
logging.getLogger("library").warning('saw se"cret')
"""


def test_json_lines_elsewhere():
    logged = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=True).stderr
    ours, theirs = map(json.loads, logged.splitlines())
    assert (ours["event"], ours["train"], ours["level"]) == ("version", "Zürich\n\x1b[2J", "info")
    assert (theirs["event"], theirs["level"]) == ("saw [token]", "warning")


def test_text_on_a_terminal_which_a_name_cannot_steer():
    screen, terminal = os.openpty()
    try:
        subprocess.run([sys.executable, "-X", "utf8", "-c", PROGRAM], stderr=terminal, check=True)
        shown = b""
        while shown.count(b"\n") < 2:
            shown += os.read(screen, 4096)
    finally:
        os.close(screen)
        os.close(terminal)
    ours, theirs = shown.decode().splitlines()
    assert r"Zürich\n\x1b[2J" in ours
    assert "\x1b[2J" not in ours
    assert not ours.startswith("{")
    assert "saw [token]" in theirs

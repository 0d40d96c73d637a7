"""A real daemon for a test, and plain HTTP to it for what the client would never send."""

import json
import socket
import tempfile
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple

from railmend.server.launch import launch
from support.small import save_crossing

READ_TOKEN, SEND_TOKEN = "reader-0123456789abcdef", "sender-0123456789abcdef"
PATIENCE = 120
"""Seconds after which waiting counts as a hang. It is far above what a loaded machine needs."""


@contextmanager
def crossing_daemon(folder=None, **options):
    """A daemon on `support.small.crossing`. The options are those of `launch`."""
    with short_folder() as scratch, launch(*save_crossing(folder or scratch), **options) as daemon:
        yield daemon


@contextmanager
def short_folder():
    """A temporary folder whose path leaves room for a Unix socket's name."""
    with tempfile.TemporaryDirectory(prefix="rm") as name:
        yield Path(name)


@contextmanager
def silent_address():
    """A loopback address that is ours, and at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def write_tokens(folder):
    path = folder / "tokens"
    path.write_text(f"read {READ_TOKEN}\nsend {SEND_TOKEN}\n")
    return path


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def delay(train="1", seconds=60, **fields):
    """A delay at the start of one of the crossing's trains."""
    return {"type": "delay", "train": train, "marker": "W" if train == "1" else "E", "seconds": seconds, **fields}


class Response(NamedTuple):
    status: int
    headers: Any
    data: bytes

    @property
    def json(self):
        return json.loads(self.data)

    @property
    def refusal(self):
        return self.status, self.json["error"]["code"]

    @property
    def message(self):
        return self.json["error"]["message"]


def http(daemon, path, body=None, headers=None, method=None):
    """A GET or, with a `body`, a POST. A body that is not bytes goes as JSON. `daemon` may be `HOST:PORT`."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    sent = ({} if body is None else {"Content-Type": "application/json"}) | (headers or {})
    with closing(HTTPConnection(getattr(daemon, "listen", daemon), timeout=PATIENCE)) as connection:
        method = method or ("GET" if body is None else "POST")
        connection.request(method, path, data, {name: value for name, value in sent.items() if value is not None})
        response = connection.getresponse()
        return Response(response.status, response.headers, response.read())


def connect(daemon):
    host, _, port = getattr(daemon, "listen", daemon).rpartition(":")
    return socket.create_connection((host, int(port)), PATIENCE)


def raw(daemon, data):
    """The status with which the daemon answers these bytes."""
    with connect(daemon) as connection, connection.makefile("rb") as answer:
        connection.sendall(data)
        return int(answer.readline().split()[1])


def eventually(condition):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value

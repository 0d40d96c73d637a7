"""Addresses beyond loopback are only ever judged here: none is bound or contacted."""

import socket
import stat
from pathlib import Path

import pytest

from railmend.errors import InputError
from railmend.server import listeners
from railmend.server.listeners import addresses_to_bind, listening, tls_context
from railmend.settings import Address, Settings
from support.daemon import short_folder

OUTSIDE = ["0.0.0.0", "::", "192.0.2.1", "railmend.invalid", "127.0.0.1.invalid", "0"]


def settings(**values):
    return Settings(timetable=Path("unused"), **values)


@pytest.fixture
def path():
    with short_folder() as folder:
        yield folder / "s"


def test_the_default_is_loopback_unless_a_socket_is_named():
    assert addresses_to_bind(settings()) == (Address("127.0.0.1", 8750),)
    assert addresses_to_bind(settings(socket=Path("s"))) == ()


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.9.10", "::1", "localhost"])
def test_loopback_needs_no_token(host):
    assert addresses_to_bind(settings(listen=(Address(host, 1),))) == (Address(host, 1),)


@pytest.mark.parametrize("host", OUTSIDE)
def test_any_other_address_needs_one_before_anything_is_bound(host, monkeypatch):
    monkeypatch.setattr(listeners, "_bind_tcp", lambda address: pytest.fail(f"tried to bind {address}"))
    addresses = (Address("127.0.0.1", 0), Address(host, 1))
    with pytest.raises(InputError, match="needs a token"), listening(settings(listen=addresses)):
        pass
    assert addresses_to_bind(settings(listen=addresses, token_file=Path("tokens"))) == addresses


def test_so_does_an_inherited_socket():
    with socket.socket() as unbound, pytest.raises(InputError, match=r"0\.0\.0\.0:0 .* needs a token"):
        addresses_to_bind(settings(), [unbound])


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        wanted = settings(listen=(Address(*taken.getsockname()),))
        with pytest.raises(InputError, match=r"cannot listen on 127\.0\.0\.1:\d+: Address already"), listening(wanted):
            pass


@pytest.mark.parametrize(("values", "mode"), [({}, 0o600), ({"socket_mode": 0o660}, 0o660)])
def test_the_unix_socket_is_private_and_removed_afterwards(path, values, mode):
    with listening(settings(socket=path, **values)):
        assert stat.S_IMODE(path.stat().st_mode) == mode
    assert not path.exists()


def test_a_dead_daemons_socket_is_replaced_but_not_a_live_ones(path):
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(path))
    with listening(settings(socket=path)):
        with pytest.raises(InputError, match="another process listens"), listening(settings(socket=path)):
            pass
        assert path.exists()


def test_a_file_in_the_sockets_place_is_left_alone(path):
    path.write_text("mine")
    with pytest.raises(InputError, match="is not a socket"), listening(settings(socket=path)):
        pass
    assert path.read_text() == "mine"


def test_a_socket_path_that_is_too_long(path):
    with pytest.raises(InputError, match="too long"), listening(settings(socket=path.with_name("s" * 200))):
        pass


def test_an_unusable_certificate(path):
    with pytest.raises(InputError, match="No such file"):
        tls_context(settings(tls_cert=path))
    path.write_text("not a certificate")
    with pytest.raises(InputError, match="not a PEM certificate"):
        tls_context(settings(tls_cert=path))

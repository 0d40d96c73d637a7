"""The sockets that the daemon listens on, and TLS for them."""

import os
import socket
import ssl
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from railmend.errors import InputError
from railmend.settings import Address, Settings, values
from railmend_protocol.messages import DEFAULT_ADDRESS

BACKLOG = 1024


@contextmanager
def listening(settings: Settings, inherited: Sequence[socket.socket] = ()) -> Iterator[list[socket.socket]]:
    """The `inherited` sockets and those of the settings. Nothing is bound unless all of them may be."""
    addresses = addresses_to_bind(settings, inherited)
    with ExitStack() as stack:
        sockets = [*inherited, *(stack.enter_context(_bind_tcp(address)) for address in addresses)]
        if settings.socket:
            sockets.append(stack.enter_context(_bind_unix(settings.socket, settings.socket_mode)))
        yield sockets


def addresses_to_bind(settings: Settings, inherited: Sequence[socket.socket] = ()) -> Sequence[Address]:
    """Refuses to go beyond loopback without a token, also where systemd has done the binding."""
    addresses = (
        settings.listen if settings.listen or settings.socket or inherited else (values.address(DEFAULT_ADDRESS),)
    )
    for address in (*addresses, *filter(None, map(tcp_address, inherited))):
        if not address.is_loopback and not settings.token_file:
            raise InputError(f"{address} can be reached from other machines, so it needs a token: see --token-file")
    return addresses


def tcp_address(listener: socket.socket) -> Address | None:
    return None if listener.family == socket.AF_UNIX else Address(*listener.getsockname()[:2])


def url_of(listener: socket.socket, tls: bool) -> str:
    """What a client is given to reach this socket."""
    address = tcp_address(listener)
    return f"http{'s' * tls}://{address}" if address else f"unix:{os.fsdecode(listener.getsockname())}"


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    if settings.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # The empty password turns OpenSSL's prompt for an encrypted key into an error.
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        files = " and ".join(str(file) for file in (settings.tls_cert, settings.tls_key) if file)
        cause = "not a PEM certificate with its unencrypted key" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"{files}: {cause}") from None
    return context


def _bind_tcp(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        return socket.create_server(address, family=family, backlog=BACKLOG)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise InputError(f"cannot listen on {address}: {cause}") from None


@contextmanager
def _bind_unix(path: Path, mode: int) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            _remove_stale(path)
            listener.bind(str(path))
            # Nobody can connect before `listen`, so the socket is never open under wider permissions.
            path.chmod(mode)
            listener.listen(BACKLOG)
        except OSError as error:
            raise InputError(f"cannot listen on {path}: {error.strerror or error}") from None
        try:
            yield listener
        finally:
            path.unlink(missing_ok=True)


def _remove_stale(path: Path) -> None:
    """Clear away the socket of a daemon that was killed, and nothing else."""
    if not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(path.lstat().st_mode):
        raise InputError(f"cannot listen on {path}: it exists and is not a socket")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        try:
            probe.connect(str(path))
        except ConnectionRefusedError:
            path.unlink()
            return
    raise InputError(f"cannot listen on {path}: another process listens there")

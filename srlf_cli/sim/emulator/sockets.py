"""The emulator's sockets: all on 127.0.0.1, and none blocks."""

import contextlib
import socket
import sys
from collections.abc import Iterator

from srlf_cli.flight.errors import FlightError

HOST = "127.0.0.1"

_TRIES = 100

Address = tuple[str, int]


def bind(kind: socket.SocketKind, port: int) -> socket.socket:
    """Port 0 takes a free one."""
    bound = socket.socket(socket.AF_INET, kind)
    if kind == socket.SOCK_STREAM and sys.platform != "win32":  # there it would allow two servers on one port
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        bound.bind((HOST, port))
    except OSError as error:
        bound.close()
        raise FlightError(
            f"Cannot listen on {HOST}:{port}: {error.strerror}. Is another emulator running? "
            "Pass --port 0 --mocap-port 0 to take free ports."
        ) from error
    bound.setblocking(False)
    return bound


def bind_both(port: int) -> tuple[socket.socket, socket.socket]:
    """A TCP and a UDP socket on one port. A port that is free for the first may be taken for the second."""
    with contextlib.ExitStack() as unusable:
        for _ in range(_TRIES if port == 0 else 1):
            stream = bind(socket.SOCK_STREAM, port)
            try:
                return stream, bind(socket.SOCK_DGRAM, port_of(stream))
            except FlightError as error:
                failure = error
                unusable.enter_context(stream)  # held, so that it is not offered again
        raise failure


def port_of(bound: socket.socket) -> int:
    return int(bound.getsockname()[1])


def datagrams(bound: socket.socket) -> Iterator[tuple[bytes, Address]]:
    """Those that are waiting."""
    while True:
        try:
            yield bound.recvfrom(2048)
        except OSError:  # none left; or, on Windows, word that an earlier reply found nobody
            return

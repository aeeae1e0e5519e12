"""A VRPN tracker server, as a NOKOV system runs one. Every field is big-endian."""

import contextlib
import socket
import struct
import time
from collections.abc import Mapping, Sequence

from srlf_cli.sim.emulator.sockets import HOST, bind_both, datagrams, port_of

DEFAULT_PORT = 3883

_GREETING = b"vrpn: ver. 07.38  0".ljust(24, b"\0")
_NAMES_A_SENDER, _NAMES_A_TYPE, _POSE = -1, -2, 0
_UPTIME = 3600.0  # s
_CALLBACK_LIMIT = 0.05  # s


class VrpnServer:
    """Clients connect over TCP, or ask over UDP to be called back, which is what a bare host name makes them do."""

    def __init__(self, port: int, names: Sequence[str]) -> None:
        self._names = list(names)
        self._listener, self._requests = bind_both(port)
        self._listener.listen()
        self._clients: list[socket.socket] = []
        self.host = f"tcp://{HOST}:{port_of(self._listener)}"

    def stream(self, bodies: Mapping[str, Sequence[float]], stamp: float | None = None) -> None:
        """Send one frame. Each body is x, y, z, qx, qy, qz, qw; one that is left out is occluded."""
        self._admit()
        frame = b"".join(
            _message(self._names.index(name), _POSE, struct.pack(">2i7d", 0, 0, *values), stamp)
            for name, values in bodies.items()
        )
        for client in self._clients.copy():
            try:
                with contextlib.suppress(BlockingIOError):
                    client.recv(4096)  # its own greeting and pings
                client.sendall(frame)
            except OSError:
                client.close()
                self._clients.remove(client)

    def close(self) -> None:
        for open_socket in (self._listener, self._requests, *self._clients):
            open_socket.close()

    def _admit(self) -> None:
        with contextlib.suppress(OSError):
            self._greet(self._listener.accept()[0])
        for request, _ in datagrams(self._requests):
            # The request names an address too. It is ignored, so that nothing can steer the emulator off this machine.
            with contextlib.suppress(OSError, ValueError, IndexError, OverflowError):
                port = int(request.rstrip(b"\0").split()[1])
                self._greet(socket.create_connection((HOST, port), _CALLBACK_LIMIT))

    def _greet(self, client: socket.socket) -> None:
        self._clients.append(client)
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        senders = b"".join(_naming(index, _NAMES_A_SENDER, name) for index, name in enumerate(self._names))
        client.sendall(_GREETING + senders + _naming(_POSE, _NAMES_A_TYPE, "vrpn_Tracker Pos_Quat"))


def _naming(number: int, kind: int, name: str) -> bytes:
    text = name.encode() + b"\0"
    return _message(number, kind, struct.pack(">I", len(text)) + text)


def _message(sender: int, kind: int, payload: bytes, stamp: float | None = None) -> bytes:
    """A real server's stamps are on a clock of its own: Motive's count from when it was started."""
    seconds, microseconds = divmod(round(1e6 * (time.time() if stamp is None else _UPTIME + stamp)), 1_000_000)
    header = struct.pack(">3I2iI", 24 + len(payload), seconds, microseconds, sender, kind, 0)
    return header + payload + bytes(-len(payload) % 8)

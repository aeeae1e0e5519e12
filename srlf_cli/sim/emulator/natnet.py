"""A unicast NatNet 3.0 server, as OptiTrack's Motive runs one. Every field is little-endian."""

import contextlib
import socket
import struct
from collections.abc import Mapping, Sequence

from srlf_cli.sim.emulator.sockets import HOST, bind, datagrams, port_of

DEFAULT_PORT = 1510

_CONNECT, _SERVER_INFO, _REQUEST_MODELS, _MODELS, _FRAME = 0, 1, 4, 5, 7
_RIGID_BODY = 1
_VERSION, _VERSION_4_2 = bytes([3, 0, 0, 0]), bytes([4, 2, 0, 0])
_CLOCK_RATE = 10_000_000  # Hz
_UNTRACKED = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_FRAME_TAIL = bytes(62)  # no skeletons, markers, force plates or devices; zero time stamps


class NatNetServer:
    """Serves the client that connected last."""

    def __init__(self, port: int, names: Sequence[str], describes_as_4_2: bool = False) -> None:
        self._names, self._is_4_2 = list(names), describes_as_4_2
        self._commands = bind(socket.SOCK_DGRAM, port)
        self._data_port: int | None = None
        self._frames = 0
        self.host = f"{HOST}:{port_of(self._commands)}"

    def stream(self, bodies: Mapping[str, Sequence[float]], stamp: float | None = None) -> None:
        """Send one frame. Each body is x, y, z, qx, qy, qz, qw; one that is left out is flagged as untracked."""
        for request, client in datagrams(self._commands):
            if request[:2] == struct.pack("<H", _CONNECT):
                self._send(_SERVER_INFO, self._server_info(), client[1])
            elif request[:2] == struct.pack("<H", _REQUEST_MODELS):
                self._send(_MODELS, self._models(), client[1])
        if self._data_port is not None:
            self._send(_FRAME, self._frame(bodies), self._data_port)

    def close(self) -> None:
        self._commands.close()

    def _server_info(self) -> bytes:
        with bind(socket.SOCK_DGRAM, 0) as sdf:  # the client binds the data port, so it has to be a free one
            self._data_port = port_of(sdf)
        version = _VERSION_4_2 if self._is_4_2 else _VERSION
        return struct.pack("<256s4s4sQH?4x", b"srlf emulate", version, version, _CLOCK_RATE, self._data_port, False)

    def _models(self) -> bytes:
        if self._is_4_2:  # each description has its size and a rotation. Motive describes more than one thing
            bodies = [
                name.encode() + struct.pack("<x2i7fi", number, -1, 0, 0, 0, 0, 0, 0, 1, 0)
                for number, name in enumerate([*self._names, "calibration square"], 1)
            ]
            sized = (struct.pack("<2i", _RIGID_BODY, len(body)) + body for body in bodies)
            return struct.pack("<i", len(bodies)) + b"".join(sized)
        return struct.pack("<i", len(self._names)) + b"".join(
            struct.pack("<i", _RIGID_BODY) + name.encode() + struct.pack("<x2i3fi", number, -1, 0, 0, 0, 0)
            for number, name in enumerate(self._names, 1)
        )

    def _frame(self, bodies: Mapping[str, Sequence[float]]) -> bytes:
        self._frames += 1
        poses = b"".join(
            struct.pack("<i8fH", number, *bodies.get(name, _UNTRACKED), 0.0, name in bodies)
            for number, name in enumerate(self._names, 1)
        )
        return struct.pack("<4i", self._frames, 0, 0, len(self._names)) + poses + _FRAME_TAIL

    def _send(self, message: int, payload: bytes, port: int) -> None:
        with contextlib.suppress(OSError):
            self._commands.sendto(struct.pack("<2H", message, len(payload)) + payload, (HOST, port))

"""A VRPN tracker client, over TCP. It needs only the standard library, and keeps the server's time stamps.

Each side opens with a 24-byte greeting. A message is six big-endian 32-bit fields (length, seconds, microseconds,
sender, type, sequence) and a payload padded to 8 bytes. Messages of the types -1 and -2 name senders and types.
"""

import socket
import struct
import time
from collections.abc import Iterator

DEFAULT_PORT = 3883

# A body's name: x, y, z, qx, qy, qz, qw, and the server's stamp in seconds.
Frame = dict[str, list[float]]

_GREETING = b"vrpn: ver. 07.38  0".ljust(24, b"\0")
_MAJOR_VERSION = _GREETING[:14]
_HEADER, _POSE = struct.Struct(">3I2i4x"), struct.Struct(">i4x7d")
_NAMES_A_SENDER, _NAMES_A_TYPE = -1, -2
_POSE_TYPE = "vrpn_Tracker Pos_Quat"
_LONGEST_MESSAGE = 1 << 20
_CONNECT_LIMIT, _SILENCE_LIMIT = 1.0, 5.0  # s
_RETRY_AFTER = 0.1  # s


class VrpnError(Exception):
    """What answers is not a VRPN server, or the address is none."""


class Decoder:
    """Bytes in, in any pieces; frames out."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._greeted = False
        self._names: dict[tuple[int, int], str] = {}
        self._sensors: dict[str, int] = {}  # a body is its tracker's lowest sensor

    def feed(self, data: bytes) -> list[Frame]:
        frames: list[Frame] = []
        for stamp, sender, kind, payload in self._messages(data):
            if kind in (_NAMES_A_SENDER, _NAMES_A_TYPE):
                self._names[kind, sender] = payload[4:].partition(b"\0")[0].decode(errors="replace")
            elif self._names.get((_NAMES_A_TYPE, kind)) == _POSE_TYPE and len(payload) == _POSE.size:
                name, (sensor, *values) = self._names.get((_NAMES_A_SENDER, sender)), _POSE.unpack(payload)
                if name is None or sensor > self._sensors.get(name, sensor):
                    continue
                self._sensors[name] = sensor
                if not frames or name in frames[-1]:
                    frames.append({})
                frames[-1][name] = [*values, stamp]
        return frames

    def _messages(self, data: bytes) -> Iterator[tuple[float, int, int, bytes]]:
        buffer = self._buffer
        buffer += data
        if not self._greeted:
            if not _MAJOR_VERSION.startswith(buffer[: len(_MAJOR_VERSION)]):
                raise VrpnError("what answers there is not a VRPN 7 server")
            if len(buffer) < len(_GREETING):
                return
            del buffer[: len(_GREETING)]
            self._greeted = True
        while len(buffer) >= _HEADER.size:
            length, seconds, microseconds, sender, kind = _HEADER.unpack_from(buffer)
            if not _HEADER.size <= length <= _LONGEST_MESSAGE:
                raise VrpnError(f"the server sent a message of {length} bytes")
            if len(buffer) < (padded := length + -length % 8):
                return
            payload = bytes(buffer[_HEADER.size : length])
            del buffer[:padded]
            yield seconds + microseconds / 1e6, sender, kind, payload


def address_of(hostname: str) -> tuple[str, int]:
    """From HOST, HOST:PORT or tcp://HOST:PORT."""
    host, _, port = hostname.removeprefix("tcp://").rstrip("/").partition(":")
    if not host or (port and not (port.isdecimal() and 0 < int(port) < 65536)):
        raise VrpnError(f"{hostname!r} is not HOST or HOST:PORT")
    return host, int(port or DEFAULT_PORT)


def receive(hostname: str) -> Iterator[list[Frame] | OSError]:
    """The frames of each read, for ever. It connects again after an error, which it yields."""
    address = address_of(hostname)
    while True:
        try:
            with socket.create_connection(address, _CONNECT_LIMIT) as server:
                server.settimeout(_SILENCE_LIMIT)
                server.sendall(_GREETING)
                decoder = Decoder()
                while data := server.recv(1 << 16):
                    yield decoder.feed(data)
        except OSError as error:
            yield error
        time.sleep(_RETRY_AFTER)

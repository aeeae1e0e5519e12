"""The firmware's log and parameter services. Each `answer` takes a packet's channel and payload."""

import errno
import math
import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from srlf_cli.sim.emulator.tables import DECK_SWITCHES, LOG_TYPES, LOG_VARIABLES, PARAMETERS, log_table, parameter_table

_TABLE = 0
_DELETE, _START, _STOP, _RESET, _CREATE, _APPEND = 2, 3, 4, 5, 6, 7
_BLOCK_BYTES = 26
_READ, _WRITE, _MISC = 1, 2, 3
_NEW_TYPE_QUERY_PROTOCOL = 11
_DECK_SWITCH_PROTOCOL = 12


@dataclass
class _Block:
    names: list[str] = field(default_factory=list)
    layout: str = "<"
    period: float = 0.0  # s
    due: float = math.inf


class Logs:
    def __init__(self) -> None:
        self._table = log_table()
        self._names = list(LOG_VARIABLES)
        self._blocks: dict[int, _Block] = {}

    def answer(self, channel: int, request: bytes) -> bytes:
        if channel == _TABLE:
            return self._table.answer(request)
        if request[0] == _RESET:
            self.clear()
            return bytes([_RESET, 0, 0])
        return request[:2] + bytes([self._control(request[0], request[1], request[2:])])

    def clear(self) -> None:
        self._blocks.clear()

    def reports_on(self, name: str) -> bool:
        return any(name in block.names for block in self._blocks.values())

    def reports(self, time: float, read: Callable[[], Mapping[str, float]]) -> Iterator[bytes]:
        """The payloads that are due."""
        for number, block in self._blocks.items():
            if time >= block.due - 1e-6:
                block.due = time + block.period
                values = read()
                numbers = [
                    values[name] if code in "fe" else int(values[name])
                    for name, code in zip(block.names, block.layout[1:], strict=True)
                ]
                stamp = (round(time * 1000) % 2**24).to_bytes(3, "little")
                yield bytes([number]) + stamp + struct.pack(block.layout, *numbers)

    def _control(self, command: int, number: int, rest: bytes) -> int:
        """Returns an errno."""
        if command == _CREATE:
            if number in self._blocks:
                return errno.EEXIST
            self._blocks[number] = _Block()
        block = self._blocks.get(number)
        if block is None:
            return errno.ENOENT
        if command in (_CREATE, _APPEND):
            return self._append(block, rest)
        if command == _START:
            block.period, block.due = rest[0] / 100, 0.0
        elif command == _STOP:
            block.due = math.inf
        elif command == _DELETE:
            del self._blocks[number]
        else:
            return errno.ENOEXEC
        return 0

    def _append(self, block: _Block, variables: bytes) -> int:
        for kind, index in struct.iter_unpack("<BH", variables[: len(variables) // 3 * 3]):  # cflib may add a byte
            name, layout = self._names[index], block.layout + LOG_TYPES[kind & 0x0F]
            if struct.calcsize(layout) > _BLOCK_BYTES:
                return errno.E2BIG
            block.names.append(name)
            block.layout = layout
        return 0


class Parameters:
    def __init__(self, protocol: int, on_write: Callable[[str], None]) -> None:
        missing = DECK_SWITCHES.values() if protocol < _DECK_SWITCH_PROTOCOL else ()
        served = {name: entry for name, entry in PARAMETERS.items() if name not in missing}
        self.values = {name: value for name, (_, value) in served.items()}
        self._protocol = protocol
        self._on_write = on_write
        self._table = parameter_table(served)
        self._names = list(served)

    def answer(self, channel: int, request: bytes) -> bytes:
        if channel == _TABLE:
            return self._table.answer(request)
        if channel == _MISC:
            return self._extended_type(request)
        name = self._names[int.from_bytes(request[:2], "little")]
        code = PARAMETERS[name][0]
        if channel == _READ:
            value = self.values[name]
            return request + struct.pack(f"<B{code}", 0, value if code == "f" else int(value))
        (self.values[name],) = struct.unpack(f"<{code}", request[2:])
        self._on_write(name)
        return request

    def _extended_type(self, request: bytes) -> bytes:
        """Every extended parameter is persistent, which is type 1."""
        if request[0] == 2:
            return request + b"\1"
        if request[0] == 7 and self._protocol >= _NEW_TYPE_QUERY_PROTOCOL:
            return request + b"\0\1"
        raise ValueError(f"parameter command {request[0]}")

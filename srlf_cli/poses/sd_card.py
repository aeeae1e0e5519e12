"""The binary logs of the micro-SD card deck, as lines of a table.

After 0xBC and a version come the event types, each with an id, a name and variables written as name(struct code).
Then each record has its type's id, a time and its values. All is little-endian, and a CRC-32 ends a whole file.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.files.text import check_size

_STAMPS = {b"\xbc\x01\x00": ("I", "ms"), b"\xbc\x02\x00": ("Q", "us")}
_POSITIONS = ("stateEstimate.x", "stateEstimateZ.x", "kalman.stateX", "x")  # the best first


def sd_card_lines(path: Path, max_bytes: int) -> Iterator[str] | None:
    """The records of the event type that holds the position. None for any other kind of file. Raises InputError."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as file:
            if (start := file.read(3)) not in _STAMPS:
                return None
            check_size(path, path.stat().st_size, max_bytes)
            return _lines(path, file.read(), *_STAMPS[start])
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def _lines(path: Path, data: bytes, stamp_code: str, unit: str) -> Iterator[str]:
    try:
        events, at = _event_types(data, stamp_code)
        holders = [key for x in _POSITIONS for key, (names, _) in events.items() if x in names]
        if not holders:
            raise InputError(f"{path} is a log of the SD deck with no position. Log stateEstimate.x, y and z.")
        yield ",".join([f"t ({unit})", *events[holders[0]][0]]) + "\n"
        while at + 4 < len(data):
            key = int.from_bytes(data[at : at + 2], "little")
            record = events[key][1]
            if key == holders[0] and at + record.size <= len(data):  # a power cut ends a file in mid-record
                yield ",".join(map(str, record.unpack_from(data, at)[1:])) + "\n"
            at += record.size
    except (struct.error, UnicodeError, KeyError):
        raise InputError(f"{path} is a log of the SD deck, and is damaged. Copy it from the card again.") from None


def _event_types(data: bytes, stamp_code: str) -> tuple[dict[int, tuple[list[str], struct.Struct]], int]:
    events, at = {}, 2
    for _ in range(struct.unpack_from("<H", data)[0]):
        (key,), at = struct.unpack_from("<H", data, at), _text_end(data, at + 2) + 3
        variables = []
        for _ in range(struct.unpack_from("<H", data, at - 2)[0]):
            variables.append(data[at : (end := _text_end(data, at))].decode("ascii"))
            at = end + 1
        codes = "".join(variable[-2:-1] for variable in variables)
        events[key] = ([variable[:-3] for variable in variables], struct.Struct(f"<H{stamp_code}{codes}"))
    return events, at


def _text_end(data: bytes, start: int) -> int:
    return end if (end := data.find(0, start)) >= 0 else len(data)

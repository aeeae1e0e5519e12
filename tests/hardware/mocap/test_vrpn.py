import struct

import pytest

from srlf_cli.hardware.mocap.vrpn import Decoder, VrpnError, address_of

GREETING = b"vrpn: ver. 07.38  0".ljust(24, b"\0")


def message(sender, kind, payload):
    return struct.pack(">3I2iI", 24 + len(payload), 12, 500_000, sender, kind, 0) + payload + bytes(-len(payload) % 8)


def naming(number, kind, name):
    return message(number, kind, struct.pack(">I", len(name) + 1) + name + b"\0")


def report(sender, kind=7, sensor=0):
    return message(sender, kind, struct.pack(">2i7d", sensor, 0, 1, 2, sender, 0, 0, 0, 1))


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_poses_are_found_among_other_messages_however_the_bytes_are_cut(piece):
    names = naming(3, -1, b"cf1") + naming(7, -2, b"vrpn_Tracker Pos_Quat") + naming(8, -2, b"vrpn_Tracker Velocity")
    data = GREETING + names + report(3) + report(3, kind=8) + report(3, sensor=1) + report(4) + report(3)
    decoder = Decoder()
    frames = [frame for start in range(0, len(data), piece) for frame in decoder.feed(data[start : start + piece])]
    assert frames == [{"cf1": [1, 2, 3, 0, 0, 0, 1, 12.5]}] * 2


@pytest.mark.parametrize("data", [b"HTTP/1.1 400", GREETING + bytes(24), GREETING + b"\xff" * 24])
def test_what_is_not_vrpn_is_said_to_be_so(data):
    with pytest.raises(VrpnError):
        Decoder().feed(data)


def test_addresses():
    assert [address_of(name) for name in ("pc", "pc:9", "tcp://pc:9")] == [("pc", 3883), ("pc", 9), ("pc", 9)]
    with pytest.raises(VrpnError, match="HOST:PORT"):
        address_of("pc:99999")

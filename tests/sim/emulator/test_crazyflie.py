"""The emulated firmware must punish a client's mistakes, or passing against it would mean nothing."""

import math
import struct

import pytest

from srlf_cli.arena.schema import Arena
from srlf_cli.sim.emulator.server import Emulator, Options
from srlf_cli.sim.emulator.tables import PARAMETERS
from tests.support.lab import ROOM

STOP, NOTIFY_STOP = b"\x7c\0", b"\x7d\0\0\0\0\0"
YAW = 2.5


class Client:
    """Raw packets in, with the world stepped by hand."""

    def __init__(self, protocol=12, **changes):
        emulator = Emulator(Arena.model_validate(ROOM), Options(protocol=protocol, yaw=YAW))
        self.world, self.crazyflie, self.aircraft = emulator.world, emulator.crazyflie, emulator.world.aircraft
        setup = {"controller": 1, "estimator": 2, "thrustBase": 44200, "initialYaw": YAW, "resetEstimation": 1}
        place = dict(zip(("initialX", "initialY", "initialZ"), self.aircraft.position, strict=True))
        for key, value in (place | setup | changes).items():
            index, name = next(entry for entry in enumerate(PARAMETERS) if entry[1].endswith(f".{key}"))
            self.crazyflie.answer(struct.pack(f"<BH{PARAMETERS[name][0]}", 0x2E, index, value))

    def run(self, seconds, packet=b"", poses=True):
        reports = []
        for _ in range(round(seconds * 100)):
            self.crazyflie.answer(packet)
            if poses:
                self.crazyflie.answer(struct.pack("<B3f", 0x6C, *self.aircraft.position))
            self.world.step()
            reports += self.crazyflie.step()
        return reports


def velocity(vx=0.0, vz=0.3, turn_deg=0.0, kind=8):
    return struct.pack("<BB4f", 0x7C, kind, vx, 0.0, vz, turn_deg)


def test_a_well_set_up_aircraft_follows_its_setpoint():
    client = Client()
    client.run(3, velocity(vx=0.3))
    assert client.aircraft.velocity == pytest.approx((0.3, 0, 0.3), abs=0.03)
    assert client.crazyflie.complaints == []


@pytest.mark.parametrize(("protocol", "kind", "rate"), [(12, 8, 0.5), (12, 1, -0.5), (8, 1, -0.5)])
def test_yaw_rate_is_in_degrees_and_the_old_packet_negates_it(protocol, kind, rate):
    client = Client(protocol)
    client.run(2, velocity(turn_deg=math.degrees(0.5), kind=kind))
    before = client.aircraft.yaw
    client.run(1, velocity(turn_deg=math.degrees(0.5), kind=kind))
    assert math.remainder(client.aircraft.yaw - before, math.tau) == pytest.approx(rate, abs=0.02)


@pytest.mark.parametrize(("protocol", "changes"), [(8, {}), (12, {"controller": 2})])
def test_a_packet_too_new_or_another_controller_does_not_fly(protocol, changes):
    client = Client(protocol, **changes)
    client.run(1, velocity())
    assert (client.world.height, len(client.crazyflie.complaints)) == (0, 1)


@pytest.mark.parametrize("changes", [{"estimator": 1}, {"initialYaw": 0.0}])
def test_the_wrong_estimator_or_first_heading_flies_away(changes):
    client = Client(**changes)
    start = client.aircraft.position
    client.run(3, velocity(vx=0.3))
    assert math.hypot(client.aircraft.x - start[0] - 0.9, client.aircraft.y - start[1]) > 1.0


def test_the_stock_hover_thrust_costs_height():
    trimmed, stock = Client(), Client(thrustBase=36000)
    trimmed.run(5, velocity())
    stock.run(5, velocity())
    assert trimmed.world.height - stock.world.height > 0.4


def test_flying_without_poses_is_noted():
    client = Client()
    client.run(1, velocity(), poses=False)
    assert client.crazyflie.complaints == ["flying without poses"]


@pytest.mark.parametrize("packet", [velocity(vx=math.nan), struct.pack("<BB7f", 0x6D, 8, 0, 0, 0, 0, 0, 0, 2)])
def test_nonsense_that_the_firmware_would_swallow_ends_the_flight(packet):
    client = Client()
    client.run(0.1, packet)
    assert client.world.firmware.locked


@pytest.mark.parametrize(("repeat_for", "locked"), [(0.01, True), (2.1, False)])
def test_one_stop_and_then_silence_locks_it_but_repeated_stops_do_not(repeat_for, locked):
    client = Client()
    client.run(0.5, velocity())
    client.run(repeat_for, STOP)
    client.run(3)
    assert client.world.firmware.locked is locked


def land(seconds=3.0):
    return struct.pack("<3B2f?f", 0x8C, 8, 0, -0.1, 0.0, True, seconds)


@pytest.mark.parametrize(
    ("packets", "lands"),
    [((land(), NOTIFY_STOP), True), ((land(), velocity(), NOTIFY_STOP), False), ((NOTIFY_STOP,), False)],
    ids=["land, then notify-stop", "a setpoint between", "no landing"],
)
def test_only_the_right_order_hands_over_the_landing(packets, lands):
    client = Client()
    client.run(2, velocity())
    for packet in packets:
        client.run(0.05, packet)
    client.run(3.5)
    assert (client.world.stop_height < 0.03, client.world.firmware.locked) == (lands, False)


def test_log_blocks_are_limited_in_size_and_dropped_after_a_second_of_silence():
    client = Client()
    assert client.crazyflie.answer(b"\x5d\6\2" + b"\x77\0\0" * 7) == b"\x5d\6\2\7"  # E2BIG
    client.crazyflie.answer(b"\x5d\6\1\x77\0\0")
    client.crazyflie.answer(b"\x5d\3\1\x0a")
    assert len(client.run(1)) == 10
    client.run(1.1, poses=False)
    assert client.run(1) == []


def test_no_packet_can_crash_it():
    client = Client()
    for header in range(0x0C, 0x100, 0x10):
        for channel in range(4):
            for payload in (
                b"",
                *(bytes([first]) + b"\xff" * size for first in range(13) for size in (0, 1, 2, 6, 16)),
            ):
                client.crazyflie.answer(bytes([header | channel]) + payload)
    client.run(0.1)
    assert client.crazyflie.complaints

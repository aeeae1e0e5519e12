import pytest

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.flight.backend import Setpoint
from srlf_cli.sim.faults import parse_fault
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.world import World
from tests.support.flights import BOUNDS

CLIMB = Setpoint((0.0, 0.0, 0.5), 0.0, (0.0, 0.0, 0.0))


def build(obstacles=(), **options):
    room = Room(Arena.model_validate({"bounds": BOUNDS, "obstacles": obstacles}))
    return World(room, (0, 0, 0), VehicleParameters(), **options)


def run(world, seconds, *setpoint):
    """With no setpoint the host is silent; None is the stop setpoint."""
    for _ in range(round(seconds / STEP)):
        if setpoint:
            world.send(*setpoint)
        world.forward_pose(world.aircraft.position)
        world.step()


def test_a_silent_host_gets_level_flight_and_then_a_lock():
    world = build()
    run(world, 1.0, CLIMB)
    run(world, 0.45)
    assert not world.firmware.levelling
    run(world, 1.5)
    assert (world.firmware.levelling, world.firmware.motors_on) == (True, True)
    assert world.aircraft.vz == pytest.approx(0.5, abs=0.06)
    run(world, 0.1)
    assert (world.firmware.locked, world.firmware.motors_on) == (True, False)
    assert world.firmware.info & 1 << 6


@pytest.mark.parametrize(("way", "error"), [(World.forward_pose, 0.0), (World.radio_pose, 0.05)])
def test_the_uplink_sends_the_newest_pose_of_a_step_and_the_radio_every_one(way, error):
    world = build()
    x, y, z = world.aircraft.position
    way(world, (x + 0.1, y, z))
    way(world, (x, y, z))
    world.step()
    assert world.estimate.position_error[0] == pytest.approx(error, abs=0.001)


def test_one_stop_setpoint_and_then_silence_locks_it():
    world = build()
    run(world, 0.2, CLIMB)
    run(world, 0.01, None)
    run(world, 3.0)
    assert world.firmware.locked


def test_stop_setpoints_until_it_has_landed_leave_it_ready():
    world = build()
    run(world, 0.2, CLIMB)
    run(world, 2.1, None)
    run(world, 5.0)
    assert (world.firmware.flying, world.firmware.locked, world.firmware.can_fly) == (False, False, True)


@pytest.mark.parametrize("delay", [0.0, 0.03, 0.06])
def test_the_delay_runs_from_sending_a_setpoint_to_seeing_its_effect(delay):
    turning, straight = build(delay=delay), build(delay=delay)
    run(turning, 1.0, CLIMB)
    run(straight, 1.0, CLIMB)
    for _ in range(round(delay / STEP) + 1):
        assert turning.pose == straight.pose
        run(turning, STEP, CLIMB._replace(yaw_rate=1.0))
        run(straight, STEP, CLIMB)
    assert turning.pose != straight.pose


def test_true_clearance_is_the_least_between_two_looks():
    world = build([{"shape": "box", "center": [0, 0, 0.5], "size": [1, 1, 0.01]}])
    run(world, 3.0, CLIMB)
    assert world.truth().clearance < -0.06
    assert world.truth().clearance > 0.3


def test_the_battery_sags_in_the_air_as_real_ones_do():
    world = build()
    assert world.vbat > 4.0
    run(world, 1.0, CLIMB)
    assert 3.1 < world.vbat < 3.4


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("gremlins@3", "Choose from pose_gap"),
        ("tumble", "tumble@8"),
        ("tumble@-1", "seconds"),
        ("tumble@nan", "seconds"),
    ],
)
def test_a_bad_fault_says_what_to_write(text, says):
    with pytest.raises(InputError, match=says):
        parse_fault(text)


def test_the_emulator_has_no_faults_of_srlf_itself():
    assert parse_fault("Policy-NaN@2.5") == ("policy_nan", 2.5)
    with pytest.raises(InputError, match="fly --sim"):
        parse_fault("policy_nan@2.5", emulated=True)

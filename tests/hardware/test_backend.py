"""The back end, through unmodified cflib and motioncapture, judged by the emulator's true state."""

import math
import time

import pytest

from srlf_cli.flight.backend import Setpoint
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.estimation.pose_guard import UNSEEN
from srlf_cli.hardware.backend import HardwareBackend
from srlf_cli.sim.vehicle.firmware import FirmwareSupervisor
from tests.support.lab import CLIMB, Lab, room, stream, wait_until

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize("protocol", [12, 8])
def test_setpoints_move_the_aircraft_in_the_world_frame_and_turn_it_anticlockwise(protocol):
    with Lab(protocol=protocol, yaw=2.2) as lab, lab.preflight() as (backend, _):
        backend.arm()
        stream(backend, CLIMB, 1.5)
        stream(backend, Setpoint((-0.3, 0.2, 0.0), 0.5, (0.0, 0.0, 0.0)), 2.0)
        earlier, later = lab.states[-51], lab.states[-1]
        senses = backend.sense()

        assert [(later.x - earlier.x) / 0.5, (later.y - earlier.y) / 0.5] == pytest.approx([-0.3, 0.2], abs=0.06)
        assert (later.yaw - earlier.yaw) % math.tau / 0.5 == pytest.approx(0.5, abs=0.03)
        assert later.height == pytest.approx(0.6, abs=0.15)  # the stock hover thrust would leave it near the floor
        assert senses.telemetry.thrust == pytest.approx(0.033 * 9.81 / 0.48 * 65535, rel=0.04)
        assert senses.telemetry.position == pytest.approx((later.x, later.y, later.z), abs=0.1)
        assert math.cos(senses.telemetry.yaw - later.yaw) > 0.98
        assert (lab.crazyflie.full_poses > 0, lab.crazyflie.positions > 0) == (protocol == 12, protocol == 8)
        assert lab.crazyflie.complaints == []


def test_an_exception_in_flight_stops_the_motors_and_leaves_the_aircraft_unlocked():
    def fly_and_fail(lab):
        with lab.preflight() as (backend, _):
            backend.arm()
            stream(backend, CLIMB, 0.5)
            raise ZeroDivisionError

    with Lab() as lab:
        with pytest.raises(ZeroDivisionError):
            fly_and_fail(lab)
        lab.run_for(2.3)
        assert lab.powered
        assert not lab.states[-1].motors
        assert not lab.states[-1].locked


def test_a_build_that_needs_arming_is_armed_only_when_told_and_disarmed_afterwards():
    lab = Lab()
    lab.world.firmware = firmware = FirmwareSupervisor(auto_arm=False)
    with lab, lab.preflight() as (backend, _):
        stream(backend, CLIMB, 0.2)
        assert (firmware.armed, lab.crazyflie.setpoints) == (False, 0)
        backend.arm()
        stream(backend, CLIMB._replace(velocity=(math.nan, 0.0, 0.0)), 0.3)
        assert lab.states[-1].motors
        backend.stop_motors()
        stream(backend, CLIMB, 0.2)
        assert (firmware.armed, firmware.motors_on, firmware.locked) == (False, False, False)
        assert lab.crazyflie.complaints == []


def test_it_will_not_arm_without_preflight():
    with (
        Lab() as lab,
        HardwareBackend(lab.arena()) as backend,
        pytest.raises(FlightError, match="not passed preflight"),
    ):
        backend.arm()


def test_it_will_not_arm_if_the_lab_changed_while_the_operator_hesitated():
    with Lab() as lab, lab.preflight() as (backend, _):
        lab.inject("pose_lost")
        lab.run_for(0.4)
        with pytest.raises(FlightError, match="no usable pose"):
            backend.arm()
        lab.inject()
        while lab.states[-1].x > 0.7:  # slid by hand from 0.9
            lab.world.aircraft.x -= 0.01
            lab.run_for(0.02)
        lab.run_for(0.2)
        with pytest.raises(FlightError, match=r"moved 0\.2\d m"):
            backend.arm()


def test_the_gains_stored_on_the_aircraft_reach_the_plant():
    lab = Lab(room(drone={"mass": 0.03}))
    stored = {"velCtlPid.vxKp": 18, "velCtlPid.vyKp": 20, "velCtlPid.vzKp": 30, "posCtlPid.pLimit": 15}
    lab.crazyflie.parameters.values.update(stored)
    with lab, HardwareBackend(lab.arena()) as backend:
        gains = backend.plant.gains
        assert (gains.xy_kp, gains.z_kp, gains.tilt_limit_deg, backend.plant.mass) == (18, 30, 15, 0.03)


def test_the_horizontal_integrators_are_off_before_a_flight_and_the_plant_knows():
    with Lab() as lab, lab.preflight() as (backend, _):
        values = lab.crazyflie.parameters.values
        assert values["velCtlPid.vxKi"] == values["velCtlPid.vyKi"] == backend.plant.gains.xy_ki == 0


def test_bad_poses_reach_neither_the_aircraft_nor_the_loop():
    with Lab() as lab, lab.preflight() as (backend, _):
        for fault, reason in [("nan", "not finite"), ("frozen", "frozen"), ("jump", "jumping"), ("zeros", UNSEEN)]:
            lab.inject(f"pose_{fault}")
            wait_until(lambda reason=reason: backend.sense().pose_fault == reason, 3)
            lab.run_for(0.1)
            forwarded = lab.crazyflie.full_poses
            lab.run_for(0.2)
            assert backend.sense().poses == ()
            assert lab.crazyflie.full_poses == forwarded
            lab.inject()
            wait_until(lambda: backend.sense().poses, 3)
            time.sleep(0.3)
        assert lab.crazyflie.complaints == []

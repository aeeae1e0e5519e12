"""The checklist against an emulated lab that is wrong in one way at a time."""

import pytest

from srlf_cli.flight.errors import FlightError
from srlf_cli.hardware.preflight.checklist import Verdict
from tests.support.lab import Lab, room

pytestmark = pytest.mark.realtime


def assert_refused(lab, name, words, believed_room=None, settle=0.0):
    with lab:
        lab.run_for(settle)
        with lab.preflight(believed_room) as (backend, checks):
            assert checks[name].failed
            assert words in checks[name].detail
            with pytest.raises(FlightError, match="not passed preflight"):
                backend.arm()
    assert not lab.powered


def test_a_healthy_lab_passes_every_item_with_the_motors_off():
    with Lab() as lab, lab.preflight() as (_, checks):
        assert [name for name, check in checks.items() if check.failed] == []
        assert " ".join(checks) == (
            "radius link firmware gains decks state battery pose rate units and axes pose noise take-off estimator"
        )
    assert not lab.powered


@pytest.mark.parametrize(
    ("streamed", "believed", "advice"),
    [
        ({"units": "mm"}, {}, "With mocap.units: mm it"),
        ({"up": "y"}, {}, "With mocap.up: y it"),
        ({}, {"up": "y"}, "With mocap.up: z it"),
        ({"units": "mm", "up": "y"}, {}, "With mocap.units: mm and mocap.up: y it"),
        ({}, {"units": "mm"}, "Set mocap.units to m."),
    ],
)
def test_wrong_units_or_up_axis_are_refused_with_the_cure(streamed, believed, advice):
    assert_refused(Lab(room(mocap=streamed)), "units and axes", advice, room(mocap=believed))


def test_a_wrong_up_axis_that_leaves_the_position_plausible_shows_as_tilt():
    on_the_x_axis = {"start": [0.9, 0.0]}
    lab = Lab(room(mocap={"up": "y"}, drone=on_the_x_axis))
    assert_refused(lab, "units and axes", "tilted by 29 deg", room(drone=on_the_x_axis))


@pytest.mark.parametrize(
    ("fault", "name", "words"),
    [
        ("battery_low", "battery", "Charge it"),
        ("pose_frozen", "poses", "frozen"),
        ("estimate_drift", "estimator", "from mocap"),
        ("tumble", "state", "tumbled"),
    ],
)
def test_a_fault_on_the_ground_is_refused(fault, name, words):
    lab = Lab()
    lab.inject(fault)
    assert_refused(lab, name, words, settle=0.5)


def test_a_locked_aircraft_is_refused():
    lab = Lab()
    lab.world.firmware.emergency_stop()
    assert_refused(lab, "state", "Switch it off and on")


def test_another_airframe_is_refused_before_its_hover_thrust_is_touched():
    lab = Lab()
    lab.crazyflie.device = "Crazyflie 2.1 Brushless"
    assert_refused(lab, "firmware", "Brushless")
    assert lab.crazyflie.parameters.values["posCtlPid.thrustBase"] == 36000


def test_an_estimator_that_is_at_the_right_place_but_gets_no_poses_is_refused():
    lab = Lab()
    lab.crazyflie.estimator.receive = lambda position, orientation: None
    assert_refused(lab, "estimator", "not settling")


def test_a_radius_smaller_than_the_airframe_is_refused():
    assert_refused(Lab(), "radius", "0.07", room(drone={"radius": 0.03}))


def test_a_drone_under_a_table_is_refused():
    table = {"name": "table", "shape": "box", "center": [0.9, -0.4, 0.2], "size": [0.4, 0.4, 0.04]}
    assert_refused(Lab(), "take-off", "table", room(obstacles=[table]))


def test_a_tracked_obstacle_over_the_drone_is_refused_wherever_the_file_puts_it():
    pole = {"name": "pole", "shape": "sphere", "radius": 0.1, "body": "wand", "max_speed": 0.5}
    lab = Lab(room(obstacles=[pole | {"center": [0.9, -0.4, 0.4]}]))
    assert_refused(lab, "take-off", "pole is in the way", room(obstacles=[pole | {"center": [-1, 1, 1]}]))


def test_old_firmware_only_warns():
    with Lab(protocol=8) as lab, lab.preflight() as (_, checks):
        assert (checks["firmware"].verdict, checks["estimator"].verdict) == (Verdict.WARN, Verdict.OK)


def test_stored_tuning_of_the_loops_that_the_filter_models_is_refused():
    lab = Lab()
    lab.crazyflie.parameters.values.update({"velCtlPid.vxKd": 0.5, "pid_rate.roll_kp": 120, "pid_attitude.yaw_kd": 0})
    assert_refused(lab, "gains", "pid_attitude.yaw_kd is 0, not 0.35; pid_rate.roll_kp is 120, not 250; velCtlPid.vxKd")


def test_a_stored_drag_model_is_switched_off_for_the_flight():
    lab = Lab()
    lab.crazyflie.parameters.values["kalman.dragB_x"] = 0.4
    with lab, lab.preflight() as (backend, _):
        assert (lab.crazyflie.parameters.values["kalman.dragB_x"], backend.cleared_at is None) == (0, False)

"""Each airframe and position source through unmodified cflib, judged by the emulator's true state."""

import itertools
import os

import pytest

from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.failsafes.handover import hand_over_landing
from srlf_cli.hardware.preflight.checklist import Verdict
from srlf_cli.hardware.preflight.stages import stream_of
from srlf_cli.specs.airframes import AIRFRAMES
from srlf_cli.specs.positioning import LIGHTHOUSE
from tests.support.lab import CLIMB, Lab, room, stream
from tests.support.lab_flight import Flight, assert_landed

pytestmark = pytest.mark.realtime

EVERY = list(itertools.product(AIRFRAMES, ["mocap", "lighthouse"]))


def lab_of(airframe="brushed", positioning="mocap", **options):
    return Lab(room(drone={"airframe": airframe}, positioning=positioning), **options)


@pytest.mark.parametrize(("airframe", "positioning"), EVERY if os.environ.get("SRLF_EVERY_PHASE") else EVERY[-1:])
def test_it_flies_and_is_left_as_it_should_be(tmp_path, airframe, positioning):
    lab = lab_of(airframe, positioning)
    lab.room["drone"]["radius"] = 0.065  # as the first release wrote it
    with lab, Flight(lab, tmp_path, "--duration", "1") as flight:
        assert flight.finish() == 0, flight.output
        assert_landed(lab)
    assert "drone.radius is 0.065 m" in flight.output
    assert f"radius: {AIRFRAMES[airframe].radius}" in (tmp_path / "run.meta.yaml").read_text()
    assert lab.world.firmware.armed == (airframe != "brushless")
    assert (lab.crazyflie.full_poses + lab.crazyflie.positions > 0) == (positioning == "mocap")
    assert lab.crazyflie.parameters.values["kalman.pNAcc_xy"] == dict(lab.arena().source.parameters)["kalman.pNAcc_xy"]
    assert lab.crazyflie.complaints == []


def test_the_firmware_takes_the_landing_and_a_brushless_is_disarmed_only_on_the_floor():
    with lab_of("brushless") as lab, lab.preflight() as (backend, _):
        assert not lab.world.firmware.armed
        backend.arm()
        stream(backend, CLIMB, 1.0)
        hand_over_landing(backend, backend.arena.bounds, lab.states[-1].z, dict)
        backend.send(CLIMB)
        backend.stop_motors()
        assert_landed(lab)
    assert (lab.world.firmware.armed, lab.crazyflie.complaints) == (False, [])


def test_a_refusal_to_arm_says_why():
    with lab_of("brushless") as lab, lab.preflight() as (backend, _):
        lab.inject("motor_blocked")
        with pytest.raises(FlightError, match="each propeller turns freely"):
            backend.arm()
    assert not lab.world.firmware.armed


@pytest.mark.parametrize(
    ("fault", "words"), [("no_geometry", "no geometry is stored"), ("station_moved", "a station has moved")]
)
def test_a_lighthouse_system_that_is_wrong_is_refused(fault, words):
    lab = lab_of(positioning="lighthouse")
    lab.inject(fault)
    with lab, lab.preflight() as (backend, checks):
        assert ([words in check.detail for check in checks.values() if check.failed], backend.cleared_at) == (
            [True],
            None,
        )


def test_a_wind_in_an_occlusion_is_seen_through_the_accelerometer():
    with lab_of(positioning="lighthouse", yaw=2.0) as lab, lab.preflight() as (backend, _):
        lab.world.stations.occlusions_per_second = 0.0
        backend.arm()
        stream(backend, CLIMB, 1.5)
        lab.world.stations.cast_occlusion(0.9, (0.0, 0.0, 0.0))
        lab.world.disturbance = lambda away: (1.0, -1.0, 0.0)
        stream(backend, CLIMB, 0.6)
        missed, (error_x, error_y, _) = backend.tracking.latest.missed, lab.world.estimate.velocity_error
    assert error_x < -0.3 < 0.3 < error_y
    assert missed[:2] == pytest.approx((-error_x, -error_y), abs=0.25)


def test_other_decks_are_muted_where_the_firmware_can():
    with lab_of(decks=("lighthouse", "loco")) as lab, lab.preflight() as (_, checks):
        assert not any(check.failed for check in checks.values())
    values = lab.crazyflie.parameters.values
    assert (values["lighthouse.fwdToEstimator"], values["loco.fwdToEstimator"]) == (0, 0)


@pytest.mark.parametrize(
    ("options", "positioning", "words"),
    [
        ({"decks": ("flow",)}, "mocap", "Flow deck takes whatever is below"),
        ({"decks": ("loco",), "protocol": 8}, "mocap", "update the firmware"),
        ({}, "lighthouse", "no Lighthouse deck"),
    ],
)
def test_a_deck_that_is_in_the_way_or_missing_is_refused(options, positioning, words):
    with lab_of(**options) as lab, lab.preflight(room(positioning=positioning)) as (_, checks):
        assert (checks["decks"].failed, words in checks["decks"].detail) == (True, True)


def test_one_base_station_passes_preflight_and_a_knock_mutes_them_and_lands(tmp_path):
    hidden = lab_of(positioning="lighthouse")
    hidden.inject("station_hidden")
    with hidden, hidden.preflight() as (backend, checks):
        assert (checks["base stations"].verdict, backend.cleared_at is None) == (Verdict.WARN, False), checks
        assert stream_of(backend.tracking, LIGHTHOUSE).one_station
    with lab_of(positioning="lighthouse") as lab, lab.preflight() as (backend, _):
        assert not stream_of(backend.tracking, LIGHTHOUSE).one_station
    with lab_of(positioning="lighthouse") as lab, Flight(lab, tmp_path, "--duration", "8") as flight:
        lab.world.stations.occlusions_per_second = 0.0
        flight.reach("track")
        lab.inject("station_moved")
        assert flight.finish() == 1, flight.output
    assert ("station_moved" in flight.events(), lab.powered[-1].height < 0.05) == (True, True)
    assert lab.crazyflie.parameters.values["lighthouse.fwdToEstimator"] == 0

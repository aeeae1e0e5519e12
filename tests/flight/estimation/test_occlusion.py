"""What the aircraft's estimate misses in a Lighthouse occlusion, as srlf recovers it from the accelerometer."""

import math

import numpy as np
import pytest

from benchmarks.cases import CASES, aircraft_at
from srlf_cli.arena.room import Room
from srlf_cli.flight.backend import Inertial, Pose, Report
from srlf_cli.flight.estimation.occlusion import OcclusionDeadReckoning
from srlf_cli.geometry.rotations import quaternion_from, to_world
from srlf_cli.geometry.vectors import ZERO
from srlf_cli.sim.harness import Harness

LIT = 1e-5  # m^2


class Reports:
    """Of an aircraft that believes that it stands still at the origin."""

    def __init__(self, yaw=0.0):
        self.missed, self.orientation, self.time = OcclusionDeadReckoning(), quaternion_from(0.0, 0.0, yaw), 0.0
        self.variances, self.position = (LIT, LIT), ZERO

    def run(self, seconds, sideways, lit=(True, True)):
        for _ in range(round(100 * seconds)):
            self.time += 0.01
            self.variances = tuple(LIT if on else 1.1 * each for on, each in zip(lit, self.variances, strict=True))
            felt = Inertial(self.time, self.time, ZERO, self.orientation, to_world(self.orientation, (*sideways, 9.81)))
            pose = Pose(self.time, self.position, self.orientation, ZERO)
            pose = self.missed.correct(pose, Report(self.variances, felt), all(lit))
        return pose


def test_a_wind_that_reverses_in_an_occlusion_counts_twice_and_in_the_worlds_axes():
    reports = Reports(yaw=math.pi / 2)
    assert reports.run(30, (-1.0, 0.0))[1:4:2] == (ZERO, ZERO)
    pose = reports.run(0.5, (1.0, 0.0), lit=(False, False))
    assert pose.velocity == pose.missed == pytest.approx((0, 1.0, 0), abs=0.01)
    assert pose.position == pytest.approx((0, 0.25, 0), abs=0.01)


def test_a_steady_reading_adds_nothing():
    reports = Reports()
    reports.run(30, (0.3, -0.2))
    assert reports.run(0.8, (0.3, -0.2), lit=(False, False)).position == pytest.approx(ZERO, abs=1e-3)


def test_a_stray_sweep_that_mends_one_axis_hardly_moves_the_pose_and_steady_ones_end_the_correction():
    reports = Reports()
    reports.run(1, (0.0, 0.0))
    assert reports.run(0.5, (1.0, 1.0), lit=(False, False)).position == pytest.approx((0.13, 0.13, 0), abs=0.01)
    reports.position = (0.13, 0.0, 0.0)
    assert reports.run(0.01, (1.0, 1.0), lit=(True, False)).position == pytest.approx((0.13, 0.13, 0), abs=0.02)
    assert reports.run(1, (0.0, 0.0)).position == reports.position


def test_a_jump_that_the_accelerometer_does_not_explain_is_not_hidden():
    reports = Reports()
    reports.run(1, (0.0, 0.0))
    reports.run(0.2, (0.0, 0.0), lit=(False, False))
    reports.position = (0.3, 0.0, 0.0)
    assert reports.run(0.01, (0.0, 0.0)).position == pytest.approx(reports.position, abs=0.001)


@pytest.mark.parametrize("reading", [math.nan, math.inf, 1e9])
def test_a_wild_reading_leaves_the_pose_usable(reading):
    reports = Reports()
    reports.run(1, (0.0, 0.0))
    reports.run(0.02, (reading, 0.0), lit=(False, False))
    assert math.hypot(*reports.run(0.3, (0.0, 0.0), lit=(False, False)).velocity) < 0.11


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_srlf_knows_where_a_simulated_drone_is_when_its_own_estimate_is_four_decimetres_out(yaw):
    arena = CASES["lighthouse"].arena({"bounds": {"min": (-9, -9, 0), "max": (9, 9, 9)}})
    harness = Harness(
        Room(arena), CASES["lighthouse"].plant, *aircraft_at(arena.drone, [0.5] * 5), (0.0, 0.0, 4.0), yaw
    )
    harness.world.stations.occlusions_per_second = 0.0
    for tick in range(216):
        if tick == 200:
            harness.world.stations.cast_occlusion(0.84, ZERO)
        harness.tick(ZERO, 0.0, (1.0 if tick >= 200 else -1.0, 0.0, 0.0))
    assert abs(harness.world.estimate.position_error[0]) > 0.4
    assert math.dist(harness.inputs.position, harness.aircraft.position) < 0.15


@pytest.mark.parametrize(("metres", "variance"), [(2, 0.0004), (3, 0.0014), (4, 0.0033)])
def test_with_one_station_the_variance_is_the_firmwares_and_srlf_bounds_the_error_in_a_wind(metres, variance):
    """The variances are those of the firmware's own Kalman filter, in the same hover."""
    arena = CASES["calm_lighthouse"].arena({"bounds": {"min": (-9, -9, 0), "max": (9, 9, 9)}})
    harness = Harness(Room(arena), CASES["lighthouse"].plant, *aircraft_at(arena.drone, [0.5] * 5), (0.0, 0.0, 4.0))
    stations, feed, errors = harness.world.stations, harness._backend._feed, []
    stations.occlusions_per_second, stations.origins[0] = 0.0, (-0.64 * metres, -0.64 * metres, 4 + 0.43 * metres)
    harness.world.faults = frozenset(["station_hidden"])
    for tick in range(160):
        assert tick != 100 or max(stations.variances) == pytest.approx(variance, rel=0.15)
        position, velocity = np.array((harness.inputs.position, harness.inputs.velocity) if tick else ((0, 0, 4), ZERO))
        harness.tick(tuple(4 * ((0, 0, 4) - position) - 3 * velocity), 0.0, (0.5, 0.5, 0.0) if tick >= 100 else ZERO)
        errors.append((math.dist(harness.inputs.position, harness.aircraft.position), feed.uncertainty, feed.occlusion))
    assert max(error for error, _, _ in errors) > 0.08
    assert all(error < bound + 0.12 and occlusion < 0.1 for error, bound, occlusion in errors)

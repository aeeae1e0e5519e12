"""The computed gains and tube, against the whole aircraft model."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import falsify
from benchmarks.agility import CALIBRATED
from benchmarks.cases import CASES, DELIVERIES, aircraft_at
from srlf_cli.checks.arena import quick_check
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.envelope import build_envelope
from srlf_cli.safety.robust.linear import WIND_LAG
from srlf_cli.safety.robust.uncertainty import covered_band
from srlf_cli.sim.harness import Harness
from srlf_cli.specs.airframes import AIRFRAMES, BRUSHED
from srlf_cli.specs.attitude_loop import Body, corner_bodies, resonance
from srlf_cli.specs.control import TICK, VelocityGains
from srlf_cli.specs.positioning import Stream
from tests.support.rooms import plan_with, room_with

TRIES = [json.loads(line) for line in (Path(__file__).parents[2] / "fixtures" / "tries.jsonl").read_text().splitlines()]
BURSTS = DELIVERIES["bursty"].stream


def standoffs(stream=None, disturbance=1.0, gains=None, **keys):
    """Beside, at the worst tilt, above and below."""
    plant = Plant(stream=stream) if gains is None else Plant(gains=gains)
    tube = build_envelope(room_with(safety={"disturbance": disturbance}, **keys).arena, plant).tube
    return np.array([tube.at(1, 0, 0), tube.largest, tube.at(0, 0, 1), tube.at(0, 0, -1)])


@pytest.mark.parametrize(
    ("keys", "most"),
    [
        ({}, (0.245, 0.365, 0.18, 0.155)),
        ({"disturbance": 0.5}, (0.11, 0.16, 0.09, 0.085)),
        ({"drone": CALIBRATED}, (0.145, 1, 1, 1)),
        ({"drone": CALIBRATED | {"resonance": 0.6}, "disturbance": 0.5}, (0.065, 1, 1, 1)),
        ({"stream": BURSTS}, (0.38, 1, 0.28, 1)),
        ({"positioning": "lighthouse", "disturbance": 0.5}, (0.31, 1, 0.20, 1)),
    ],
    ids=["fan", "still air", "calibrated", "calibrated in still air", "bursts", "Lighthouse in still air"],
)
def test_the_standoffs_leave_room_to_fly(keys, most):
    assert (standoffs(**keys) <= most).all()


def test_a_slide_along_a_wall_is_slowed_only_where_drag_could_take_the_last_of_the_tilt():
    def speed(disturbance, room):
        hall = room_with(bounds=falsify.BOUNDS["bounds"], safety={"disturbance": disturbance})
        envelope = build_envelope(hall.arena, Plant())
        start = (-20.0, 30 - envelope.keep - envelope.tube.at(0, 1, 0) - room, 20.0)
        harness = Harness(hall, Plant(), *aircraft_at(hall.arena.drone, (0.5, 1, 0.5, 0, 0)), start)
        for _ in range(100):
            harness.tick((2.0, 0.0, 0.0))
        return harness.aircraft.vx

    assert speed(1.0, 0.01) < 0.3 < speed(1.0, 0.1) < 0.7 < speed(0.5, 0.01)
    assert speed(1.0, 1.0) == pytest.approx(1.5, abs=0.05)


def heaviest(disturbance=1.0, height=20.0):
    hall = room_with(bounds=falsify.BOUNDS["bounds"], safety={"disturbance": disturbance})
    return Harness(hall, Plant(), *aircraft_at(hall.arena.drone, (1, 1, 1, 1, 0.3)), (0.0, 0.0, height))


@pytest.mark.parametrize(
    ("disturbance", "height", "least", "most"), [(1, 0.26, 0.1, 0.3), (0.5, 0.2, 0.7, 1), (1, 1, 1, 1)]
)
def test_just_above_a_surface_it_turns_no_faster_than_its_spare_lift_pays_for(disturbance, height, least, most):
    harness = heaviest(disturbance, height)
    for _ in range(40):
        harness.tick((0.0, 0.0, 0.0), 1.0)
    assert least <= harness.filter.turn(1.0) <= most


def test_a_steady_turn_takes_as_much_of_the_full_thrust_as_on_the_firmwares_code():
    aircraft = heaviest().aircraft
    for _ in range(400):
        aircraft.step((0.0, 0.0, 20.0), 1.047)
    assert aircraft.thrust / aircraft.command == pytest.approx(0.93, abs=0.01)


def test_a_climb_that_the_aircraft_cannot_give_does_not_wind_up_its_integrator():
    harness = heaviest()
    for tick in range(200):
        harness.tick((5.0 * (-1) ** (tick // 12), 0.0, 5.0), 1.0, (0.0, 0.0, -1.0))
    assert harness.aircraft.airframe.thrust_base + harness.aircraft.loop.integrals[2] < 65535


def test_no_direction_needs_more_than_the_largest_standoff():
    tube, normals = plan_with().envelope.tube, np.random.default_rng(0).normal(size=(2000, 3))
    assert 0.98 * tube.largest < max(tube.at(*each / np.linalg.norm(each)) for each in normals) <= tube.largest


@pytest.mark.slow
@pytest.mark.parametrize(
    "series",
    [
        [{"disturbance": each} for each in np.arange(0.3, 1.06, 0.05)],
        [{"drone": CALIBRATED | {"delay": each}} for each in np.arange(0.025, 0.046, 0.004)],
        [{"drone": CALIBRATED | {"mass": each}} for each in np.arange(0.029, 0.0351, 0.001)],
        [{"stream": Stream(each)} for each in np.arange(0.0003, 0.001, 0.0001)],
    ],
    ids=["disturbance", "delay", "mass", "noise"],
)
def test_the_tube_grows_smoothly(series):
    sizes = np.array([standoffs(**keys) for keys in series])
    assert (np.abs(np.diff(np.log(sizes), axis=0)) < 0.16).all()
    assert (np.diff(np.log(sizes), axis=0) > -0.03).all()  # the gains are best for the linear error, not for this
    assert sizes[-1, 2] > sizes[0, 2]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_a_calibration_always_narrows_the_tube(seed):
    random, spec = np.random.default_rng(seed), list(AIRFRAMES.values())[seed % 3]
    ranges = {"mass": spec.mass_range, "response": (0.7, 1.0), "delay": (0.0, 0.06), "resonance": (0.5, 1.3)}
    drone = {key: float(random.choice([*ends, random.uniform(*ends)])) for key, ends in ranges.items()}
    keys = [{}, {"stream": BURSTS}, {"positioning": "lighthouse", "disturbance": 0.5}][seed // 3]
    usual, measured = (standoffs(drone=drone | {"airframe": spec.name, "calibrated": each}, **keys) for each in (0, 1))
    assert (measured <= usual + 0.001).all()
    assert measured.sum() < usual.sum()


def test_an_estimator_that_gets_no_orientation_and_a_stock_integrator_each_widen_it():
    assert standoffs(mocap={"forward": "position"})[0] > 1.5 * standoffs()[0]
    assert standoffs(gains=VelocityGains())[0] > 1.2 * standoffs()[0]


def test_an_aircraft_that_no_law_can_hold_is_refused():
    assert "no_authority" in [each.code for each in quick_check(plan_with(drone={"delay": 0.5})).errors]


def test_the_body_with_both_the_slowest_motors_and_the_largest_inertia_is_not_covered():
    assert resonance(BRUSHED, Body(0.125, 2.4e-5)) == pytest.approx(2.0, abs=0.1)
    covered = corner_bodies(BRUSHED, covered_band(room_with().arena.drone).resonance)
    assert [tuple(each) for each in covered[1:]] == [
        pytest.approx(each, rel=0.07) for each in ((0.125, 1.7e-5), (0.1, 2.4e-5))
    ]


@pytest.mark.parametrize("case", ["brushed", "calibrated", "thrust_kit", "brushless"])
@pytest.mark.parametrize("axis", [0, 2], ids=["sideways", "vertical"])
def test_the_linear_worst_wind_moves_the_whole_aircraft_as_far_as_the_l1_norm_says(case, axis):
    """A light wind, in which nothing saturates. The drone presses on a wall, so its nominal state stands still."""
    arena = CASES[case].arena({"bounds": {"min": (-9, -9, -9), "max": (9, 9, 9)}})
    envelope, errors = build_envelope(arena, Plant()), []
    law, unit = envelope.designs[axis == 2], np.eye(3)[axis]
    for corner in ((1, 0, 1, 1, 0.3), (1, 0, 1, 0, 0)):
        start = (9 - envelope.keep - envelope.tube.at(*-unit)) * unit
        harness, wind = (
            Harness(room_with(**arena.model_dump()), Plant(), *aircraft_at(arena.drone, corner), tuple(start)),
            0.0,
        )
        for sign in [*law.worst_wind[-200:], *[1] * 10]:
            wind -= np.expm1(-TICK / WIND_LAG) * (0.3 * sign - wind)
            harness.tick(tuple(5 * unit), wind=tuple(wind * unit))
        errors.append((np.array(harness.path) - start)[:, axis].max() / 0.3)
    assert max(errors) == pytest.approx(law.wind_error, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("found", TRIES, ids=[f"{each[1]}-{each[2]}-{index}" for index, each in enumerate(TRIES)])
def test_the_worst_tries_that_the_search_has_found_keep_the_margin(found):
    assert falsify.clearance_of(falsify.Try(*found[1:])) >= falsify.MARGIN


@pytest.mark.slow
@pytest.mark.parametrize(("case", "train"), [("brushed", False), ("calm_lighthouse", True)])
def test_a_short_search_comes_near_the_margin_and_does_not_lose_it(case, train):
    assert falsify.MARGIN <= falsify.search((case, "floor", train, 60, 0))[1] < 0.2


@pytest.mark.slow
def test_the_search_finds_out_a_tube_that_is_too_narrow(monkeypatch):
    calm = CASES["brushed"].arena(falsify.BOUNDS | {"safety": {"disturbance": 0.5}})
    monkeypatch.setattr(type(CASES["brushed"]), "arena", lambda _, room: calm.model_validate(calm.model_dump() | room))
    assert falsify.search(("brushed", "beside", False, 40, 0))[0] < falsify.MARGIN

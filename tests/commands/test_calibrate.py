import json

import pytest
import yaml
from typer.testing import CliRunner

from srlf_cli.arena.schema import Drone
from srlf_cli.checks.calibration.fit import fit_aircraft
from srlf_cli.checks.calibration.manoeuvre import SECONDS, IdentificationManoeuvre
from srlf_cli.commands.app import app
from srlf_cli.commands.flying.verdict import calibration_dict
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.uncertainty import covered_band
from srlf_cli.sim.sensors.delivery import delivery_kinds
from srlf_cli.sim.simulate import simulate
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.specs.airframes import BRUSHED
from srlf_cli.specs.attitude_loop import Body, resonance
from tests.support.flights import OPEN_ROOM, fly, plan_for

HOVER = OPEN_ROOM | {"reference": {"type": "hover", "position": [0, 0, 1]}}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calibrate(*flags):
    return CliRunner().invoke(app, ["calibrate", "--sim", "--fast", *map(str, flags)], catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mass", "response", "delay", "rise_time"),
    # The firmware's own controller takes 0.32 s to 63 % of a step, and 0.41 s with its tilt scaled by 0.7.
    [(0.028, 1.0, 0.01, 0.32), (0.036, 0.7, 0.06, 0.41)],
)
def test_it_recovers_a_simulated_aircraft(mass, response, delay, rise_time):
    result = calibrate("--mass", mass, "--response", response, "--delay", delay, "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["ok"]) == (0, True)
    assert found["mass"] == pytest.approx(mass, rel=0.01)
    assert found["response"] == pytest.approx(response, abs=0.03)
    assert found["delay"] == pytest.approx(delay, abs=0.005)
    assert found["response_time"] == pytest.approx(rise_time + delay, rel=0.05)
    assert found["drone"]["calibrated"] is True


@pytest.mark.slow
@pytest.mark.parametrize(
    ("airframe", "positioning", "mass"), [("thrust_kit", "mocap", 0.041), ("brushless", "lighthouse", 0.035)]
)
def test_the_band_round_its_keys_holds_the_aircraft_whatever_the_arena_declared(airframe, positioning, mass, tmp_path):
    declared = {"airframe": airframe, "start": [0, 0], "calibrated": True, "response": 1.0, "delay": 0.01}
    (tmp_path / "room.yaml").write_text(yaml.dump(OPEN_ROOM | {"drone": declared, "positioning": positioning}))
    printed = calibrate("--arena", "room.yaml", "--mass", mass, "--response", 0.8, "--delay", 0.05).stdout
    drone = Drone.model_validate(yaml.safe_load(printed[printed.index("drone:") :])["drone"])
    assert (drone.airframe, drone.calibrated) == (airframe, True)
    for (low, high), truth in zip(covered_band(drone)[:3], (mass, 0.8, 0.05), strict=True):
        assert low < truth < high
    assert "out_of_band" not in printed


@pytest.mark.slow
def test_poses_that_come_in_bursts_earn_no_band():
    bursty, plant = delivery_kinds()["bursty"], Plant()
    records = fly(HOVER, IdentificationManoeuvre(plant, 1.5), response=0.85, delivery=bursty, duration=SECONDS).records
    verdict = calibration_dict(fit_aircraft(records, [record.thrust for record in records], plant.gains), 0.3)
    assert (verdict["problems"], verdict["drone"]["calibrated"]) == ([], False)


@pytest.mark.slow
def test_an_aircraft_outside_the_covered_range_exits_with_1():
    result = calibrate("--mass", 0.039, "--response", 0.55, "--delay", 0.1, "--json")
    assert result.exit_code == 1
    assert [problem.split()[0] for problem in json.loads(result.stdout)["problems"]] == ["mass", "response", "delay"]
    assert json.loads(result.stdout)["drone"]["calibrated"] is False


def test_a_flight_that_fails_measures_nothing():
    result = calibrate("--mass", 0.06, "--json")
    assert result.exit_code == 1
    assert set(json.loads(result.stdout)) == {"ok", "flight", "log"}


def test_a_room_too_small_is_refused(tmp_path):
    (tmp_path / "cupboard.yaml").write_text("bounds: {min: [0, 0, 0], max: [0.8, 0.8, 2]}")
    result = calibrate("--arena", "cupboard.yaml")
    assert result.exit_code == 1
    assert "free on every side" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lag", "inertia", "is_covered"), [(0.05, 1.4e-5, True), (0.1, 2.4e-5, True), (0.125, 2.4e-5, False)]
)
def test_it_measures_the_attitude_loops_resonance(lag, inertia, is_covered):
    settings = FlightSettings(duration=SECONDS)
    plan, airframe = plan_for(HOVER, settings), VehicleParameters(0.033, 0.9, motor_lag=lag, inertia=inertia)
    records = simulate(plan, IdentificationManoeuvre(settings.plant, 1.5), settings, airframe)
    found = calibration_dict(fit_aircraft(records, [record.thrust for record in records], settings.plant.gains), 0.3)
    assert found["drone"]["resonance"] == pytest.approx(resonance(BRUSHED, Body(lag, inertia)), abs=0.05)
    assert (found["ok"], found["drone"]["calibrated"]) == (is_covered, is_covered)


@pytest.mark.slow
def test_it_measures_the_air():
    still, fan = (json.loads(calibrate("--disturbance", each, "--json").stdout)["safety"] for each in ("none", "fan"))
    assert still == {"disturbance": 0.5}
    assert 0.7 < fan["disturbance"] < 1.5  # its gusts reach 1, and the figure has half as much again in hand

import math

import numpy as np
import pytest

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Circle
from srlf_cli.files.lookup import shipped_folder
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.geometry.vectors import wrap_angle
from srlf_cli.learn.systems import SYSTEMS, plan_runs
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.records.summary import summarise
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.simulate import simulate
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.specs.airframes import BRUSHED

FILTERED = ["sppof", "ssacf", "sppof_l", "ssacf_l"]
CIRCLE = Circle(center=(0.3, -0.2, 1.2), radius=0.7, period=14)


def fly(name, disturbance="none", airframe=None, delay=None, **arena_changes):
    plan = FlightPlan(Room(load_arena("lab.yaml").model_copy(update=arena_changes)), Plant(), detour=True)
    return simulate(plan, load_policy(f"{name}.onnx"), FlightSettings(disturbance=disturbance), airframe, delay)


@pytest.mark.parametrize("name", SYSTEMS)
def test_each_was_trained_by_the_default_command_that_the_readme_gives(name):
    metadata = load_policy(f"{name}.onnx").metadata
    (run,) = plan_runs(name, "default" if name in FILTERED else "paper", [0])
    assert metadata["command"] == run.command
    assert run.command in (shipped_folder("policies") / "README.md").read_text(encoding="utf-8")
    assert "resumed_at" not in metadata


@pytest.mark.slow
@pytest.mark.parametrize("name", FILTERED)
def test_keeps_the_margin_in_the_lab_under_the_worst_disturbance(name):
    summary = summarise(fly(name, "worst"))
    assert summary.ok
    assert summary.min_clearance >= 0.03


@pytest.mark.parametrize("name", FILTERED)
@pytest.mark.parametrize(
    "aircraft",
    [(None, None), (VehicleParameters(0.036, 0.7, BRUSHED.hover_command(0.033)), 0.06)],
    ids=["nominal", "slow"],
)
def test_tracks_an_unseen_circle(name, aircraft):
    summary = summarise(fly(name, "none", *aircraft, obstacles=(), reference=CIRCLE))
    assert summary.rms_error < (0.03 if name == "sppof" else 0.05)


@pytest.mark.parametrize("name", FILTERED)
def test_tracks_the_figure_8_with_its_yaw_following_through_pi(name):
    records = fly(name, obstacles=())
    tracked = [record for record in records if record.phase == "track"]
    assert summarise(records).rms_error < 0.03
    assert np.abs(np.diff([record.yaw for record in tracked])).max() > math.pi
    assert max(abs(wrap_angle(record.yaw - record.ref_yaw)) for record in tracked) < 0.35


@pytest.mark.parametrize("name", FILTERED)
def test_acts_alike_anywhere_and_not_at_all_on_target(name):
    policy = load_policy(f"{name}.onnx")
    off = np.array([0.1, 0, 1, 0, 0.2, 0, 3.1, 0, 0, 1, 0.1, 0, 0, -3.1])
    elsewhere = off + np.tile([40, -25, 6, 0, 0, 0, 0], 2)
    assert policy.act(elsewhere) == pytest.approx(policy.act(off), abs=1e-3)
    assert policy.act(off)[3] > 0  # the short way round
    assert policy.act([3, -2, 1, 0, 0, 0, 2] * 2) == (0, 0, 0, 0)


@pytest.mark.parametrize("name", FILTERED)
def test_does_not_ring_on_the_quickest_aircraft_with_the_slowest_link(name):
    records = fly(
        name, "none", VehicleParameters(0.028, 1.0, BRUSHED.hover_command(0.033)), 0.06, obstacles=(), reference=CIRCLE
    )
    commands = [math.hypot(record.policy_ax, record.policy_ay) for record in records if record.phase == "track"]
    assert np.mean(commands[100:]) < 0.3  # the circle itself takes 0.14 m/s^2

"""Each airframe under each position source, and the landings that the firmware flies."""

import functools
import math
import re
from itertools import groupby

import pytest

from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.failsafes.handover import FLOWN_ON, HANDED_OVER
from srlf_cli.flight.loop import run_flight
from srlf_cli.flight.mission import spool_up
from srlf_cli.flight.rerun import rerun
from srlf_cli.flight.tick import Controller
from srlf_cli.sim.backend import SimulatedBackend
from srlf_cli.sim.faults import FAULTS
from srlf_cli.sim.sensors import lighthouse
from srlf_cli.sim.simulate import simulate_in
from srlf_cli.specs.airframes import AIRFRAMES
from tests.support.flights import MARGIN, OPEN_ROOM, Follower, exactly, fly, prepare

PHASES = ("takeoff", "track", "land")


def room(airframe="brushed", positioning="mocap"):
    return OPEN_ROOM | {"drone": {"airframe": airframe}, "positioning": positioning}


@functools.cache
def moment_in(phase, *kind):
    return round(fly(room(*kind), duration=2.0).during(phase)[0].t + 0.7, 2)


@pytest.mark.parametrize("positioning", ["mocap", "lighthouse"])
@pytest.mark.parametrize("airframe", AIRFRAMES)
def test_every_covered_aircraft_flies_without_an_alarm(airframe, positioning):
    for mass in AIRFRAMES[airframe].mass_range:
        flown = fly(room(airframe, positioning), mass=mass, disturbance="uniform", duration=2.0)
        flown.assert_landed_safely()
        assert (flown.outcome, set(flown.events) - {"shadow"}) == ("completed", set())


@pytest.mark.parametrize("ceiling", [1.0, 2.0])
def test_an_undeclared_kit_is_kept_off_the_ceiling_and_landed_before_the_policy_flies(ceiling):
    bounds, hover = {"min": [-2, -1.5, 0], "max": [2, 1.5, ceiling]}, {"type": "hover", "position": [0, 0, 0.5]}
    flown = fly({"bounds": bounds, "reference": hover}, mass=0.038, faults=("strong_thrust@0",))
    flown.assert_landed_safely()
    assert re.search(r"lifts 1\.[45] times", flown.events["thrust_mismatch"].event)  # 1.7 x 33 g over 38 g
    assert flown.phases == ["takeoff", "land", "off"]


@pytest.mark.parametrize(("mass", "delay"), [(0.028, 0.0), (0.028, 0.06), (0.033, 0.06)])
def test_an_undeclared_kit_on_a_light_drone_is_stopped_as_it_spools_up(mass, delay):
    flown = fly(mass=mass, delay=delay, disturbance="fan", faults=("strong_thrust@0",))
    assert (flown.phases, flown.outcome) == (["takeoff", "off"], "failsafe")
    assert "lifts over 1.3 times" in flown.events["thrust_mismatch"].event
    assert flown.world.stop_height < 0.1


def test_the_spool_up_leaves_no_trace_in_the_firmwares_trim(monkeypatch):
    heights = [record.true_z for record in fly(mass=0.036).records[14:74]]
    monkeypatch.setattr(spool_up, "SPOOL_UP_SECONDS", 0.0)
    assert heights == pytest.approx([record.true_z for record in fly(mass=0.036).records[:60]], abs=0.04)


def test_far_too_little_thrust_is_landed_too():
    assert "lifts 0.7 times" in fly(room("thrust_kit"), mass=0.055).events["thrust_mismatch"].event


_IN_FLIGHT = [name for name, kind in FAULTS.items() if kind.needs in ("", "mocap")]


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("fault", _IN_FLIGHT)
def test_every_fault_leaves_a_brushless_down_and_disarmed(fault, phase):
    faults = (f"{fault}@{moment_in(phase, 'brushless')}",)
    world, plan, settings = prepare(room("brushless"), duration=2.0, faults=faults)
    try:
        outcome = simulate_in(world, plan, Follower(), settings)[-1].outcome
    except RuntimeError:
        outcome = "error"
    assert (outcome == "error") == fault.startswith("tick_")
    assert (world.height, world.firmware.armed) == (pytest.approx(0, abs=0.03), False)
    assert world.stop_height < 0.05 or outcome in ("motors_cut", "fell")


def test_a_brushless_with_a_blocked_motor_does_not_start():
    with pytest.raises(FlightError, match="did not arm"):
        fly(room("brushless"), faults=("motor_blocked@0",))


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize(
    ("fault", "ending"), [("tick_error", FLOWN_ON), ("tick_broken", HANDED_OVER)], ids=["once", "always"]
)
def test_a_bug_in_the_tick_is_raised_once_the_drone_is_down(fault, ending, phase):
    world, plan, settings = prepare(room(), duration=2.0, faults=(f"{fault}@{moment_in(phase)}",))
    sinking = []
    world.after_step = lambda: sinking.append(-world.aircraft.vz)
    with pytest.raises(RuntimeError, match=ending):
        simulate_in(world, plan, Follower(), settings)
    assert (world.stop_height, world.firmware.motors_on, world.firmware.locked) == (0, False, False)
    assert max(sinking) < 1.0
    assert world.truth().clearance > MARGIN


@pytest.mark.parametrize("phase", PHASES)
def test_a_short_occlusion_is_a_hold_and_a_long_one_a_landing(phase, monkeypatch):
    monkeypatch.setattr(lighthouse, "_OCCLUSIONS_PER_SECOND", 0)  # one that came by itself could lengthen these
    moment = moment_in(phase, "brushed", "lighthouse")
    short, long = (
        fly(room(positioning="lighthouse"), duration=2.0, faults=(f"{fault}@{moment}",))
        for fault in ("shadow", "shadow_long")
    )
    short.assert_landed_safely()
    assert (short.outcome, list(short.events)) == ("completed", ["shadow"])
    long.assert_landed_safely()
    assert long.events["shadow_long"].t == pytest.approx(moment + 1.05, abs=0.15)


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("airframe", ["brushed", "brushless"])
def test_under_lighthouse_it_is_brought_down_when_the_reports_stop_and_srlf_claims_nothing(airframe, phase):
    moment = moment_in(phase, airframe, "lighthouse")
    flown = fly(room(airframe, "lighthouse"), duration=2.0, faults=(f"telemetry_lost@{moment}",))
    flown.assert_landed_safely()
    assert (flown.outcome, flown.world.firmware.armed) == ("fell", airframe == "brushed")
    assert flown.events["pose_lost"].t == pytest.approx(moment + 0.52, abs=0.04)
    assert exactly(rerun(flown.records, flown.plan, Follower(), flown.settings)) == exactly(flown.records)


def test_under_lighthouse_it_lands_behind_the_filter_once_the_link_is_back():
    flown = fly(room(positioning="lighthouse"), faults=("radio_outage@6",))
    flown.assert_landed_safely()
    assert (flown.outcome, flown.records[-1].pose_age < 0.1) == ("failsafe", True)


def test_the_operator_can_cut_a_landing_that_the_firmware_flies():
    world, plan, settings = prepare(room(), faults=("tick_broken@7",))
    backend, began = SimulatedBackend(world, settings.plant), world.time
    with pytest.raises(RuntimeError, match=HANDED_OVER):
        run_flight(
            backend,
            plan.room,
            Controller(plan, Follower(), settings),
            lambda record: None,
            lambda: {"operator_cut": ""} if world.flight_time > 8 else backend.injected_alarms(),
        )
    assert (world.stop_height > 0.5, world.time - began < 11) == (True, True)


@pytest.mark.slow
def test_simulated_lighthouse_errs_as_the_real_one_does():
    """Bitcraze's data set: a mean of 1.6 cm, nine in ten within 2.5 cm, and 29 occlusions over 0.25 s in 183 s."""
    world, plan, settings = prepare(room(positioning="lighthouse"), duration=170.0)
    steps = []
    world.after_step = lambda: steps.append((world.stations.in_view, math.hypot(*world.estimate.position_error)))
    assert simulate_in(world, plan, Follower(), settings)[-1].outcome == "completed"
    errors = sorted(error for _, error in steps)
    occlusions = [len(list(run)) / 100 for in_view, run in groupby(in_view for in_view, _ in steps) if not in_view]
    assert 0.012 < sum(errors) / len(errors) < 0.021
    assert 0.018 < errors[len(errors) * 9 // 10] < 0.035
    assert 18 <= sum(seconds > 0.25 for seconds in occlusions) <= 40


@pytest.mark.parametrize("fault", ["no_geometry", "station_moved"])
def test_a_lighthouse_that_is_wrong_on_the_ground_starts_no_motor(fault):
    with pytest.raises(FlightError, match="no motor was started"):
        fly(room(positioning="lighthouse"), faults=(f"{fault}@0",))

"""Link, mocap and signal faults strike a real `srlf fly`, and the emulator's true state says how it ended.

Each flight takes real time, so by default a fault is tried in one phase, and each group of faults covers all three.
Set SRLF_EVERY_PHASE=1 to try every fault in every phase.
"""

import itertools
import os
import signal
import sys
import time

import pytest

from tests.support.lab import Lab, wait_until
from tests.support.lab_flight import Flight, assert_landed, assert_unlocked_for_good, children_of, is_running
from tests.support.lab_relay import Relay

pytestmark = [pytest.mark.realtime, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and ptys")]

PHASES = ("takeoff", "track", "land")


def across_phases(*faults, first="takeoff"):
    if os.environ.get("SRLF_EVERY_PHASE"):
        cases = itertools.product(faults, PHASES)
    else:
        cases = zip(faults, itertools.islice(itertools.cycle(PHASES), PHASES.index(first), None), strict=False)
    return pytest.mark.parametrize(("fault", "phase"), list(cases))


def flight_for(phase, lab, folder, *flags, **options):
    """Long enough that only the fault can end it, unless the fault is to strike its own landing."""
    return Flight(lab, folder, "--duration", "0.5" if phase == "land" else "8", *flags, **options)


def assert_log_ends(flight, outcome, event):
    rows = flight.rows()
    assert (rows[-1]["phase"], rows[-1]["outcome"]) == ("off", outcome)
    assert event in flight.events()
    assert sum(row["phase"] == "track" for row in rows) < 100


def assert_firmware_took_over(lab, struck_at):
    """With no setpoint arriving, all that is left is the firmware's own timeout."""
    wait_until(lambda: lab.states[-1].locked, 5)
    assert lab.powered[-1].t - struck_at == pytest.approx(2.0, abs=0.3)


@across_phases("pose_jump", "pose_lost", "pose_frozen", "pose_unseen", "pose_nan")
def test_it_descends_without_poses_when_they_go_bad(tmp_path, fault, phase):
    with Lab() as lab, flight_for(phase, lab, tmp_path) as flight:
        flight.reach(phase)
        lab.inject(fault)
        assert flight.finish() == 1, flight.output
        assert_landed(lab)
    assert_log_ends(flight, "failsafe", "pose_lost")
    assert lab.crazyflie.complaints == ["flying without poses"]  # so no bad one was forwarded


@across_phases("pose_gap", first="track")
def test_it_carries_on_after_a_short_gap(tmp_path, fault, phase):
    with Lab() as lab, Flight(lab, tmp_path, "--duration", "1.5") as flight:
        flight.reach(phase)
        lab.inject(fault)
        lab.run_for(0.22)
        lab.inject()
        assert flight.finish() == 0, flight.output
        assert_landed(lab)
    assert_log_ends(flight, "completed", "pose_gap")


@across_phases("telemetry_lost")
def test_it_lands_when_the_aircraft_falls_silent(tmp_path, fault, phase):
    with Lab() as lab, flight_for(phase, lab, tmp_path) as flight:
        flight.reach(phase)
        lab.inject(fault)
        assert flight.finish() == 1, flight.output
        assert_landed(lab)
    assert_log_ends(flight, "failsafe", "link_silent")


@across_phases("link_lost", "port_closed", first="track")
def test_it_exits_with_a_whole_log_when_the_link_dies(tmp_path, fault, phase):
    with Lab() as lab, Relay(lab) as relay, flight_for(phase, lab, tmp_path, "--uri", relay.uri) as flight:
        flight.reach(phase)
        relay.refuse() if fault == "port_closed" else lab.inject(fault)
        assert_firmware_took_over(lab, lab.states[-1].t)
        assert flight.finish(seconds=20) == 1, flight.output
    assert flight.rows()[-1]["phase"] == "off"
    assert ("link_error" if fault == "port_closed" else "link_silent") in flight.events()


def send(flight, fault):
    """Each fault is a signal, or something done at the terminal."""
    if fault.startswith("SIG"):
        flight.process.send_signal(getattr(signal, fault))
    elif fault == "closed terminal":
        flight.close_terminal()
    else:
        flight.press({"l key": b"l", "Ctrl-C": b"\x03", "space bar": b" "}[fault])


@across_phases("SIGTERM", "Ctrl-C", "SIGHUP", "l key", "closed terminal", "SIGINT")
def test_the_operator_can_land_it(tmp_path, fault, phase):
    with Lab() as lab, flight_for(phase, lab, tmp_path, terminal=not fault.startswith("SIG")) as flight:
        flight.reach(phase)
        send(flight, fault)
        assert flight.finish() == (0 if phase == "land" else 1), flight.output
        assert_landed(lab)
    assert_log_ends(flight, "completed" if phase == "land" else "aborted", "operator_land")
    assert lab.crazyflie.complaints == []  # poses kept coming: the signal did not end the mocap child


@across_phases("space bar", "SIGINT", first="land")
def test_the_operator_can_cut_the_motors(tmp_path, fault, phase):
    with Lab() as lab, flight_for(phase, lab, tmp_path, terminal=fault == "space bar") as flight:
        flight.reach(phase)
        if fault == "SIGINT":
            send(flight, fault)
            time.sleep(0.25)
        send(flight, fault)
        struck_at = lab.states[-1].t
        assert flight.finish() == 1, flight.output
        assert_unlocked_for_good(lab)
    assert lab.powered[-1].t - struck_at < 0.3
    assert lab.powered[-1].height > 0.05
    assert_log_ends(flight, "motors_cut", "operator_cut")


@across_phases("SIGKILL", first="track")
def test_a_killed_srlf_leaves_a_readable_log_and_no_child(tmp_path, fault, phase):
    with Lab() as lab, flight_for(phase, lab, tmp_path) as flight:
        flight.reach(phase)
        children = children_of(flight.process.pid)
        send(flight, fault)
        struck_at = lab.states[-1].t
        assert_firmware_took_over(lab, struck_at)
    assert float(flight.rows()[-1]["t"]) > struck_at - lab.powered[0].t - 1.0
    assert children or sys.platform != "linux"
    assert not any(is_running(child) for child in children)


def test_a_stalled_terminal_does_not_hold_up_the_flight(tmp_path):
    with Lab() as lab, Flight(lab, tmp_path, "--duration", "2", terminal=True) as flight:
        flight.reach("takeoff")
        flight.stalled = True
        wait_until(lambda: not lab.states[-1].motors)
        flight.stalled = False
        assert flight.finish() == 0, flight.output
        assert_landed(lab)
    assert_log_ends(flight, "completed", "display_lost")
    arrivals = sorted({state.setpoint_time for state in lab.powered})
    assert max(later - earlier for earlier, later in itertools.pairwise(arrivals)) < 0.5  # the firmware's patience

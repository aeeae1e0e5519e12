"""A slow body's ringing, and shadows: winds that are timed against each."""

import math
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from benchmarks import edges
from benchmarks.cases import CASES, aircraft_at
from benchmarks.long_winds import clearance_after
from benchmarks.timed_winds import gusts, reversal_in_shadow
from benchmarks.turbulence import BOUNDS, KNOWN, MARGIN, clearance_of
from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.equations import Motion
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import TICK, Plant
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.ringing import Ripple, Swing, largest_swing
from srlf_cli.safety.windup import WindupCanceller
from srlf_cli.sim.aircraft import STEP, Airframe
from srlf_cli.sim.quadrotor import Quadrotor
from srlf_cli.sim.rig import Rig
from srlf_cli.specs.positioning import Stream

LIMITS, FREQUENCY = Limits(3.3, 3.7, 3.7, turn=2.0), 22.0


def flown(wishes, lift=1.0, gap=math.inf):
    swing, commands = Swing(FREQUENCY), [ZERO]
    for wish in wishes:
        limits, centre = swing.narrow(LIMITS, commands[-1], largest_swing(2.1, lift, gap))
        commands.append(limits.clip(wish, centre))
        swing.add(commands[-1][0] - commands[-2][0], commands[-1][1] - commands[-2][1])
    return commands[1:]


@pytest.mark.parametrize("case", ["brushed", "thrust_kit", "brushless"])
def test_the_ringing_frequency_is_that_of_the_slowest_body(case):
    drone = CASES[case].arena({"bounds": {"min": (-2, -2, 0), "max": (2, 2, 2)}}).drone
    aircraft, pitches = Quadrotor(aircraft_at(drone, (1, 1, 0, 1, 1))[0], ZERO, hovering=True), []
    for step in range(200):
        aircraft.step((0.5 * (step < 5), 0.0, 0.0), 0.0)
        pitches.append(aircraft.pitch)
    peak = np.abs(np.fft.rfft(np.diff(pitches)[10:], 4096)).argmax() * math.tau / (4096 * STEP)
    assert drone.spec.ringing_frequency == pytest.approx(peak, rel=0.07)


def test_one_step_to_full_lean_takes_three_ticks_at_most():
    assert [x for x, _, _ in flown([(3.3, 0.0, 0.0)] * 6)[2:]] == pytest.approx([3.3] * 4)


def test_a_command_in_step_with_the_ringing_is_cut_down_and_a_slow_one_is_not():
    def amplitude(frequency, **keys):
        commands = flown([(2 * math.sin(frequency * TICK * tick), 0.0, 0.0) for tick in range(120)], **keys)
        return np.std([x for x, _, _ in commands[60:]]) * math.sqrt(2)

    assert amplitude(math.tau) == pytest.approx(2, abs=0.01)
    assert amplitude(FREQUENCY, lift=0.0) < amplitude(FREQUENCY, lift=0.0, gap=0.1) < amplitude(FREQUENCY) < 1


@pytest.mark.parametrize("seed", range(5))
def test_narrowed_limits_stay_within_the_usual_ones(seed):
    random = Random(seed)
    wishes = [(random.uniform(-5, 5), random.uniform(-5, 5), 0.0) for _ in range(300)]
    commands = flown(wishes, random.random(), random.random())
    assert max(math.hypot(*command) for command in commands) <= LIMITS.horizontal + 1e-9
    assert max(math.dist(*pair) for pair in pairwise(commands)) <= LIMITS.turn + 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_a_share_of_a_change_is_the_most_that_keeps_the_ringing_within_its_bound(seed):
    random, swing, sizes = Random(seed), Swing(FREQUENCY), []
    for _ in range(200):
        change = np.array([random.uniform(-1, 1), random.uniform(-1, 1), 0.0])
        share = swing.share_within(change[0], change[1], 0.6)
        size = math.hypot(*(swing.now + share * change), *swing.late)
        assert share == 1 or size == pytest.approx(0.6)
        sizes.append(size)
        swing.add(*(share * change[:2]).tolist())
    assert max(sizes) == pytest.approx(0.6)


def test_the_echo_is_the_ripple_now_or_a_quarter_of_a_period_later_and_nothing_of_a_steady_push():
    ripple, phase, echoes = Ripple(FREQUENCY), FREQUENCY * TICK * np.arange(200), []
    for change in np.diff(np.sin(phase)):
        ripple.add(change + 0.3)
        echoes.append((ripple.echo(1, 0), ripple.echo(0, 1)))
    assert echoes[100:] == pytest.approx(np.column_stack([np.sin(phase), np.cos(phase)])[101:], abs=0.01)


def memory_after(commands):
    memory = Predictor(build_envelope(CASES["brushed"].arena(BOUNDS), Plant()).tuning)
    for command in (ZERO, *commands):
        memory.commit(command)
    return memory


def test_lasting_ringing_is_unrest_and_a_slow_sway_or_old_ringing_is_not():
    shaken, swayed = ([(math.sin(pace * TICK * tick), 0.0, 0.0) for tick in range(60)] for pace in (FREQUENCY, math.pi))
    assert memory_after(shaken).unrest > 2
    assert memory_after(swayed).unrest == 0
    assert memory_after(shaken + [ZERO] * 80).unrest < 0.01


@pytest.mark.parametrize("case", ["brushed", "calibrated", "noisy_stream"])
def test_unrest_softens_the_lean_from_a_wall_but_not_the_climb_from_a_floor(case):
    envelope = build_envelope(CASES[case].arena(BOUNDS), CASES[case].plant)

    def bounds(unrest):
        memory = Predictor(envelope.tuning)
        memory.unrest = unrest
        motion = Motion(envelope.standoff, envelope.keep, (1.0, 1.0, 1.0), ZERO, memory, 0.0)
        return [motion.surface(envelope.keep + 0.05, *normal, 0.0).row[3] for normal in ((1.0, 0, 0), (0, 0, 1.0))]

    (lean, climb), (softer, same) = bounds(0.0), bounds(2.0)
    assert 0.9 * lean < softer < 0
    assert same == pytest.approx(climb)


@pytest.mark.parametrize(("climb", "strain", "is_trimmed"), [(0.2, 0.0, True), (0.2, 1.0, False), (-0.2, 1.0, True)])
def test_a_climb_that_the_motors_cannot_give_does_not_shift_the_trim(climb, strain, is_trimmed):
    canceller = WindupCanceller(Plant())
    for _ in range(20):
        canceller.correct((0.0, 0.0, climb), ZERO, 0.0, strain=strain)
    assert (canceller.trim * climb > 0) == is_trimmed


def test_a_setpoint_that_just_misses_the_velocity_loop_is_flown_half_a_step_later_than_the_average_one():
    def climb(waits):
        rig = Rig(Room(CASES["brushed"].arena(BOUNDS)), Plant(stream=Stream(0.0)), Airframe(), 0.03, (0.0, 0.0, 5.0))
        rig.aircraft.misses_setpoints = waits
        rig.tick((0.0, 0.0, 2.0))
        return np.cbrt([z - 5 for _, _, z in rig.path])  # behind lagging motors, height grows with the time cubed

    usual, late = climb(False), climb(True)
    assert (usual[4] - late[4]) / (usual[4] - usual[3]) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("attempt", KNOWN, ids=lambda attempt: attempt["case"])
def test_the_worst_known_turbulence_leaves_the_margin(attempt):
    assert clearance_of(attempt) >= MARGIN


@pytest.mark.parametrize("attempt", edges.KNOWN, ids=lambda attempt: attempt["case"])
def test_the_worst_known_wind_at_an_edge_leaves_the_margin(attempt):
    assert edges.clearance_of(attempt) >= MARGIN


@pytest.mark.parametrize(
    "trial",
    [
        ("brushed", "slot", (1, 1, 0, 1, 1), 0.0, 3.5, 37),
        ("brushed", "slot", (1, 1, 0, 1, 1), math.pi / 4, 2.76, 66),
        ("brushed", "slot", (1, 1, 1, 1, 1), math.pi / 4, 2.57, 32),
        ("brushed", "corner", (1, 1, 0, 1, 1), 0.0, 4.5, 37),
        ("calibrated", "corner", (1, 1, 1, 1, 1), 0.0, 7, 55),
        ("lighthouse", "corner", (1, 1, 0.8, 1, 1), 0.0, 4.44, 47),
        ("bunched_stream", "slot", (1, 1, 1, 1, 1), 0.0, 2.85, 59),
        ("bunched_stream", "slot", (1, 1, 1, 1, 1), math.pi / 4, 2.91, 46),
        ("lighthouse", "slot", (1, 1, 1, 1, 1), math.pi / 4, 5.6, 52),
        ("lighthouse", "wall", (1, 1, 1, 1, 1), 0.0, 2.72, 32),
    ],
)
def test_gusts_in_step_with_a_slow_body_do_not_drop_it(trial):
    assert gusts(*trial) >= 0.03


@pytest.mark.parametrize("place", ["wall", "corner", "slot"])
@pytest.mark.parametrize("seconds", [0.3, 0.4, 0.6, 0.84])
def test_a_wind_that_reverses_just_before_a_shadow_leaves_the_margin(place, seconds):
    assert reversal_in_shadow(place, seconds, lead_ticks=2, run_up=1.5 * (place != "slot")) >= 0.03


@pytest.mark.parametrize(("index", "wind"), [(0, -0.5), (2, 0.5), (5, -0.5), (7, 0.5)])
def test_minutes_of_a_mild_wind_store_up_nothing_for_the_gusts_that_follow(index, wind):
    assert clearance_after(KNOWN[index], 150, (wind, wind, 0.0)) >= MARGIN


def test_under_lighthouse_the_floor_is_kept_when_gusts_follow_a_long_updraught():
    assert clearance_after(KNOWN[25], 150, (-1.0, 1.0, 1.0), press=1.0) >= MARGIN

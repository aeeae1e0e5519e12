from random import Random

import pytest

from benchmarks.cases import Case, aircraft_at
from benchmarks.hostile import POLICIES, Reversing, hostile_policy
from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO
from srlf_cli.safety.band import covered_band
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.aircraft import Airframe
from srlf_cli.sim.disturbances import build_disturbance
from srlf_cli.sim.rig import STEPS_PER_TICK, Rig
from srlf_cli.sim.simulate import simulate_in
from srlf_cli.specs.airframes import AIRFRAMES
from tests.support.flights import OPEN_ROOM, Flown, Follower, fly, prepare

CALIBRATED = {"calibrated": True, "response": 0.9, "delay": 0.03}
BRISK_LAP = {"type": "circle", "center": [0, 0, 1], "radius": 0.5, "period": 3.5}


def rig_for(arena, airframe, delay):
    return Rig(Room(arena), Plant(mass=arena.drone.mass), airframe, delay, (0.0, 0.0, 1.0))


def shaken(response=0.9, delay=0.03):
    arena = Case(calibrated=True).arena(OPEN_ROOM)
    rig, policy = rig_for(arena, Airframe(response=response), delay), hostile_policy("bang-bang", arena, 0)
    for _ in range(300):
        rig.tick((*policy.act(None)[:2], 0.0))
    return rig.filter


@pytest.mark.parametrize(
    ("truth", "cause"), [({"response": 0.6}, "response"), ({"response": 1.3}, "response"), ({"delay": 0.1}, "delay")]
)
def test_it_names_what_is_not_as_calibrated(truth, cause):
    assert shaken(**truth).out_of_band.startswith(f"its {cause} seems to be")


def test_the_filter_then_covers_the_whole_type_until_it_is_reset():
    safety_filter = shaken(response=0.6)
    assert safety_filter.envelope.band == covered_band(Case().arena(OPEN_ROOM).drone)
    safety_filter.reset()
    assert not safety_filter.out_of_band
    assert safety_filter.envelope.band.response == pytest.approx((0.85, 0.95))


@pytest.mark.parametrize(("declared", "mass"), [(0.029, 0.035), (0.035, 0.028)])
def test_a_flight_warns_of_a_wrong_mass_and_goes_on(declared, mass):
    room = OPEN_ROOM | {"drone": CALIBRATED | {"mass": declared}}
    world, plan, settings = prepare(room, mass=mass, response=0.9, plant=Plant(mass=declared))
    world.aircraft.airframe.thrust_base = AIRFRAMES["brushed"].hover_command(declared)
    flown = Flown(simulate_in(world, plan, Follower(), settings), world, plan, settings)
    grams = float(flown.events["out_of_band"].event.partition("its mass seems to be ")[2].split()[0])
    assert grams == pytest.approx(1000 * mass, abs=1.5)
    assert flown.outcome == "completed"
    flown.assert_landed_safely()


def test_a_lap_shows_a_weak_response_and_clears_a_true_one():
    room = OPEN_ROOM | {"drone": CALIBRATED, "reference": BRISK_LAP}
    assert "response" in fly(room, response=0.6, duration=8.0).events["out_of_band"].event
    assert "out_of_band" not in fly(room, response=0.85, duration=8.0).events


@pytest.mark.parametrize("airframe", AIRFRAMES)
@pytest.mark.parametrize("air", ["none", "uniform", "fan", "reversing", "updraught", "downdraught"])
def test_an_aircraft_at_the_edge_of_its_band_is_believed_in_any_covered_wind(airframe, air):
    arena, random = Case(airframe, calibrated=True).arena(OPEN_ROOM), Random(f"{airframe} {air}")
    rig = rig_for(arena, *aircraft_at(arena.drone, [random.choice([0, 1]) for _ in range(5)]))
    policy = hostile_policy(random.choice(list(POLICIES)), arena, 0)
    others = {"reversing": Reversing(1.0, 0), "updraught": lambda _: (0, 0, 1), "downdraught": lambda _: (0, 0, -1)}
    wind = others.get(air) or build_disturbance(air, 1.0, random)
    for _ in range(300):
        position, velocity = rig.seen
        pushes = [wind(ZERO) for _ in range(STEPS_PER_TICK)]
        rig.tick(policy.act([*position, *velocity, *[0.0] * 8])[:3], wind=pushes[0])
    assert rig.filter.out_of_band == ""

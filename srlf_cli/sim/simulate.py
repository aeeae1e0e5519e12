"""One whole simulated flight."""

from pathlib import Path

from srlf_cli.flight.loop import run_flight
from srlf_cli.flight.record import Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.flight.tick import Controller
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy
from srlf_cli.sim.backend import FaultyPolicy, SimulatedBackend
from srlf_cli.sim.faults import parse_fault
from srlf_cli.sim.sensors.delivery import Delivery, delivery_of
from srlf_cli.sim.sensors.recorded_stream import recording_for
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.sim.world import World, declared_airframe


def build_world(
    plan: FlightPlan,
    settings: FlightSettings,
    airframe: VehicleParameters | None = None,
    delay: float | None = None,
    delivery: Delivery | None = None,
) -> World:
    """The true aircraft is the arena's `drone` unless `airframe` or `delay` says otherwise.

    Its poses come as `delivery` says, or else as in the recording `settings.poses`, or else as `plant.stream` has it.
    """
    arena, drone = plan.room.arena, plan.room.arena.drone
    if delivery is None:
        delivery = (
            recording_for(arena, Path(poses)) if (poses := settings.poses) else delivery_of(settings.plant.stream)
        )
    return World(
        plan.room,
        plan.start_place(),
        airframe or declared_airframe(drone, settings.plant),
        delay=drone.delay if delay is None else delay,
        model=settings.plant.model,
        disturbance=settings.disturbance,
        faults=[parse_fault(text) for text in settings.faults],
        seed=settings.seed,
        delivery=delivery,
        stamps=arena.mocap is not None and arena.mocap.client == "builtin",
    )


def simulate(
    plan: FlightPlan,
    policy: Policy,
    settings: FlightSettings,
    airframe: VehicleParameters | None = None,
    delay: float | None = None,
) -> list[Record]:
    """Take off, track and land, unpaced. The same arguments give the same flight, `compute_ms` aside.

    An `airframe` whose `thrust_base` is `hover_command(settings.plant.mass)` has a wrongly declared mass.
    """
    return simulate_in(build_world(plan, settings, airframe, delay), plan, policy, settings)


def simulate_in(world: World, plan: FlightPlan, policy: Policy, settings: FlightSettings) -> list[Record]:
    """As `simulate`, for a caller who wants to look at the world afterwards."""
    backend = SimulatedBackend(world, settings.plant)
    controller = Controller(plan, FaultyPolicy(policy, world) if settings.faults else policy, settings)
    records: list[Record] = []
    run_flight(backend, plan.room, controller, records.append, backend.injected_alarms)
    return records

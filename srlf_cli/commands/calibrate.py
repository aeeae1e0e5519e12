"""`srlf calibrate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from srlf_cli.commands.exits import BAD_ANSWER
from srlf_cli.commands.flying import options
from srlf_cli.commands.flying.options import SIMULATION
from srlf_cli.files.errors import InputError


def calibrate(
    arena: options.ArenaName = None,
    sim: options.Sim = False,
    fast: options.Fast = False,
    mass: Annotated[
        float | None,
        typer.Option(
            metavar="KG",
            min=0.02,
            max=0.06,
            help="The simulated aircraft's mass in kg. Default: the arena's.",
            rich_help_panel=SIMULATION,
        ),
    ] = None,
    response: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            min=0.1,
            max=1.5,
            help="The share of a commanded tilt that it delivers.",
            rich_help_panel=SIMULATION,
        ),
    ] = None,
    delay: Annotated[
        float | None,
        typer.Option(
            metavar="S", min=0, max=0.5, help="Its delay from pose to setpoint, in s.", rich_help_panel=SIMULATION
        ),
    ] = None,
    disturbance: options.Disturbance = "none",
    seed: options.Seed = 0,
    uri: options.Uri = None,
    mocap_host: options.MocapHost = None,
    yes: options.Yes = False,
    log: options.Log = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Measure the aircraft's mass, response, delay and resonance, and the air, and print their arena keys.

    It takes a short filtered flight. With those keys the filter can fly closer and faster. Measure the aircraft in
    still air. If you fly with a fan, run it again with the fan on for safety.disturbance.

    Example: srlf calibrate --arena lab.yaml --sim --fast --response 0.8
    """
    truths = {"--mass": mass, "--response": response, "--delay": delay}
    simulation_only = {"--fast": fast, "--disturbance": disturbance != "none"} | {
        flag: value is not None for flag, value in truths.items()
    }
    options.check_flags(sim, simulation_only, {"--uri": uri is not None, "--mocap-host": mocap_host is not None})
    for flag, value in truths.items():
        if value is not None and math.isnan(value):
            raise InputError(f"{flag} nan: give a number.")
    arena = options.arena_name(arena, sim)

    from dataclasses import replace

    from srlf_cli.arena.load import load_arena
    from srlf_cli.arena.room import Room
    from srlf_cli.checks.calibration.fit import fit_aircraft
    from srlf_cli.checks.calibration.manoeuvre import (
        ON_BOARD_SECONDS,
        SECONDS,
        IdentificationManoeuvre,
        calibration_arena,
    )
    from srlf_cli.commands.flying.ready import real_flight, simulated_flight
    from srlf_cli.commands.flying.session import fly_recorded
    from srlf_cli.commands.flying.terminal import Terminal
    from srlf_cli.commands.flying.verdict import calibration_dict, calibration_problems, calibration_text
    from srlf_cli.files.lookup import find_file
    from srlf_cli.flight.record import Record
    from srlf_cli.flight.settings import FlightSettings
    from srlf_cli.hardware.addresses import with_addresses
    from srlf_cli.records.log_writer import LogWriter, check_log_path
    from srlf_cli.records.meta import describe_flight
    from srlf_cli.safety.plant import Plant
    from srlf_cli.sim.vehicle.parameters import VehicleParameters
    from srlf_cli.views.summary import summary_view

    check_log_path(log, force)
    arena_path, terminal = find_file(arena, "arenas"), Terminal(json)
    room = Room(calibration_arena(with_addresses(load_arena(arena_path), uri, mocap_host)))
    terminal.say(f"Arena   {arena_path}")
    drone, max_speed = room.arena.drone, room.arena.safety.max_speed
    seconds = ON_BOARD_SECONDS if room.arena.source.on_board else SECONDS
    settings = FlightSettings(
        Plant(mass=drone.mass).on(room.arena), duration=seconds, sim=sim, disturbance=disturbance, seed=seed
    )
    airframe = VehicleParameters(
        mass or drone.mass, response or drone.response, drone.spec.hover_command(drone.mass), spec=drone.spec
    )
    manoeuvre = IdentificationManoeuvre(settings.plant, max_speed)
    records: list[Record] = []
    thrusts: list[float] = []
    with (
        simulated_flight(room, manoeuvre, settings, terminal, not fast, airframe, delay)
        if sim
        else real_flight(room, manoeuvre, settings, terminal, confirmed=yes)
    ) as ready:

        def sample(record: Record) -> None:
            records.append(record)
            thrusts.append(ready.thrust())

        # Afresh: the rehearsal has used `manoeuvre`, and the aircraft's own gains are known only now.
        flight = replace(ready, policy=IdentificationManoeuvre(ready.settings.plant, max_speed), on_record=sample)
        meta = describe_flight(
            flight.plan.room.arena, arena_path, Path("built-in calibration"), "", flight.settings.as_dict()
        )
        writer = LogWriter(log, meta, force)
        flown = fly_recorded(flight, writer, terminal, f"calibration  {'simulated' if sim else 'REAL FLIGHT'}")
    about_flight = {"flight": flown.summary.as_dict(), "log": str(writer.path)}
    if not flown.ok:
        terminal.result(summary_view(flown.summary), {"ok": False} | about_flight)
        terminal.say("The flight did not go as planned, so nothing was measured.", "bold red")
        raise typer.Exit(BAD_ANSWER)
    calibration = fit_aircraft(
        records, thrusts, flight.settings.plant.gains, drone.spec, room.arena.source.on(flight.settings.plant.stream)
    )
    needed = flown.summary.disturbance_needed
    terminal.result(calibration_text(calibration, needed), calibration_dict(calibration, needed) | about_flight)
    if calibration_problems(calibration):
        raise typer.Exit(BAD_ANSWER)

"""`srlf emulate`."""

import math
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer


def emulate(
    arena: Annotated[
        str, typer.Option(metavar="FILE", help="The room. It sets the airframe and the positioning.")
    ] = "lab.yaml",
    port: Annotated[
        int, typer.Option(metavar="PORT", min=0, max=65535, help="The Crazyflie's UDP port; 0 takes a free one.")
    ] = 19850,
    mocap_port: Annotated[
        int | None,
        typer.Option(
            metavar="PORT", min=0, max=65535, help="Default: 3883 for VRPN, 1510 for NatNet; 0 takes a free one."
        ),
    ] = None,
    protocol: Annotated[
        Literal["12", "8"], typer.Option(help="The CRTP version: 12 is firmware 2026.08, and 8 is 2024.10.")
    ] = "12",
    disturbance: Annotated[
        Literal["none", "uniform", "fan", "worst"], typer.Option(help="As in `fly --sim`.")
    ] = "none",
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME@SECONDS", help="Inject a fault, timed from take-off. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the noise and the disturbance.")] = 0,
    mass: Annotated[
        float | None, typer.Option(metavar="KG", min=0.02, max=0.06, help="Its true mass, if not drone.mass.")
    ] = None,
    response: Annotated[
        float | None, typer.Option(metavar="SHARE", min=0.1, max=1.5, help="Its true response, if not drone.response.")
    ] = None,
    delay: Annotated[
        float | None, typer.Option(metavar="S", min=0, max=0.5, help="The true delay, if not drone.delay.")
    ] = None,
    yaw_deg: Annotated[
        float, typer.Option(metavar="DEG", min=-180, max=180, help="The heading at which the drone stands.")
    ] = 30,
    body_yaw_deg: Annotated[
        float,
        typer.Option(metavar="DEG", min=-180, max=180, help="Define the rigid body askew by this angle."),
    ] = 0,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the true state at 100 Hz to this new CSV file.")
    ] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", min=0, help="Stop after this many seconds.")] = None,
    poses: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take mocap's timing and glitches from this recording.")
    ] = None,
    deck: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Fit a deck: flow, lighthouse, loco or zranger.")
    ] = None,
    natnet: Annotated[
        Literal["3.0", "4.2"], typer.Option(help="The NatNet version to serve. motioncapture crashes on 4.2.")
    ] = "3.0",
) -> None:
    """Stand in for a Crazyflie and its positioning on 127.0.0.1, to rehearse the hardware path.

    It prints the `srlf fly` command that reaches it; run that in a second terminal.

    Example: srlf emulate --arena lab.yaml --fault pose_lost@8
    """
    from srlf_cli.arena.load import load_arena
    from srlf_cli.files.errors import InputError
    from srlf_cli.files.lookup import find_file
    from srlf_cli.files.messages import printable
    from srlf_cli.sim.emulator.crazyflie import RELEASES
    from srlf_cli.sim.emulator.narrator import Narrator, open_trace
    from srlf_cli.sim.emulator.server import Emulator, Options, TrueState
    from srlf_cli.sim.emulator.tables import DECKS
    from srlf_cli.sim.faults import check_faults_apply, parse_fault
    from srlf_cli.sim.sensors.recorded_stream import recording_for

    path = find_file(arena, "arenas")
    lab = load_arena(path)
    if unknown := set(deck or ()) - set(DECKS):
        raise InputError(f"--deck {min(unknown)}: no such deck. Choose from {', '.join(DECKS)}.")
    options = Options(
        port=port,
        mocap_port=mocap_port,
        protocol=int(protocol),
        disturbance=disturbance,
        faults=tuple(parse_fault(text, emulated=True) for text in fault or ()),
        seed=seed,
        mass=mass,
        response=response,
        delay=delay,
        yaw=math.radians(yaw_deg),
        body_yaw=math.radians(body_yaw_deg),
        delivery=None if poses is None else recording_for(lab, poses),
        decks=tuple(deck or ()),
        natnet=natnet,
    )
    check_faults_apply(options.faults, lab)
    signals: list[int] = []
    with Emulator(lab, options) as emulator, open_trace(trace) as add_to_trace:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, _: signals.append(received))
        addresses = ["--arena", arena, "--uri", emulator.uri]
        addresses += ["--mocap-host", emulator.mocap_host] if emulator.mocap_host else []
        typer.echo(printable(f"Emulating firmware {RELEASES[options.protocol].name} in {path}."))
        typer.echo("Ctrl-C ends it. Fly it from another terminal, in this folder:\n")
        typer.echo(printable(f"  {_command_line(['srlf', 'fly', '--policy', 'sppof.onnx', *addresses])}") + "\n")
        narrator = Narrator(emulator, typer.echo)

        def observe(state: TrueState) -> None:
            add_to_trace(state)
            narrator.observe(state)

        emulator.run(observe, lambda: bool(signals) or (duration is not None and emulator.world.time >= duration))


def _command_line(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)

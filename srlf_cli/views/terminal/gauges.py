"""The dashboard's readings, each a few lines made from the latest record."""

import math
from bisect import insort
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from srlf_cli.arena.room import Room
from srlf_cli.flight.record import Phase, Record
from srlf_cli.geometry.vectors import subtract
from srlf_cli.records.results import LoggedEvent
from srlf_cli.records.summary import FALLBACKS
from srlf_cli.safety.interface import Status
from srlf_cli.specs.control import MAX_ACCELERATION, TICK
from srlf_cli.views.summary import number
from srlf_cli.views.terminal.lines import Line, bar, fixed, piece, sparkline

_FULL_BAR = 1.0  # m of clearance
_CLOSE = 0.1  # m beyond the margin within which a bar turns yellow
_RECENT_TICKS = 100  # the loop's timing is the worst of this many, so that one slow tick stays readable

# A reading turns yellow at the first level and red at the second. They colour the screen and trigger nothing.
_VBAT_LEVELS = (3.3, 3.0)  # V, under load
_TUBE_LEVELS = (75.0, 100.0)  # %
_LINK_LEVELS = (250.0, 500.0)  # ms
_POSE_LEVELS = (50.0, 100.0)  # ms
_COMPUTE_LEVELS = (500 * TICK, 1000 * TICK)  # ms
_INTERVAL_LEVELS = (1200 * TICK, 2000 * TICK)  # ms


class Sample(NamedTuple):
    error: float  # NaN outside tracking
    clearance: float
    compute_ms: float
    interval_ms: float


def nearest_surfaces(room: Room, record: Record, count: int) -> list[tuple[float, str]]:
    """The `count` least clearances and their surfaces' names, nearest first. The floor counts while tracking."""
    position = (record.x, record.y, record.z)
    if count < 1 or not all(abs(coordinate) < 1e6 for coordinate in position):
        return []
    walls = room.walls if record.phase == Phase.TRACK else room.walls_without_floor
    found = [(wall.sign * (position[wall.axis] - wall.level), wall.name) for wall in walls]
    for moving in record.movers:
        name, _, shape = room.solids[moving.obstacle]
        found.append((shape.signed_distance(*subtract(position, moving.center))[0] - moving.growth, name))
    found.sort()
    surface = room.surface_under(position) if record.phase in (Phase.TAKEOFF, Phase.LAND, Phase.OFF) else None
    support = surface.support if surface and surface.name != record.nearest else None  # the flight took it for floor
    listed: dict[int, float] = {}
    for bound, index in room.near.outwards(*position):
        if len(found) >= count and bound >= found[count - 1][0]:
            break
        if index == support:
            continue
        name, center, shape = room.static[index]
        distance, owner = shape.signed_distance(*subtract(position, center))[0], room.owners[index]
        if owner in listed:  # another bar of the same gate
            found.remove((listed[owner], name))
        listed[owner] = min(distance, listed.get(owner, math.inf))
        insort(found, (listed[owner], name))
    return [(distance - room.arena.drone.radius, name) for distance, name in found[:count]]


def clearance_lines(room: Room | None, record: Record, width: int, count: int) -> list[Line]:
    """Without the room there is only the one surface that the record names."""
    margin, name_width = room.arena.safety.margin if room else 0.0, min(max(width // 3, 8), 16)
    logged = [(record.clearance, record.nearest)] if math.isfinite(record.clearance) else []
    lines = []
    for clearance, name in nearest_surfaces(room, record, count) if room else logged:
        colour = "red" if clearance < margin else "yellow" if clearance < margin + _CLOSE else "green"
        gauge = bar(clearance / _FULL_BAR, max(width - name_width - 11, 1), colour)
        lines.append([piece(f" {fixed(name, name_width)} "), *gauge, piece(f"{clearance:6.2f} m", colour)])
    barrier = piece(number(record.barrier, ".3f"), "bold red" if record.barrier < 0 else "bold")
    tube = _reading("tube", 100 * record.tube_use, "3.0f", "%", _TUBE_LEVELS)
    return [*lines, [piece(f" {fixed('barrier', name_width)} ", "dim"), barrier, *tube]]


def command_lines(record: Record, width: int, roomy: bool) -> list[Line]:
    policy = (record.policy_ax, record.policy_ay, record.policy_az)
    filtered = (record.ax, record.ay, record.az)
    lines = [
        [piece(f" {'':8}{'x':>6}{'y':>6}{'z':>6}", "dim")],
        _vector("policy", policy, "m/s²", "", width),
        _vector("filtered", filtered, "m/s²", _status_style(record.filter), width),
    ]
    if roomy:
        lines.append(_vector("setpoint", (record.cmd_vx, record.cmd_vy, record.cmd_vz), "m/s"))
        lines.append(_vector("velocity", (record.vx, record.vy, record.vz), "m/s"))
    return lines


def filter_status(record: Record) -> Line:
    return [piece(f" filter: {record.filter} ", _status_style(record.filter))] if record.filter else []


def tracking_lines(record: Record, history: Sequence[Sample], width: int, roomy: bool) -> list[Line]:
    errors = [sample.error for sample in history]
    lines = [_vector("position", (record.x, record.y, record.z), "m"), _trend("error", errors, 0.1, width)]
    if roomy:
        lines.insert(1, _vector("ref", (record.ref_x, record.ref_y, record.ref_z), "m"))
        lines.append(_trend("gap", [sample.clearance for sample in history], 0.5, width))
    return lines


def health_lines(record: Record, history: Sequence[Sample], one_line: bool) -> list[Line]:
    recent = history[-_RECENT_TICKS:]
    aircraft = [
        *_reading("battery", record.vbat, ".2f", "V", _VBAT_LEVELS),
        *_reading("link", 1000 * record.link_age, "3.0f", "ms", _LINK_LEVELS),
        *_reading("pose", 1000 * record.pose_age, "3.0f", "ms", _POSE_LEVELS),
    ]
    loop = [
        *_reading("compute", _largest(sample.compute_ms for sample in recent), ".1f", "ms", _COMPUTE_LEVELS),
        *_reading("period", _largest(sample.interval_ms for sample in recent), ".0f", "ms", _INTERVAL_LEVELS),
    ]
    return [aircraft + loop] if one_line else [aircraft, loop]


def event_lines(events: Sequence[LoggedEvent], count: int, known: bool = True) -> list[Line]:
    lines = [
        [piece(f"{t:7.2f} s ", "dim"), piece(f" {name} ", "bold yellow"), piece(f" {message}")]
        for t, name, message in events[-count:]
    ]
    return lines or [[piece(" none" if known else " not logged", "dim")]]


def _status_style(status: str) -> str:
    return "bold red" if status in FALLBACKS else "bold yellow" if status == Status.ACTIVE else "green"


def _vector(label: str, values: Sequence[float], unit: str, style: str = "", width: int = 0) -> Line:
    """With `width` to spare, a bar shows an acceleration's size against the limit."""
    numbers = "".join(number(value, "+.2f").rjust(6) for value in values)
    line = [piece(f" {label:8}", "dim"), piece(numbers, style), piece(f" {unit:5}", "dim")]
    return line + bar(math.hypot(*values) / MAX_ACCELERATION, width - 34, style) if width >= 40 else line


def _trend(label: str, values: Sequence[float], least_top: float, width: int) -> Line:
    shown = values[:: -max(len(values) // max(width - 19, 1), 1)][: max(width - 19, 1)][::-1]
    graph = sparkline(shown, max(least_top, _largest(shown)))
    return [piece(f" {label:8}", "dim"), piece(f"{number(values[-1], '.3f', 'm'):>8} ", "bold"), piece(graph, "cyan")]


def _reading(label: str, value: float, pattern: str, unit: str, levels: tuple[float, float]) -> Line:
    beyond = (value - levels[0]) / (levels[1] - levels[0])
    style = "bold red" if beyond >= 1 else "bold yellow" if beyond >= 0 else "green"
    return [piece(f" {label} ", "dim"), piece(f"{number(value, pattern, unit)} ", style)]


def _largest(values: Iterable[float]) -> float:
    return max(filter(math.isfinite, values), default=math.nan)

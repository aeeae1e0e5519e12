"""Logs for tests: made up where a test needs exact values, and simulated where it needs a real flight."""

import base64
import json
import math
from pathlib import Path

import numpy as np

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.files.lookup import find_file
from srlf_cli.flight.record import Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.records.cells import NUMBER_COLUMNS
from srlf_cli.records.log_writer import LogWriter
from srlf_cli.records.meta import describe_flight
from srlf_cli.sim.simulate import simulate

_AT_REST = Record(
    **{name: 0.0 for name in NUMBER_COLUMNS if name not in Record._field_defaults},
    phase="track",
    nearest="east",
    filter="pass",
    event="",
)._replace(z=1.0, ref_z=1.0, clearance=0.5, barrier=0.4)


def record(t=0.0, **fields):
    return _AT_REST._replace(t=t, **fields)


def circling(ticks):
    """A whole flight round a circle of 0.6 m, 2 cm above its reference."""
    records = []
    for tick in range(ticks):
        x, y = 0.6 * math.cos(tick / 50), 0.6 * math.sin(tick / 50)
        health = {"compute_ms": 0.4, "interval_ms": 50.0, "pose_age": 0.01, "link_age": 0.02, "vbat": 3.9}
        records.append(record(tick / 20, x=x, y=y, z=1.02, ref_x=x, ref_y=y, clearance=0.9 - x, **health))
    records[-1] = records[-1]._replace(phase="off", outcome="completed")
    return records


def meta(arena=None, **settings):
    return describe_flight(arena or load_arena("lab.yaml"), Path("lab.yaml"), Path("mine.onnx"), "0" * 64, settings)


def write_log(path, records, arena=None, **settings):
    return save(path, meta(arena, **settings), records)


def report_figures(page):
    """The Plotly figures in a report, with their arrays decoded."""

    def decoded(entry):
        return np.frombuffer(base64.b64decode(entry["bdata"]), entry["dtype"]) if "bdata" in entry else entry

    return json.JSONDecoder(object_hook=decoded).raw_decode(page.partition("const figures = ")[2])[0]


def simulated(arena="lab.yaml", **options):
    """A real simulated flight: its metadata and its records."""
    arena_path, policy, settings = find_file(arena, "arenas"), load_policy("sppof.onnx"), FlightSettings(**options)
    room = Room(load_arena(arena_path))
    records = simulate(FlightPlan(room, settings.plant, settings.uses_detour), policy, settings)
    return describe_flight(room.arena, arena_path, policy.path, policy.sha256, settings.as_dict()), records


def save(path, metadata, records):
    with LogWriter(path, metadata) as writer:
        for each in records:
            writer.write(each)
    return path

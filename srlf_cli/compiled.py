"""Importing the busiest modules from their compiled form, which hatch_build.py makes from the same source.

Both forms give the same numbers, bit for bit. The source is used where nothing was compiled, where it has been edited
since, and when SRLF_PLAIN_PYTHON is set.
"""

import os
import sys
import zlib
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

MODULES = (
    "srlf_cli.arena.neighbours",
    "srlf_cli.arena.shapes",
    "srlf_cli.flight.attitude",
    "srlf_cli.flight.capture",
    "srlf_cli.flight.continuity",
    "srlf_cli.flight.navigation",
    "srlf_cli.flight.pose_feed",
    "srlf_cli.safety.algebra",
    "srlf_cli.safety.barrier",
    "srlf_cli.safety.law",
    "srlf_cli.safety.nominal",
    "srlf_cli.safety.planes",
    "srlf_cli.safety.tube",
    "srlf_cli.sim.cameras",
    "srlf_cli.sim.firmware",
    "srlf_cli.sim.kalman",
    "srlf_cli.sim.quadrotor",
    "srlf_cli.sim.rotors",
)
LIBRARY = "srlf_cli._compiled.library"
FOLDER = Path(__file__).parent / "_compiled"
STAMP = FOLDER / "stamp"


def fingerprint() -> str:
    """Of the whole package: compiled code has the constants and the field orders of what it imports built in."""
    checksum = zlib.crc32(EXTENSION_SUFFIXES[0].encode())
    for path in sorted(FOLDER.parent.rglob("*.py")):
        checksum = zlib.crc32(path.read_bytes(), checksum)
    return f"{checksum:08x}"


def is_current() -> bool:
    try:
        return STAMP.read_text(encoding="ascii") == fingerprint()
    except (OSError, ValueError):
        return False


def path_of(module: str) -> Path:
    return FOLDER / (module.rpartition(".")[2] + EXTENSION_SUFFIXES[0])


class _Finder:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return spec_from_file_location(name, path_of(name)) if name in MODULES else None


def prefer_compiled() -> bool:
    """Whether the compiled forms will be imported from now on."""
    if os.environ.get("SRLF_PLAIN_PYTHON") or not is_current():
        return False
    try:
        import_module(f"{LIBRARY}__mypyc")
    except ImportError:  # built on another system
        return False
    sys.meta_path.insert(0, _Finder())
    return True

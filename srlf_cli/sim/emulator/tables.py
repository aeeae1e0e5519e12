"""The firmware's two tables of contents, for the log variables and parameters that the emulator serves.

Names and types are those of release 2026.08. Layouts are little-endian.
"""

import struct
import zlib
from collections.abc import Mapping, Sequence

from srlf_cli.sim.vehicle.kalman import STOCK_PARAMETERS
from srlf_cli.specs.airframes import BRUSHED
from srlf_cli.specs.positioning import STOCK_ESTIMATOR

_ITEM, _INFO = 2, 3

# Name: struct code.
LOG_VARIABLES = {
    **dict.fromkeys(("acc.x", "acc.y", "acc.z", "kalman.varX", "kalman.varY", "kalman.varZ", "pm.vbat"), "f"),
    **{f"stateEstimate.{name}": "f" for name in ("x", "y", "z", "vx", "vy", "vz", "yaw")},
    **{f"stateEstimateZ.{name}": "h" for name in ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")},
    "stateEstimateZ.quat": "I",
    **{f"lighthouse.bs{name}": "H" for name in ("Receive", "Active", "GeoVal", "CalVal", "CalUd")},
    "lighthouse.status": "B",
    "stabilizer.thrust": "f",
    "supervisor.info": "H",
}
LOG_TYPES = {1: "B", 2: "H", 3: "I", 4: "b", 5: "h", 6: "i", 7: "f", 8: "e"}

# The parameters that each position deck sets, and those with which release 2026.08 can mute one.
DECKS = {
    "lighthouse": ("deck.bcLighthouse4",),
    "loco": ("deck.bcLoco", "deck.bcDWM1000"),
    "flow": ("deck.bcFlow2", "deck.bcZRanger2"),
    "zranger": ("deck.bcZRanger2",),
}
DECK_SWITCHES = {"lighthouse": "lighthouse.fwdToEstimator", "loco": "loco.fwdToEstimator"}

# Name: struct code and value at boot.
PARAMETERS: dict[str, tuple[str, float]] = {
    **{f"kalman.initial{name}": ("f", 0.0) for name in ("X", "Y", "Z", "Yaw")},
    "kalman.resetEstimation": ("B", 0),
    **{name: ("f", value) for name, value in STOCK_PARAMETERS.items()},
    **{name: ("B", 0) for names in DECKS.values() for name in names},
    "ctrlMel.mass": ("f", BRUSHED.firmware_mass),
    "lighthouse.systemType": ("B", 2),
    "posCtlPid.pLimit": ("f", 20.0),
    "posCtlPid.rLimit": ("f", 20.0),
    "posCtlPid.thrustBase": ("H", BRUSHED.stock_thrust_base),
    "posCtlPid.thrustMin": ("H", 20000),
    # Stock is 1, PID. Mellinger is what Crazyswarm2 leaves behind, so a client that does not choose cannot fly.
    "stabilizer.controller": ("B", 2),
    "stabilizer.estimator": ("B", 1),
    "stabilizer.stop": ("B", 0),
    **{name: ("f", value) for name, value in (BRUSHED.stock_tuning | STOCK_ESTIMATOR).items()},
    **{f"velCtlPid.v{axis}Kp": ("f", 25.0) for axis in "xyz"},
    **{f"velCtlPid.v{axis}Ki": ("f", 15.0 if axis == "z" else 1.0) for axis in "xyz"},
    **dict.fromkeys(DECK_SWITCHES.values(), ("B", 1)),
}
_PERSISTENT_GROUPS = ("posCtlPid.", "velCtlPid.")
_PARAMETER_TYPES = {"B": 8, "H": 9, "f": 6}
_EXTENDED = 0x10


class Table:
    def __init__(self, entries: Sequence[tuple[int, str]]) -> None:
        """Each entry is a type byte and a group.name."""
        self._entries = [bytes([kind]) + name.replace(".", "\0").encode() + b"\0" for kind, name in entries]

    def answer(self, request: bytes) -> bytes:
        if request[0] == _INFO:  # clients cache a table under this checksum
            return struct.pack("<BHI", _INFO, len(self._entries), zlib.crc32(b"".join(self._entries)))
        command, index = struct.unpack("<BH", request)
        if command != _ITEM:
            raise ValueError(f"table command {command}")
        return request + self._entries[int(index)]


def log_table() -> Table:
    kinds = {code: kind for kind, code in LOG_TYPES.items()}
    return Table([(kinds[code], name) for name, code in LOG_VARIABLES.items()])


def parameter_table(parameters: Mapping[str, tuple[str, float]] = PARAMETERS) -> Table:
    return Table(
        [
            (_PARAMETER_TYPES[code] | (_EXTENDED if name.startswith(_PERSISTENT_GROUPS) else 0), name)
            for name, (code, _) in parameters.items()
        ]
    )

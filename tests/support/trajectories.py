"""Trajectory files in the layouts of other tools."""

import numpy as np

from srlf_cli.poses.layout import POLYNOMIAL_COLUMNS


def table(header, *columns, delimiter=","):
    rows = (delimiter.join(f"{value:.7f}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


def _piece(seconds, start, end):
    """The rest-to-rest move with the least snap."""
    blend = np.array([0, 0, 0, 0, 35, -84, 70, -20]) / seconds ** np.arange(8)
    axes = [(last - first) * blend + first * np.eye(8)[0] for first, last in zip(start, end, strict=True)]
    return ",".join(f"{value:.6f}" for value in np.concatenate([[seconds], *axes, np.zeros(8)])) + ",\n"


def motive(times, **bodies):
    """As Motive exports it: millimetres, y up, and each rigid body followed by a marker of its own."""
    types = (["Rigid Body"] * 8 + ["Rigid Body Marker"] * 3) * len(bodies)
    names = [label for name in bodies for label in [name] * 8 + [f"{name}:Marker1"] * 3]
    kinds = (["Rotation"] * 4 + ["Position"] * 3 + ["Mean Marker Error"] + ["Position"] * 3) * len(bodies)
    lines = ["Format Version,1.23,Take Name,lap,Take Notes,,Rotation Type,Quaternion,Length Units,Millimeters", ""]
    lines += [",".join(["", label, *cells]) for label, cells in (("Type", types), ("Name", names), ("", kinds))]
    lines.append("Frame,Time (Seconds)" + ",X,Y,Z,W,X,Y,Z,,X,Y,Z" * len(bodies))
    for frame, time in enumerate(times):
        streamed = [1000 * path[frame, [0, 2, 1]] * (1, 1, -1) for path in bodies.values()]
        values = [value for point in streamed for value in (0, 0, 0, 1, *point, 0.2, *(point + 30))]
        lines.append(f"{frame},{time:.6f}," + ",".join(f"{value:.3f}".replace("nan", "") for value in values))
    return "\n".join([*lines, ""])


POLYNOMIALS = ",".join(POLYNOMIAL_COLUMNS) + "\n"
POLYNOMIALS += _piece(2.5, (0, 0, 0), (0.8, 0.4, 0)) + _piece(2.0, (0.8, 0.4, 0), (0.8, -0.3, 0.2))
BARE_WAYPOINTS = "0,0,1\n0.6,0.3,1.1\n0.9,-0.4,0.9\n-0.2,-0.6,1\n"

_TIMES = np.linspace(0, 6, 25)
_OUT_AND_BACK, _ALONG = np.sin(np.pi * _TIMES / 6) ** 2, np.sin(np.pi * _TIMES / 12) ** 2
_AT_REST = np.outer((0, 0, 0, 1), np.ones(25))
TUM = table(
    "# timestamp tx ty tz qx qy qz qw",
    *(1.7e9 + _TIMES, 0.5 * _OUT_AND_BACK, 0.4 * _ALONG, np.full(25, 1.1), *_AT_REST),
    delimiter=" ",
)
FLOOR_TO_FLOOR = table("t,px,py,pz", _TIMES, 0.5 * _OUT_AND_BACK, 0.4 * _ALONG, 0.03 + 0.9 * _OUT_AND_BACK)

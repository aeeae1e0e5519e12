"""One recorded path, written as each tool writes it. Times are in s, positions in m with z up, and yaws in rad."""

import struct
import zlib

import numpy as np

from tests.support.trajectories import table

PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
UNIX = 1_712_000_000


def _quaternions(yaws):
    return np.column_stack([0 * yaws, 0 * yaws, np.sin(yaws / 2), np.cos(yaws / 2)])


def _lines(rows, delimiter=","):
    return "".join(delimiter.join(f"{v:.6f}" if isinstance(v, float) else str(v) for v in row) + "\n" for row in rows)


def _rate(times):
    return round(1 / (times[1] - times[0]))


def plain(unit, is_stated):
    heading = f"time ({unit})" if is_stated else "t"
    return lambda times, points, yaws: table(f"{heading},x,y,z,psi", (40 + times) * PER_SECOND[unit], *points.T, yaws)


def cfclient(times, points, yaws):
    header = "Timestamp,stateEstimate.x,stateEstimate.y,stateEstimate.z,stateEstimate.yaw,pm.vbat\n"
    rows = zip((48213 + 1000 * times).round().astype(int), *points.T, np.degrees(yaws), 3.9 + 0 * yaws, strict=True)
    return header + _lines(rows)


def rostopic(times, points, yaws):
    names = [*(f"position.{axis}" for axis in "xyz"), *(f"orientation.{axis}" for axis in "xyzw")]
    header = ",".join(["%time,field.header.seq,field.header.frame_id", *(f"field.pose.{name}" for name in names)])
    poses = np.column_stack([points, _quaternions(yaws)])
    rows = ([UNIX * 10**9 + round(time * 1e9), i, "world", *poses[i]] for i, time in enumerate(times))
    return f"{header}\n{_lines(rows)}"


def ros2_echo(times, points, yaws):
    poses = np.column_stack([points, _quaternions(yaws)])
    return _lines([*divmod(UNIX * 10**9 + round(time * 1e9), 10**9), "map", *poses[i]] for i, time in enumerate(times))


def ros2_named(times, points, yaws):
    return "header.stamp.sec,header.stamp.nanosec,frame,x,y,z,qx,qy,qz,qw\n" + ros2_echo(times, points, yaws)


def vicon(times, points, yaws):
    head = f"Objects\n{_rate(times)}\n,,Global Angle wand:wand,,,,,,Global Angle cf1:cf1,,,,,\n"
    head += f"Frame,Sub Frame{',RX,RY,RZ,TX,TY,TZ' * 2}\n,{',rad,rad,rad,mm,mm,mm' * 2}\n"
    return head + _lines([i + 1, 0, *[""] * 6, 0, 0, yaw, *(1000 * points[i])] for i, yaw in enumerate(yaws))


def qualisys(times, points, yaws):
    names = ["Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{index}]" for index in range(9)), ""]
    rows = [["NO_OF_FRAMES", len(times)], ["FREQUENCY", _rate(times)], ["BODY_NAMES", "wand", "cf1"]]
    rows.append(["Frame", "Time", "wand X", *names, "cf1 X", *names])
    for i, (cos, sin) in enumerate(zip(np.cos(yaws), np.sin(yaws), strict=True)):
        body = [*(1000 * points[i]), 0, 0, np.degrees(yaws[i]), 0.5, cos, sin, 0, -sin, cos, 0, 0, 0, 1, ""]
        rows.append([i + 1, times[i], *[0.0] * 16, "", *body])
    return _lines(rows, "\t")


def nokov(times, points, yaws):
    head = "#Hierarchical Translation and Rotation (.csv) file\n[Head]\n"
    head += f"NumFrames,NumSegments,DataFrameRate,TranslationUnits\n{len(times)},1,{_rate(times)},mm\n\n"
    head += "[SegmentData]\n Frame# ,,cf1\n,Timestamp,"
    head += "".join(f"{name}ToGlobal1," for name in ("X", "Y", "Z", "Vx", "Qx", "Qy", "Qz", "Qw"))
    turns = _quaternions(yaws)
    return f"{head}\n" + _lines(
        [i + 1, round(t * 1e3), *(1000 * points[i]), "", *turns[i]] for i, t in enumerate(times)
    )


def sd_card(times, points, yaws):
    variables = b"".join(f"stateEstimate.{name}(f)\0".encode() for name in ("x", "y", "z", "yaw"))
    data = struct.pack("<BHH", 0xBC, 2, 2) + b"\x01\0estAcc\0\x01\0acc.z(f)\0\xff\xfffixedFrequency\0\x04\0" + variables
    for time, point, yaw in zip(times, points, yaws, strict=True):
        stamp = round((12 + time) * 1e6)
        data += struct.pack("<HQfHQ4f", 1, stamp, 1.0, 0xFFFF, stamp, *point, np.degrees(yaw))
    return data + struct.pack("<I", zlib.crc32(data))


WRITERS = {each.__name__: each for each in (cfclient, rostopic, ros2_echo, ros2_named, vicon, qualisys, nokov, sd_card)}
WRITERS |= {f"{unit} stated": plain(unit, True) for unit in PER_SECOND}
WRITERS |= {f"{unit} unstated": plain(unit, False) for unit in PER_SECOND}

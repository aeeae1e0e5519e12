import math

import pytest

from srlf_cli.files.errors import InputError
from srlf_cli.geometry.rotations import quaternion_from, tilt_of
from srlf_cli.sim.sensors.recorded_stream import load_recording
from tests.support.flights import fly

HEADER = "t,x,y,z,qx,qy,qz,qw"


def rows(speed=0.5):
    return [[1.7e9 + index / 100, speed * index / 100, 0.5, 1.0, 0, 0, 0, 1] for index in range(300)]


def write(folder, table, header=HEADER):
    path = folder / "poses.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in table)]) + "\n")
    return path


def test_glitches_are_taken_from_it_and_the_bodys_own_motion_is_not(tmp_path):
    table = rows()
    for index in range(50, 54):
        table[index][2] += 0.3
    for index in range(100, 103):
        table[index][4:] = quaternion_from(0.96, 0, 0)
    table[150][1:4], table[160][1], table[170][1:] = [9999.999] * 3, math.nan, table[169][1:]
    frames = load_recording(write(tmp_path, table)).frames
    assert [index for index, frame in enumerate(frames) if frame[2:] != frames[0][2:]] == [
        *range(50, 54), 100, 101, 102, 150, 160, 170
    ]  # fmt: skip
    assert frames[52].shift == pytest.approx((0, 0.3, 0), abs=0.01)
    assert tilt_of(frames[101].turn) == pytest.approx(0.96)
    assert (frames[150].instead, frames[170].is_repeat) == ((9999.999,) * 3, True)


def test_a_crash_is_no_glitch(tmp_path):
    assert {frame.shift for frame in load_recording(write(tmp_path, rows(speed=5))).frames} == {(0, 0, 0)}


def test_a_burst_carries_the_frames_of_its_stall(tmp_path):
    table = rows()
    for place, row in enumerate(table[50:62]):
        row[0] = 1.7e9 + 0.605 + place / 1000
    delivery = load_recording(write(tmp_path, table))
    assert [frame.capture for frame in delivery.frames[50:62]] == pytest.approx(
        [index / 100 for index in range(50, 62)], abs=0.011
    )
    assert delivery.stream.stall == pytest.approx(0.115, abs=0.001)


def test_a_dropout_in_it_is_one_in_the_flight_each_time_round(tmp_path):
    table = rows()
    flown = fly(poses=str(write(tmp_path, table[:200] + table[225:])))
    gaps = [record.t for record in flown.records if record.event]
    assert gaps[:3] == pytest.approx([1.5, 4.5, 7.5], abs=0.06)
    assert flown.outcome == "completed"


def test_rows_of_one_number_and_a_missing_orientation_are_no_obstacle(tmp_path):
    table = [each for row in rows() for each in (row[:4], [1.7e9])]
    assert len(load_recording(write(tmp_path, table, "t,x,y,z")).frames) == 300


@pytest.mark.parametrize(
    ("table", "header", "says"),
    [
        (rows()[:5], HEADER, "has 5 frames"),
        (rows()[::-1], HEADER, "runs backwards"),
        ([[index / 2, *row[1:]] for index, row in enumerate(rows())], HEADER, "as no mocap stream has"),
        ([[row[0], 900, 500, 30, *row[4:]] for row in rows()], HEADER, "in metres"),
        ([[*row[:7], ""] for row in rows()], HEADER, "no unit quaternion"),
    ],
)
def test_what_is_no_recording_is_refused_with_the_cause(tmp_path, table, header, says):
    with pytest.raises(InputError, match=says):
        load_recording(write(tmp_path, table, header))

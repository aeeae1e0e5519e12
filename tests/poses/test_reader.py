"""One path reads the same in every layout, unit and rate: as a reference, as a recording and as a bare log."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.references import arena_reference
from srlf_cli.files.errors import InputError
from srlf_cli.records.log_reader import Log
from srlf_cli.sim.sensors.recorded_stream import load_recording
from tests.support.pose_files import WRITERS, qualisys, sd_card, vicon
from tests.support.rooms import BOUNDS
from tests.support.saved_files import damaged

each_writer = pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)


def arc(rate=50, seconds=4, speed=0.5):
    times = np.arange(rate * seconds + 1) / rate
    angles = speed * times
    return times, np.column_stack([np.cos(angles), np.sin(angles), 1 + times / 50]), 0.3 + times / 8


def saved(folder, content):
    (folder / "poses").write_bytes(content if isinstance(content, bytes) else content.encode())
    keys = {"bounds": BOUNDS, "mocap": {"body": "cf1"}, "reference": {"type": "csv", "file": "poses"}}
    (folder / "room.yaml").write_text(json.dumps(keys))
    return folder / "poses", folder / "room.yaml"


@each_writer
@settings(max_examples=6)
@given(rate=st.sampled_from([10, 20, 50, 100, 250]), seconds=st.integers(3, 12), speed=st.floats(0.1, 1))
def test_every_layout_unit_and_rate_gives_the_same_path(tmp_path_factory, writer, rate, seconds, speed):
    times, points, yaws = arc(rate, seconds, speed)
    file, room = saved(tmp_path_factory.getbasetemp(), writer(times, points, yaws))
    path = arena_reference(arena := load_arena(room))
    assert path.span == pytest.approx(seconds, abs=1e-4)
    assert np.abs(path.positions(times) - points).max() < 2e-3
    assert path.at(times[rate]).yaw == pytest.approx(yaws[rate], abs=1e-3)
    rows = np.array([(each.t, each.x, each.y, each.z, each.yaw) for each in Log(file, arena).records()])
    assert np.abs(rows - (rows[0, 0], 0, 0, 0, 0) - np.column_stack([times, points, yaws])).max() < 1e-4
    assert load_recording(file, "cf1").stream.rate == pytest.approx(rate, rel=0.1)


@each_writer
def test_a_body_at_rest_has_its_clock_too(tmp_path, writer):
    file, _ = saved(tmp_path, writer(*arc(rate=100, speed=0)))
    assert load_recording(file, "cf1").stream.rate == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize("writer", [vicon, qualisys])
def test_a_body_that_was_not_seen_is_no_place_to_fly_to(tmp_path, caplog, writer):
    times, points, yaws = arc()
    seen = np.where(((times > 2) & (times < 2.2))[:, None], 0.0, points)
    path = arena_reference(load_arena(saved(tmp_path, writer(times, seen, yaws))[1]))
    assert np.abs(path.positions(times) - points).max() < 2e-3
    assert "Rows left out as empty or repeated: 9" in caplog.text


def with_columns(export, header_start, change):
    """`change` gets the cells of the header and of each row."""
    lines, delimiter = export.splitlines(), "\t" if "\t" in export else ","
    first = next(index for index, line in enumerate(lines) if line.startswith(header_start))
    rows = [delimiter.join(change(line.split(delimiter))) for line in lines[first:]]
    return "\n".join([*lines[:first], *rows, ""])


@pytest.mark.parametrize("writer", [vicon, qualisys])
def test_an_export_is_read_whatever_the_case_of_its_header(tmp_path, writer):
    times, points, yaws = arc()
    export = with_columns(writer(times, points, yaws), "Frame", lambda cells: [cell.lower() for cell in cells])
    assert np.abs(arena_reference(load_arena(saved(tmp_path, export)[1])).positions(times) - points).max() < 2e-3


@pytest.mark.parametrize("writer", [vicon, qualisys])
def test_an_export_of_several_bodies_whose_columns_were_moved_is_refused(tmp_path, writer):
    with pytest.raises(InputError, match="not in the order that this export has"):
        load_arena(saved(tmp_path, with_columns(writer(*arc()), "Frame", lambda cells: cells[::-1]))[1])


@pytest.mark.parametrize(
    "head",
    [
        "Objects\n{rate}\n,,cf1:cf1,,\nFrame,Sub Frame,TX,TY,TZ\n,,mm,mm,mm",
        "NO_OF_FRAMES,9\nFREQUENCY,{rate}\nBODY_NAMES,cf1\nFrame,Time,cf1 X,Y,Z",
    ],
    ids=["vicon", "qualisys"],
)
def test_the_columns_of_one_body_are_taken_by_name(tmp_path, head):
    times, points, _ = arc()
    rows = (",".join(map(str, [index + 1, 0, *(1000 * point)])) for index, point in enumerate(points))
    export = "\n".join([head.format(rate=round(1 / (times[1] - times[0]))), *rows])
    moved = with_columns(export, "Frame", lambda cells: cells[::-1])
    assert np.abs(arena_reference(load_arena(saved(tmp_path, moved)[1])).positions(times) - points).max() < 2e-3


def test_an_sd_log_that_a_power_cut_ended_is_read_up_to_there(tmp_path):
    assert arena_reference(load_arena(saved(tmp_path, sd_card(*arc())[:-50])[1])).span == pytest.approx(3.96)
    with pytest.raises(InputError, match=r"SD deck with no position\. Log stateEstimate\.x"):
        load_arena(saved(tmp_path, sd_card(*arc()).replace(b"stateEstimate.x", b"stateEstimate.w"))[1])


def test_a_recording_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(101_000_000)
    with pytest.raises(InputError, match="over the limit of 100 MB"):
        load_recording(tmp_path / "huge.csv")


SAMPLES = [writer(*arc(rate=10, seconds=2)) for writer in WRITERS.values()]


@settings(max_examples=500)
@given(st.sampled_from(SAMPLES).flatmap(lambda each: damaged(each if isinstance(each, bytes) else each.encode())))
def test_a_damaged_file_gives_a_finite_path_or_an_error(tmp_path_factory, content):
    try:
        path = arena_reference(load_arena(saved(tmp_path_factory.getbasetemp(), content)[1]))
    except InputError as error:
        message = str(error)
    else:
        assert np.isfinite([*path.at(0.7).position, path.at(0.7).yaw]).all()
        return
    assert "room.yaml" in message

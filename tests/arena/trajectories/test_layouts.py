"""Trajectory files as other tools write them."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.references import arena_reference
from srlf_cli.files.errors import InputError
from srlf_cli.poses.layout import POLYNOMIAL_COLUMNS
from tests.support.records import circling, record, write_log
from tests.support.rooms import BOUNDS, box
from tests.support.saved_files import damaged, each_encoding
from tests.support.trajectories import BARE_WAYPOINTS, FLOOR_TO_FLOOR, POLYNOMIALS, TUM, motive, table

TIMES = np.arange(0, 6, 0.01)
ARC = np.column_stack([np.cos(TIMES), np.sin(TIMES), 1 + TIMES / 20])


def load(folder, content, obstacles=(), **keys):
    if content is not None:
        (folder / "path.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    arena = {"bounds": BOUNDS, "reference": {"type": "csv", "file": "path.txt", **keys}, "obstacles": obstacles}
    (folder / "room.yaml").write_text(json.dumps(arena))
    return arena_reference(load_arena(folder / "room.yaml"))


@pytest.mark.parametrize("content", [POLYNOMIALS, POLYNOMIALS.partition("\n")[2]], ids=["header", "no header"])
def test_polynomials_pass_through_their_joints(tmp_path, caplog, content):
    path = load(tmp_path, content, offset=[0, 0, 1])
    assert path.at(2.5).position == pytest.approx((0.8, 0.4, 1), abs=1e-3)
    assert path.at(4.5).position == pytest.approx((0.8, -0.3, 1.2), abs=1e-3)
    assert path.at(1.25).velocity == pytest.approx((0.7, 0.35, 0), abs=1e-3)
    assert "Crazyswarm and cflib polynomials: 4.5 s" in caplog.text


def test_polynomials_that_do_not_join_are_refused(tmp_path):
    header, first, _ = POLYNOMIALS.splitlines()
    with pytest.raises(InputError, match=r"line 3: this piece begins 0\.89 m from where the last one ends"):
        load(tmp_path, f"{header}\n{first}\n{first}\n")
    with pytest.raises(InputError, match=r"no column is named y\^7"):
        load(tmp_path, ",".join(POLYNOMIAL_COLUMNS).replace("y^7", "y7"))


@each_encoding
def test_bare_waypoints_are_flown_at_a_default_speed(tmp_path, caplog, save):
    path = load(tmp_path, save(BARE_WAYPOINTS))
    speeds = [math.hypot(*path.at(time).velocity) for time in np.arange(0, path.span, 0.01)]
    assert (path.at(0).position, path.at(path.span).position) == ((0, 0, 1), (-0.2, -0.6, 1))
    assert max(speeds) == pytest.approx(0.5)
    assert "waypoints with no times: 4 points at 0.5 m/s" in caplog.text


def test_speed_is_for_waypoints_and_time_scale_for_every_file(tmp_path):
    assert math.hypot(*load(tmp_path, BARE_WAYPOINTS, speed=0.2).at(1).velocity) == pytest.approx(0.2)
    for content in (BARE_WAYPOINTS, TUM, table("x,y,z", *ARC[::3].T)):
        plain, slow = load(tmp_path, content), load(tmp_path, content, time_scale=1.5, offset=[0.1, 0, 0])
        assert slow.span == pytest.approx(1.5 * plain.span)
        assert slow.at(1.5).position == pytest.approx(np.add(plain.at(1).position, (0.1, 0, 0)))
    with pytest.raises(InputError, match="has times of its own, so `speed` does not apply"):
        load(tmp_path, TUM, speed=1)


def test_close_points_with_no_times_are_one_curve(tmp_path):
    path = load(tmp_path, table("x,y,z", *ARC[::3].T))
    assert min(math.hypot(*path.at(time).velocity) for time in np.arange(1, path.span - 1, 0.05)) > 0.48


@pytest.mark.parametrize("content", [TUM, TUM.partition("\n")[2]], ids=["header", "no header"])
def test_tum_time_counts_from_the_first_row(tmp_path, caplog, content):
    path = load(tmp_path, content)
    assert (path.span, path.at(3).position) == (6, (0.5, 0.2, 1.1))
    assert "a TUM trajectory" in caplog.text


@pytest.mark.parametrize(
    ("header", "stamps", "metres", "layout"),
    [
        ("#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m]", 1.4e18 + TIMES * 1e9, 1, "EuRoC"),
        ("#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m]", TIMES * 1e9, 1, "EuRoC"),
        ("%time,field.pose.position.x,field.pose.position.y,field.pose.position.z", 1.7e18 + TIMES * 1e9, 1, "in ns"),
        ("timestamp (ms),stateEstimate.x,stateEstimate.y,stateEstimate.z", 5000 + TIMES * 1e3, 1, "stateEstimate.x"),
        ("stamp,px,py,pz", 1.7e9 + TIMES, 1, "the columns stamp, px, py, pz"),
        ("t,pos_x,pos_y,pos_z", 1.7e12 + TIMES * 1e3, 1, "in ms"),
        ("t,drone.x,drone.y,drone.z", 5e12 + TIMES * 1e9, 1, "in ns"),
        ("time_us,x_mm,y_mm,z_mm", TIMES * 1e6, 1000, "x_mm"),
        ("# t x y z", TIMES, 1, "the columns t, x, y, z"),
    ],
)
def test_the_usual_names_and_units_give_the_same_path(tmp_path, caplog, header, stamps, metres, layout):
    path = load(tmp_path, table(header, stamps, *(ARC * metres).T))
    assert path.positions(TIMES) == pytest.approx(ARC, abs=2e-3)
    assert layout in caplog.text


def test_a_motive_export_is_turned_z_up_and_its_empty_frames_are_bridged(tmp_path, caplog):
    seen = np.where(((TIMES > 2) & (TIMES < 2.3))[:, None], np.nan, ARC)
    assert load(tmp_path, motive(TIMES, cf=seen)).positions(TIMES) == pytest.approx(ARC, abs=2e-3)
    assert "a Motive export of 'cf'" in caplog.text
    both = motive(TIMES, wand=ARC[::-1], cf=ARC)
    assert load(tmp_path, both, body="cf").at(1).position == pytest.approx(ARC[100], abs=1e-3)
    with pytest.raises(InputError, match=r"holds 2 bodies: 'wand', 'cf'\. Name one with the key `body`"):
        load(tmp_path, both)


def test_a_motive_export_with_z_up_is_not_taken_for_one_with_y_up(tmp_path):
    content = motive(TIMES, cf=ARC[:, [0, 2, 1]] * (1, -1, 1))
    with pytest.raises(InputError, match="Say which with the key `up`"):
        load(tmp_path, content)
    assert load(tmp_path, content, up="z").at(1).position == pytest.approx(ARC[100], abs=1e-3)


def test_a_log_gives_the_path_that_was_flown_while_tracking(tmp_path, caplog):
    write_log(tmp_path / "path.txt", [record(-1, phase="takeoff", z=0.03), *circling(200)])
    path = load(tmp_path, None)
    assert path.at(2.5).position == pytest.approx((0.6 * math.cos(1), 0.6 * math.sin(1), 1.02), abs=1e-3)
    assert "an srlf log: 9.9 s" in caplog.text


@pytest.mark.parametrize("noise", [0.0005, 0.01])
def test_noise_and_glitches_are_smoothed_away(tmp_path, caplog, noise):
    noisy = ARC + np.random.default_rng(0).normal(0, noise, ARC.shape)
    noisy[300:303] += 0.5
    inner = load(tmp_path, table("t,x,y,z", TIMES, *noisy.T)).positions(TIMES)[30:-30]
    assert inner == pytest.approx(ARC[30:-30], abs=noise + 0.001)
    assert np.linalg.norm(np.diff(inner[::10], 2, axis=0), axis=1).max() / 0.1**2 < 1.4  # the arc's own is 1
    assert "Smoothing" in caplog.text


def test_a_clean_file_is_left_as_it_is(tmp_path):
    assert load(tmp_path, table("t,x,y,z", TIMES, *ARC.T)).positions(TIMES) == pytest.approx(ARC, abs=1e-6)


@pytest.mark.parametrize("ground", [0, 0.5])
def test_of_a_recording_from_the_ground_the_airborne_part_is_flown(tmp_path, caplog, ground):
    furniture = [box((0, 0.2, ground / 2), (0.3, 0.8, ground))] if ground else []
    path = load(tmp_path, FLOOR_TO_FLOOR, furniture, offset=[0, 0, ground])
    heights = path.positions(np.linspace(0, path.span, 200))[:, 2] - ground
    assert (heights.min(), heights.max()) == pytest.approx((0.45, 0.93), abs=0.01)
    assert math.hypot(*path.at(0).velocity) < 0.05
    assert "It begins and ends on or just above the floor or a table, so its airborne part is flown" in caplog.text


def test_a_path_on_the_floor_is_told_of_offset_and_waypoints_lose_their_grounded_ends(tmp_path, caplog):
    assert load(tmp_path, POLYNOMIALS).span == 4.5
    assert "lift it with `offset`" in caplog.text
    assert load(tmp_path, f"0,0,0\n{BARE_WAYPOINTS}0,0,0\n").span == load(tmp_path, BARE_WAYPOINTS).span


SAMPLES = [POLYNOMIALS, BARE_WAYPOINTS, TUM, FLOOR_TO_FLOOR, motive(TIMES[:25], cf=ARC[:25])]


@settings(max_examples=300)
@given(st.sampled_from(SAMPLES).flatmap(lambda sample: damaged(sample.encode())))
def test_a_damaged_file_gives_a_finite_path_or_an_error(tmp_path_factory, content):
    try:
        path = load(tmp_path_factory.getbasetemp(), content)
    except InputError as error:
        message = str(error)
    else:
        assert math.isfinite(sum(path.at(0.7).position))
        return
    assert "room.yaml" in message


def test_the_path_stays_within_its_rows_and_holds_where_they_do(tmp_path):
    path = load(tmp_path, "t,x,y,z\n0,0,0,1\n4,0,0,1\n6,0.5,0,1\n12,0.5,0,1\n13,0.4,0,1\n")
    times = np.linspace(0, 13, 261)
    x = path.positions(times)[:, 0]
    assert (x.min(), x.max()) == (0, 0.5)
    assert (set(x[times <= 4]), set(x[(times >= 6) & (times <= 12)])) == ({0}, {0.5})


def test_a_step_is_named_at_its_line(tmp_path, caplog):
    path = load(tmp_path, "t,x,y,z\n0,0,0,1\n4,0,0,1\n4.001,0.5,0,1\n9,0.5,0,1\n")
    assert np.ptp(path.positions(np.linspace(0, 9, 901))[:, 0]) == 0.5
    assert "It steps by 0.50 m within 0.001 s in line 4" in caplog.text


def test_the_key_settles_a_unit_that_is_in_doubt(tmp_path):
    content = "t,x,y,z\n0,0,0,1\n550,0,0,1\n1100,0,0,1\n"
    with pytest.raises(InputError, match="or set the key `time_unit`"):
        load(tmp_path, content)
    assert load(tmp_path, content, time_unit="MS").span == pytest.approx(1.1)


def test_frame_numbers_are_not_taken_for_milliseconds(tmp_path):
    with pytest.raises(InputError, match="the times have no unit"):
        load(tmp_path, table("t,x,y,z", np.arange(3000), *np.repeat(ARC, 5, axis=0).T))


@pytest.mark.parametrize(
    ("columns", "cells", "yaw", "note"),
    [
        ("heading", "1.5", 1.5, "x, y, z, heading"),
        ("psi (deg)", "90", math.pi / 2, "psi"),
        ("qw,qx,qy,qz", "0.707,0,0,0.707", math.pi / 2, "Its heading is taken from its attitude"),
        ("qx,qy,qz,qw", "-0.5,0.5,-0.5,0.5", 0, "not that of an upright drone"),
        ("bearing,vbat", "1,4", 0, "These columns are not used: bearing, vbat."),
    ],
)
def test_a_heading_is_flown_or_named_as_unused(tmp_path, caplog, columns, cells, yaw, note):
    path = load(tmp_path, f"t,x,y,z,{columns}\n0,0,0,1,{cells}\n5,0.5,0,1,{cells}\n")
    assert path.at(2).yaw == pytest.approx(yaw)
    assert note in caplog.text


def test_a_logged_yaw_of_a_few_degrees_is_not_flown_as_radians(tmp_path, caplog):
    path = load(tmp_path, table("t,x,y,z,yaw", TIMES, *ARC.T, 4 * np.sin(2 * TIMES)))
    assert path.at(math.pi / 4).yaw == pytest.approx(math.radians(4), abs=1e-3)
    assert "taken as degrees" in caplog.text


def test_a_touchdown_on_the_way_is_lifted_and_a_last_descent_trimmed(tmp_path, caplog):
    times = np.arange(0, 16.1, 0.05)
    heights = 0.03 + 1.2 * np.sin(np.pi * times / 8.5) ** 2
    assert 0.15 < heights[-1] < 0.2
    path = load(tmp_path, table("t,x,y,z", times, times / 20, 0 * times, heights))
    flown = path.positions(np.arange(0, path.span, 0.05))[:, 2]
    assert (flown.min(), flown.max()) == pytest.approx((0.35, 1.23), abs=0.01)
    assert "It touches down once on the way" in caplog.text


def test_a_path_under_the_floor_is_left_whole_and_told_of_offset(tmp_path, caplog):
    assert load(tmp_path, table("t,x,y,z", TIMES, *ARC[:, [0, 2, 1]].T)).span == pytest.approx(5.99)
    assert "It goes 1.00 m under the floor: lift it with `offset`" in caplog.text


def test_a_small_step_between_polynomial_pieces_is_bridged(tmp_path, caplog):
    path = load(tmp_path, POLYNOMIALS.replace("2.000000,0.800000", "2.000000,0.600000"), offset=[0, 0, 1])
    points = path.positions(np.arange(0, 4.5, 0.05))
    assert path.at(2.5).position == pytest.approx((0.6, 0.4, 1), abs=1e-3)
    assert np.linalg.norm(np.diff(points, 2, axis=0), axis=1).max() / 0.05**2 < 2
    assert "Steps between its pieces are bridged, the widest of 0.20 m in line 3" in caplog.text

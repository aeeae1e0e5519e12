import numpy as np

from srlf_cli.arena.references import build_reference
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena, Bounds, Box, Circle, Hover, Sphere
from srlf_cli.views.terminal.canvas import Z_UP, Canvas
from srlf_cli.views.terminal.room_map import DETOUR, MARK, MOVING, OBSTACLE, OFF_LEVEL, RoomMap
from tests.support.screens import cells_in, screen

BOUNDS = Bounds(min=(-2, -1.5, 0), max=(2, 1.5, 2))
MIDDLE = (9.5, 24.5)  # row and column, in the 20 x 50 cells that this room gets


def drawn(style, *obstacles, **options):
    """The cells in that style, as (right, up) from the middle, without the legend."""
    cells = cells_in(RoomMap(Arena(bounds=BOUNDS, obstacles=obstacles), **options), style)
    return np.array([(column - MIDDLE[1], MIDDLE[0] - row) for row, column in cells if row < 19]).reshape(-1, 2)


def test_x_runs_right_and_y_runs_up():
    middle = drawn(OBSTACLE, Sphere(center=(1, 1, 1), radius=0.2)).mean(axis=0)
    assert np.allclose(middle, (12, 6), atol=0.6)  # a cell is 1/12 m wide and 1/6 m tall


def test_a_box_turns_anticlockwise():
    right, up = drawn(OBSTACLE, Box(center=(0, 0, 1), size=(2, 0.1, 1), yaw_deg=45)).T
    assert np.corrcoef(right, up)[0, 1] > 0.9


def test_an_obstacle_smaller_than_a_dot_is_still_drawn():
    assert len(drawn(OBSTACLE, Sphere(center=(1.01, 0.52, 1), radius=0.001))) == 1


def test_an_obstacle_below_the_flight_is_told_from_one_in_its_way():
    table = Box(center=(1, 0, 0.2), size=(0.5, 0.5, 0.4))
    assert len(drawn(OFF_LEVEL, table)) > 0
    assert len(drawn(OBSTACLE, table)) == 0


def test_shows_moving_obstacles_marks_and_the_detour():
    moving = Sphere(center=(-1, 0, 1), radius=0.1, motion=Hover(position=(0, 0, 0)), max_speed=1)
    assert np.allclose(drawn(MOVING, moving).mean(axis=0), (-12, 0), atol=0.6)
    assert np.allclose(drawn(MARK, marks=[((0.05, -0.95, 1), "7")]), [(0.5, -5.5)])
    assert len(drawn(DETOUR, target=build_reference(Circle(center=(0, 0, 1), radius=1, period=9)))) > 30


def test_from_the_side_a_turned_sheet_shows_its_whole_width_at_its_height():
    sheet = Room(Arena(bounds=BOUNDS, obstacles=(Box(center=(0, 0, 1.5), size=(2, 0.01, 0.6), yaw_deg=60),))).static
    rows, columns = np.array(list(Canvas(BOUNDS, 48, 12, Z_UP).solids(sheet, OBSTACLE))).T
    assert (rows.min(), rows.max()) == (1, 4)  # z from 1.2 to 1.8 m, at 6 rows a metre
    assert 12 <= len(set(columns)) <= 14  # 2 m x cos 60, at 12 columns a metre


def test_the_legend_names_only_what_is_drawn():
    hover = build_reference(Hover(position=(0, 0, 1)))
    assert screen(RoomMap(Arena(bounds=BOUNDS), hover)).splitlines()[-1].strip("╰─╯ ") == "reference"

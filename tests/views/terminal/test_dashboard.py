import math
import random
import tracemalloc

import pytest
from rich.cells import cell_len

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Sphere
from srlf_cli.records.cells import NUMBER_COLUMNS
from srlf_cli.views.terminal.dashboard import Dashboard
from srlf_cli.views.terminal.gauges import clearance_lines, nearest_surfaces
from tests.support.records import circling, record
from tests.support.screens import screen

LAB = load_arena("lab.yaml")


def showing(*records, arena=LAB):
    dashboard = Dashboard(arena, "my title", "my keys")
    for each in records:
        dashboard.add(each)
    return dashboard


def with_spheres(*spheres):
    return LAB.model_copy(update={"obstacles": spheres})


def test_every_reading_fits_in_80_by_24():
    health = {"vbat": 3.81, "link_age": 0.017, "pose_age": 0.009, "compute_ms": 1.3, "interval_ms": 52.0}
    command = {"policy_ax": 4.25, "ax": -1.5, "filter": "active", "barrier": 0.123}
    text = screen(showing(record(12.5, x=0.7, ref_x=0.9, event="pose_gap: for 0.1 s", **health, **command)))
    readings = ["12.50 s", "TRACK", "east", "0.13 m", "0.123", "+4.25", "-1.50", "filter: active", "0.200 m", "●"]
    readings += ["3.81 V", "17 ms", "9 ms", "1.3 ms", "52 ms", "pose_gap  for 0.1 s", "my title", "my keys"]
    assert [reading for reading in readings if reading not in text] == []


@pytest.mark.parametrize("size", [(80, 24), (81, 25), (60, 18), (120, 36), (250, 70), (40, 10), (5, 3)])
@pytest.mark.parametrize("ticks", [0, 50])
def test_never_overflows_the_terminal(size, ticks):
    lines = screen(showing(*circling(50)[:ticks]), *size).splitlines()
    assert {cell_len(line) for line in lines} == {size[0]}
    assert len(lines) <= size[1]


def test_a_larger_terminal_shows_more():
    for more in ("setpoint", "From the side"):
        assert more not in screen(showing(record()))
        assert more in screen(showing(record()), 120, 36)


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e300])
def test_still_draws_when_no_number_makes_sense(value):
    assert "TRACK" in screen(showing(record(**dict.fromkeys(NUMBER_COLUMNS, value))), 120, 36)


def test_a_terminal_without_unicode_gets_ascii():
    text = screen(showing(*circling(50), record(event="a: Säule")), encoding="ascii")
    assert "@" in text
    assert text.count("?") == 1


@pytest.mark.parametrize("name", ["[red]a[/]", "[/oops]", "柱子柱子", ":smile:"])
def test_a_name_is_shown_as_written(name):
    text = screen(
        showing(record(event=f"lost: {name}"), arena=with_spheres(Sphere(name=name, center=(0.3, 0, 1), radius=0.1)))
    )
    assert text.count(name) >= 2
    assert {cell_len(line) for line in text.splitlines()} == {80}


def test_escape_codes_never_reach_the_terminal():
    code = "\x1b]0;title\x07"
    dashboard = showing(record(event=code), arena=with_spheres(Sphere(name=code, center=(0.3, 0, 1), radius=0.1)))
    dashboard.title = code
    assert screen(dashboard).replace("\n", "").isprintable()


@pytest.mark.parametrize(("x", "colour"), [(0.6, "green"), (0.75, "yellow"), (0.82, "red")])
def test_the_bar_turns_red_inside_the_margin(x, colour):
    assert clearance_lines(Room(LAB), record(x=x), 34, 1)[0][1].style.color.name == colour


def test_finds_the_nearest_of_a_thousand_obstacles():
    draw = random.Random(1)
    centers = [(draw.uniform(-2, 2), draw.uniform(-1.5, 1.5), draw.uniform(0, 2)) for _ in range(1000)]
    arena = with_spheres(*(Sphere(center=center, radius=0.02) for center in centers))
    expected = sorted((math.dist(center, (0, 0, 1)) - 0.09, f"sphere {n}") for n, center in enumerate(centers, 1))
    assert nearest_surfaces(Room(arena), record(), 5) == [(pytest.approx(gap), name) for gap, name in expected[:5]]
    assert expected[0][1] in screen(showing(record(), arena=arena))


def test_memory_stays_flat():
    dashboard, flight, sizes = showing(), circling(400), []
    tracemalloc.start()
    for _ in range(10):
        for each in flight:
            dashboard.add(each._replace(event="tick_late: again"))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] < sizes[1] + 10_000

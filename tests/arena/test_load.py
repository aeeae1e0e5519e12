from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srlf_cli.arena.load import MAX_ARENA_BYTES, load_arena
from srlf_cli.arena.references import arena_reference
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import MAX_OBSTACLES, Sphere
from srlf_cli.files.errors import InputError
from tests.support.saved_files import damaged, each_encoding

BOUNDS = "bounds: {min: [-2, -1.5, 0], max: [2, 1.5, 2]}\n"
BALL = "{shape: sphere, center: [1, 0, 1], radius: 0.1}"
ROOM = f"""{BOUNDS}safety:
  margin: 0.04
obstacles:
  - name: Säule
    shape: sphere
    center: [1, 0, 1]
    radius: 0.1
"""
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "v1"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "room.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_arena(path)

    return load


@each_encoding
def test_reads_the_same_room_however_it_was_saved(load, save):
    arena = load(save(ROOM))
    assert arena.safety.margin == 0.04
    assert arena.obstacles == (Sphere(name="Säule", center=(1, 0, 1), radius=0.1),)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_text_that_is_not_utf_8_is_refused_with_the_cure(load, encoding):
    with pytest.raises(InputError, match=r"line \d: this is not UTF-8 text. Save the file as UTF-8"):
        load(ROOM.encode(encoding))


@pytest.mark.parametrize("spelling", ["1e-2", "1E-2", ".01", "+0.01", "'0.01'", "\xa00.01"])
def test_reads_every_spelling_of_a_number(load, spelling):
    assert load(ROOM.replace("0.04", spelling)).safety.margin == 0.01


@pytest.mark.parametrize("name", ["no", "007", "1e3", "null", "true", "12:30", "2026-01-01", "1.50"])
def test_a_name_stays_as_written(load, name):
    assert load(ROOM.replace("Säule", name)).obstacles[0].name == name


def test_a_body_named_like_a_number_keeps_its_zeros(load):
    mocap = load(BOUNDS + "mocap: {body: 007, options: {port_command: 1510, type: AbC}}").mocap
    assert (mocap.body, mocap.options) == ("007", {"port_command": "1510", "type": "AbC"})


def test_keywords_take_any_letter_case(load):
    text = ROOM.replace("sphere", "Sphere") + "reference: {type: FIGURE8}\nmocap: {type: VRPN, units: MM, up: Y}"
    arena = load(text)
    assert (arena.obstacles[0].shape, arena.reference.type) == ("sphere", "figure8")
    assert (arena.mocap.type, arena.mocap.units, arena.mocap.up) == ("vrpn", "mm", "y")


def test_own_keys_win_over_merged_ones_and_the_first_merge_over_the_second(load):
    arena = load(f"""{BOUNDS}obstacles:
  - &small {BALL}
  - &large {{radius: 0.3, <<: *small}}
  - {{<<: [*large, *small], center: &spot [0, 1, 1]}}
  - {{<<: *small, center: *spot}}
""")
    assert [each.radius for each in arena.obstacles] == [0.1, 0.3, 0.3, 0.1]
    assert [each.center for each in arena.obstacles[1:]] == [(1, 0, 1), (0, 1, 1), (0, 1, 1)]


def test_a_section_may_have_all_its_lines_commented_out(load):
    assert load(f"---\n{BOUNDS}drone:\nobstacles:\n#  - {BALL}\n---\n") == load(BOUNDS)


@pytest.mark.parametrize("center", ["[1,0,1]", "[1,0, 1.0]", "[ 1 , 0 , 1 ]"])
def test_tight_commas_are_fine_where_they_cannot_be_decimal_marks(load, center):
    assert load(ROOM.replace("[1, 0, 1]", center)).obstacles[0].center == (1, 0, 1)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("obstacles:", "obstacle:", "line 4: obstacle: unknown key. Did you mean 'obstacles'?"),
        ("center:", "centre:", "line 7: obstacles[0].centre: unknown key. Did you mean 'center'?"),
        ("radius: 0.1", "Radius: 0.1", "line 8: obstacles[0].Radius: unknown key. Did you mean 'radius'?"),
        ("radius: 0.1", "radius: 0.1\nobstacles: []", "line 9: the key 'obstacles' repeats line 4. Merge"),
        ("    radius: 0.1\n", "", "line 5: obstacles[0]: the key 'radius' is missing. Add it."),
        ("    shape: sphere\n", "", "line 5: obstacles[0]: the key 'shape' is missing. Add it."),
        ("sphere", "spere", "line 6: obstacles[0].shape: 'spere' is not known. Did you mean 'sphere'?"),
        ("0.1", ".nan", "line 8: obstacles[0].radius: '.nan' is not a finite number"),
        ("0.1", "NaN", "line 8: obstacles[0].radius: 'NaN' is not a finite number"),
        ("0.1", "10 cm", "line 8: obstacles[0].radius: '10 cm' is not a finite number"),
        ("0.1", "true", "line 8: obstacles[0].radius: 'true' is not a finite number"),
        ("0.1", "-0.1", "line 8: obstacles[0].radius: '-0.1' is too small. Give a number above 0."),
        ("0.04", "-0.04", "line 3: safety.margin: '-0.04' is too small. Give a number of 0 or more."),
        ("0.04", "", "line 3: safety.margin: the value is missing"),
        ("0.1", "0,1", "line 8: obstacles[0].radius: '0,1' has a decimal comma. Write 0.1."),
        ("\n  margin: 0.04", " {margin: 0,04}", "line 2: safety.04: unknown key. If it is the end of a number"),
        ("\n  margin: 0.04", " {margin:0.04}", "Put a space after the colon."),
        ("[1, 0, 1]", "[1,5, 0, 1]", "line 7: center: 1,5 could be one number or two. Write 1.5"),
        ("[1, 0, 1]", "[1,5, 0]", "line 7: center: 1,5 could be one number or two. Write 1.5"),
        ("[1, 0, 1]", "[1,5,0,1]", "line 7: obstacles[0].center: 3 numbers belong here, not 4. Write decimals with"),
        ("[1, 0, 1]", "[1, 0]", "line 7: obstacles[0].center: there are too few numbers here: 2."),
        ("[1, 0, 1]", "(1, 0, 1)", "line 7: obstacles[0].center: '(1, 0, 1)' stands where a list belongs"),
        ("[1, 0, 1]", "[1000, 0, 1000]", "line 7: obstacles[0].center: [1000, 0, 1000] is 998 m outside the bounds"),
        ("0.1", "100", "line 8: obstacles[0].radius: 100 is over 15.4 m and looks like millimetres"),
        ("0.04", "40", "line 3: safety.margin: 40 is over 2 m and looks like millimetres"),
        ("[2, 1.5, 2]", "[2000, 1500, 2000]", "line 1: bounds: a side of 2002 is over 100 m and looks like mill"),
        ("safety:", "drone: {mass: 33}\nsafety:", "line 2: drone.mass: 33 looks like grams. Give kilograms: 0.033."),
        ("safety:", "drone: {radius: 65}\nsafety:", "line 2: drone.radius: 65 is over 1 m"),
        ("margin: 0.04", "max_speed: 1500", "line 3: safety.max_speed: 1500 looks like millimetres a second"),
        ("safety:", "reference: {type: waypoints, speed: 1, points: [[0, 0, 900]]}\nsafety:", "reference.points[0]"),
        ("[2, 1.5, 2]", "[2, -1.6, 2]", "line 1: bounds: min must be below max on every axis"),
        ("radius: 0.1", "radius: 0.1\n    body: wand", "line 5: obstacles[0]: a moving obstacle needs max_speed"),
        ("radius: 0.1", "radius: 0.1\n    body: cf1\n    max_speed: 1\nmocap: {}", "obstacles[0].body is the drone's"),
        (
            "safety:",
            "version: 2\nwind: 3\nsafety:",
            "line 2: version: this file is in format 2, and this srlf reads up",
        ),
        ("  margin", "\tmargin", "line 3: this is not valid YAML"),
        ("[1, 0, 1]", "[1, 0, 1", "from line 7 on"),
        ("[1, 0, 1]", "*spot", "line 7: *spot refers to nothing"),
        ("[1, 0, 1]", "&loop [*loop]", "line 7: *loop refers to nothing"),
        ("[1, 0, 1]", "!!python/tuple [1, 0, 1]", "line 7: the tag 'tag:yaml.org,2002:python/tuple' is not"),
        ("obstacles:", "---\nobstacles:", "line 5: a second document starts here"),
        ("Säule", "\x1b[31m", "line 5: there is a control character, \\x1b."),
    ],
)
def test_refuses_with_file_line_key_and_a_way_out(load, right, wrong, message):
    with pytest.raises(InputError, match=r"room\.yaml, line ") as refusal:
        load(ROOM.replace(right, wrong))
    assert message in str(refusal.value)


@pytest.mark.parametrize("entry", ["reference: {type: }", "reference: {type: ''}", "obstacles: [{shape: }]"])
def test_an_empty_type_or_shape_is_said_to_be_missing(load, entry):
    with pytest.raises(InputError, match=r"(type|shape): the value is missing\. Use one of"):
        load(BOUNDS + entry)


def test_a_motion_may_be_written_about_the_origin_of_a_distant_room(load):
    motion = "{type: circle, center: [0, 0, 0], radius: 1, period: 20}"
    ball = f"{{shape: sphere, center: [32, 2, 1], radius: 0.1, max_speed: 1, motion: {motion}}}"
    assert load(f"bounds: {{min: [30, 0, 0], max: [34, 4, 2]}}\nobstacles: [{ball}]").obstacles[0].moves


def test_lists_several_mistakes_at_once(load):
    with pytest.raises(InputError) as refusal:
        load(ROOM.replace("0.04", "wide").replace("0.1", "-1"))
    assert [line.split(", ")[1][:6] for line in str(refusal.value).splitlines()] == ["line 3", "line 8"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"just words", "list of keys and values"),
        (b"PK\x03\x04\xe8\x99\n", "not UTF-8 text"),
        (b"\x08\x07\0\0\x12", "control character"),
        (b"#" * (MAX_ARENA_BYTES + 1), "over the limit of 5 MB"),
        (b"bounds: " + b"[" * 500, "nested over the limit of 20 levels"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000)), "nested over the limit"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(15)), "400,000 values"),
        (f"{BOUNDS}obstacles: [&ball {BALL}{', *ball' * MAX_OBSTACLES}]", "limit of 10,000 entries"),
        (f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 1000}]", "400,000 values"),
    ],
    ids=["empty", "text", "workbook", "binary", "size", "nesting", "nested aliases", "alias bomb", "obstacles", "long"],
)
def test_refuses_what_is_no_arena_or_beyond_a_limit(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.slow
def test_the_most_obstacles_allowed_do_load(load):
    entry = "  - {name: crate, shape: box, center: [1, 0, 1], size: [0.1, 0.1, 0.1], yaw_deg: 30}\n"
    assert len(load(f"{BOUNDS}obstacles:\n{entry * MAX_OBSTACLES}").obstacles) == MAX_OBSTACLES


def test_escape_codes_in_a_name_are_spelled_out(load):
    assert load(ROOM.replace("Säule", r'"\e[2Jball\n"')).obstacle_name(0) == r"\x1b[2Jball\n"


def test_fills_in_the_rows_of_files_beside_the_arena(load, tmp_path):
    (tmp_path / "paths").mkdir()
    (tmp_path / "paths" / "a.csv").write_text("t,x,y,z\n0,0,0,1\n2,1,0,1\n")
    path = r"{type: csv, file: paths\a.csv}"
    arena = load(f"{ROOM}    max_speed: 1\n    motion: {path}\nreference: {path}")
    assert arena.reference.rows == arena.obstacles[0].motion.rows == ((0, 0, 0, 1), (2, 1, 0, 1))


def test_a_missing_reference_file_names_both_files(load):
    with pytest.raises(InputError, match=r"room\.yaml, line 2: reference\.file: .*gone\.csv: no such file"):
        load(BOUNDS + "reference: {type: csv, file: gone.csv}")


def test_opens_the_version_1_arena():
    arena = load_arena(VERSION_1 / "arena.yaml")
    assert [arena.obstacle_name(index) for index in range(3)] == ["ball", "cylinder 2", "table"]
    assert (arena.obstacles[2].yaw_deg, arena.drone.mass, arena.mocap.units) == (30, 0.034, "mm")
    assert arena.reference.rows[-1] == (2, 0.4, 0.1, 0.6, 0.5)
    assert Room(arena).moving == [3, 4, 5, 6, 7]


@settings(max_examples=400)
@given(damaged((VERSION_1 / "arena.yaml").read_bytes()) | st.binary() | st.text().map(str.encode))
def test_any_bytes_give_a_usable_arena_or_an_error_that_names_the_file(tmp_path_factory, content):
    folder = tmp_path_factory.getbasetemp()
    (folder / "path.csv").write_bytes((VERSION_1 / "path.csv").read_bytes())
    (folder / "any.yaml").write_bytes(content)
    try:
        arena = load_arena(folder / "any.yaml")
    except InputError as error:
        message = str(error)
    else:
        room = Room(arena)
        assert abs(room.clearance(arena_reference(arena).at(1.0).position, room.scripted_obstacles(1.0))[0]) < 1e7
        return
    assert "any.yaml" in message
    assert "\x1b" not in message

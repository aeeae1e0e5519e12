import csv
import io
import json
import math
import string
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import MovingObstacle
from srlf_cli.arena.schema import Sphere
from srlf_cli.files.errors import InputError
from srlf_cli.flight.record import Outcome, Phase, Record
from srlf_cli.records.cells import COLUMNS, NUMBER_COLUMNS
from srlf_cli.records.log_reader import Log
from srlf_cli.records.log_writer import LogWriter
from srlf_cli.records.summary import summarise
from srlf_cli.safety.interface import Status
from srlf_cli.views.compare import flight_settings
from srlf_cli.views.terminal.player import Player
from tests.support.records import circling, meta, write_log
from tests.support.saved_files import damaged, each_encoding, each_table_form, resaved

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "v1"
ARENA = load_arena(VERSION_1 / "arena.yaml")
FLIGHT = circling(6)
FLIGHT[2] = FLIGHT[2]._replace(
    vx=-1e-7,
    nearest="=Säule",
    event='pose_gap: no pose; "cf1", for 0.1 s',
    movers=(MovingObstacle(3, (0.5, -1.0, 1.5)),),
)
FLIGHT[4] = FLIGHT[4]._replace(inputs="operator_land=Ctrl-C")


def same(read, written):
    """Bit for bit, and NaN equals NaN."""
    return list(map(repr, read)) == list(map(repr, written))


@pytest.fixture
def path(tmp_path):
    return write_log(tmp_path / "run.csv", FLIGHT, ARENA, seed=3)


@each_table_form
def test_reads_the_same_flight_however_it_was_saved(path, save):
    path.write_bytes(save(path.read_text(encoding="utf-8")))
    log = Log(path)
    assert same(log.records(), FLIGHT)
    assert log.notes == []


@each_encoding
def test_reads_the_same_metadata_however_it_was_saved(tmp_path, save):
    named = ARENA.model_copy(update={"obstacles": (Sphere(name="Säule", center=(0, 0, 1), radius=1e-5),)})
    path, sidecar = write_log(tmp_path / "run.csv", FLIGHT, named, seed=3), tmp_path / "run.meta.yaml"
    sidecar.write_bytes(save(sidecar.read_text(encoding="utf-8")))
    assert (Log(path).meta.arena, Log(path).meta.settings) == (named, {"seed": 3})


@pytest.mark.parametrize("row", [2, 4], ids=["quoted text", "text in the last cell"])
def test_a_log_cut_at_any_byte_gives_its_whole_rows_and_says_so(path, row):
    whole = path.read_bytes()
    (path.parent / "run.meta.yaml").unlink()
    ends = [index + 1 for index, byte in enumerate(whole) if byte == ord("\n")]
    for size in range(ends[row], ends[row + 1] + 1):
        path.write_bytes(whole[:size])
        log = Log(path, ARENA)
        assert same(log.records(), FLIGHT[: row + (size == ends[row + 1])])
        assert any(f"line {row + 2}: the log is cut off" in note for note in log.notes) == (size not in ends)


def test_settings_keep_their_types_in_any_spelling(path):
    sidecar = path.parent / "run.meta.yaml"
    sidecar.write_text(sidecar.read_text().replace("{seed: 3}", "{sim: True, detour: FALSE, duration: 1e1, a: ~}"))
    assert Log(path).meta.settings == {"sim": True, "detour": False, "duration": 10.0, "a": None}


def test_zeros_left_by_a_power_cut_are_a_cut(path):
    path.write_bytes(path.read_bytes()[:-60] + bytes(4096))
    log = Log(path)
    assert same(log.records(), FLIGHT[:-1])
    assert log.cut_line == 7


def test_without_metadata_the_arena_flag_supplies_the_room(path):
    (path.parent / "run.meta.yaml").unlink()
    bare = Log(path)
    assert [each.x for each in bare.records()] == [each.x for each in FLIGHT]
    assert math.isnan(bare.margin)
    assert "--arena supplies the room" in bare.notes[0]
    assert Log(path, ARENA).margin == 0.03


def test_moving_obstacles_that_another_arena_lacks_are_left_out_with_a_note(path):
    log = Log(path, load_arena("lab.yaml"))
    assert not any(each.movers for each in log.records())
    assert "moving obstacles that the arena lacks" in log.notes[0]


def test_time_and_position_are_enough_and_nothing_else_is_made_up(tmp_path):
    (tmp_path / "few.csv").write_text("z,y,x,t\n1,0,0,0\n1,0,0.1,0.5")
    log = Log(tmp_path / "few.csv")
    figures = summarise(log.records()).as_dict()
    assert (figures["duration"], figures["min_clearance"], figures["intervention_rate"]) == (0.5, None, None)
    assert "no column for phase" in log.notes[2]


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("t", "0.01", "line 4: t runs backwards, from 0.05 to 0.01"),
        ("t", "NaN", "line 4: t is empty or NaN"),
        ("x", "#VALUE!", "line 4: x is '#VALUE!', which is not a number"),
        ("filter", "activ", "line 4: filter is 'activ'. Did you mean 'active'?"),
        ("movers", "3 0.5", "line 4: movers is '3 0.5'"),
        ("vx", None, f"line 4: this row has {len(COLUMNS) - 1} cells, but the header has {len(COLUMNS)}"),
    ],
)
def test_refuses_a_damaged_row_with_its_line_and_column(path, column, cell, message):
    def damage(rows):
        index = COLUMNS.index(column)
        rows[3][index : index + 1] = [cell] if cell else []
        return rows

    path.write_bytes(resaved(path.read_text(encoding="utf-8"), damage))
    with pytest.raises(InputError, match=r"run\.csv") as refusal:
        list(Log(path).records())
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("version: 1\ncreated", "version: 2\nnews: 1\ncreated", "line 1: version: this file is in format 2"),
        ("  version: 1", "  version: 3", "arena.version: this file is in format 3"),
        ("margin: 0.03", "margin: -1", "arena.safety.margin: '-1' is too small"),
    ],
)
def test_refuses_newer_or_damaged_metadata_and_says_how_to_do_without(path, right, wrong, message):
    sidecar = path.parent / "run.meta.yaml"
    sidecar.write_text(sidecar.read_text().replace(right, wrong))
    with pytest.raises(InputError, match=r"move run\.meta\.yaml away") as refusal:
        Log(path)
    assert message in str(refusal.value)


def test_refuses_an_oversized_log_without_reading_it(path, monkeypatch):
    monkeypatch.setattr("srlf_cli.records.log_reader.MAX_LOG_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        Log(path)


def test_opens_the_version_1_log_whole():
    log = Log(VERSION_1 / "run.csv")
    records = list(log.records())
    with log.path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(each.t, each.ax, each.phase) for each in records] == [
        (float(r["t"]), float(r["ax"]), r["phase"]) for r in rows
    ]
    assert log.notes == []
    assert log.arena == ARENA
    assert all(len(each.movers) == 5 for each in records)
    assert records[-1].outcome in tuple(Outcome)
    assert summarise(records).events


numbers = st.floats()
letters = string.ascii_letters + string.digits + string.punctuation + " äß柱"
texts = st.text(letters, max_size=12).map(str.strip)
vectors = st.tuples(numbers, numbers, numbers)
any_record = st.builds(
    Record,
    **dict.fromkeys(NUMBER_COLUMNS, numbers),
    **dict.fromkeys(("nearest", "event", "inputs"), texts),
    phase=st.sampled_from([each.value for each in Phase]),
    filter=st.sampled_from([each.value for each in Status]),
    outcome=st.sampled_from(["", *(each.value for each in Outcome)]),
    arrived=st.sampled_from(["", "true", "false"]),
    movers=st.lists(st.builds(MovingObstacle, st.integers(3, 7), vectors, vectors, numbers), max_size=2).map(tuple),
)
plain = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "no", "1"]), inner),
    max_leaves=6,
)


def use(log):
    """All that replay does with a log short of plotting it."""
    records = list(log.records())
    summary = summarise(records, log.margin)
    json.dumps(summary.as_dict(), allow_nan=False)
    player = Player(records, log.arena, "any.csv")
    player.press("end")
    screen = io.StringIO()
    Console(file=screen, width=100, height=40).print(summary, player.dashboard, flight_settings(log.meta))
    assert "\x1b" not in screen.getvalue()
    return records


@pytest.mark.slow
@settings(max_examples=80)
@given(
    st.lists(any_record, min_size=1, max_size=3),
    texts | st.sampled_from(["no", "007", "09", "1e3", "null", "~"]),
    plain,
)
def test_any_flight_reads_back_bit_for_bit(tmp_path_factory, records, name, setting):
    path = tmp_path_factory.getbasetemp() / "trip.csv"
    records = [each._replace(t=tick / 3) for tick, each in enumerate(records)]
    ball = Sphere(name=name, center=(1 / 3, 1e-7, 1), radius=0.1)
    written = meta(ARENA.model_copy(update={"obstacles": (ball, *ARENA.obstacles[1:])}), value=setting, text=name)
    with LogWriter(path, written, force=True) as writer:
        for each in records:
            writer.write(each)
    assert same(use(Log(path)), records)
    assert Log(path).meta == written


_LINES = (VERSION_1 / "run.csv").read_bytes().splitlines(keepends=True)
_ROWS, _META = b"".join([_LINES[0], *_LINES[1::50], _LINES[-1]]), (VERSION_1 / "run.meta.yaml").read_bytes()


@settings(max_examples=300)
@given(st.tuples(damaged(_ROWS) | st.binary(), st.just(_META)) | st.tuples(st.just(_ROWS), damaged(_META)))
def test_any_bytes_give_a_replay_or_an_error_that_names_the_file(tmp_path_factory, files):
    folder = tmp_path_factory.getbasetemp()
    (folder / "any.csv").write_bytes(files[0])
    (folder / "any.meta.yaml").write_bytes(files[1])
    try:
        assert use(Log(folder / "any.csv"))
    except InputError as error:
        message = str(error)
    else:
        return
    assert "any.csv" in message or "any.meta.yaml" in message

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srlf_cli.arena.references import build_reference
from srlf_cli.arena.schema import Arena, Bounds, CsvReference
from srlf_cli.arena.trajectories import reader
from srlf_cli.files.errors import InputError
from tests.support.saved_files import damaged, each_table_form

BOUNDS = Bounds(min=(-2, -2, 0), max=(2, 2, 2))
PATH = "t,x,y,z,yaw\n0,0,0,1,0\n1.5,0.25,-0.5,1.125,0.5\n3,1e-2,0,1,1\n"
ROWS = ((0, 0, 0, 1, 0), (1.5, 0.25, -0.5, 1.125, 0.5), (3, 0.01, 0, 1, 1))


def read(folder, content):
    path = folder / "path.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return reader.read_trajectory(path, CsvReference(file="file"), Arena(bounds=BOUNDS), is_flown=False).rows


@each_table_form
def test_reads_the_same_path_however_it_was_saved(tmp_path, save):
    assert read(tmp_path, save(PATH)) == ROWS


def test_yaw_may_be_in_degrees_empty_or_wound_up(tmp_path):
    assert read(tmp_path, "t,x,y,z,yaw_deg\n0,0,0,1,90\n") == ((0, 0, 0, 1, math.pi / 2),)
    assert read(tmp_path, "t,x,y,z,yaw\n0,0,0,1,\n") == ((0, 0, 0, 1),)
    assert read(tmp_path, "t,x,y,z,yaw\n" + "".join(f"{t},0,0,1,{t}\n" for t in range(20)))[-1][4] == 19


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PATH + "2,0,0,1,0\n", "line 5: t runs backwards, from 3 to 2. Sort"),
        (PATH + "3,0,0,1,0\n", "line 5: t is 3 twice"),
        (PATH + "4,NaN,0,1,0\n", "line 5: x is empty or NaN. Give a finite number"),
        (PATH + "4,,0,1,0\n", "line 5: x is empty"),
        (PATH + "4,1_0,0,1,0\n", "line 5: x is '1_0', which is not a number"),
        (PATH + "4,0,0,1,\n", "line 5: yaw is given in some rows and empty in others"),
        (PATH + "4,0,0,1,90\n", "line 5: yaw is 90, which looks like degrees"),
        (PATH + "4,0,0,1000,0\n", "line 5: x, y, z: [0, 0, 1000] is 998 m outside the bounds and looks like mill"),
        (PATH + "4,0,0\n", "line 5: this row has 3 cells, but the header has 5"),
        (PATH + "4,0,5,0,1,0\n", "line 5: this row has 6 cells, but the header has 5. If its numbers have decimal c"),
        (PATH + '4,"0,0,1,0\n5,0,0,1,0\n', "line 5: a quoted cell never ends"),
        ('t,x,y,z,note\n0,0,0,1,"two\nlines"\n1,0,0,1,"open\n2,0,0,1,\n', "line 4: a quoted cell never ends"),
        ("t;x;y;z\n0;0,5;0;1\n1.200;0;0;1\n", "line 3: t is '1.200', but line 2 has ',' as its decimal mark"),
        ('t,x,y,z\n"1,200",0,0,1\n', "line 2: t is '1,200', which could be 1.200 or 1200"),
        ("t,x,y,height\n0,0,0,1\n", "line 1: no column is named z"),
        ("0,0,0,1\n", "line 1: there is no header, and 4 numbers a row could be t, x, y, z or x, y, z, yaw"),
        ("t,x,y,z,X\n0,0,0,1,0\n", "line 1: two columns are named x"),
        ("t (min),x,y,z\n0,0,0,1\n", "line 1: t is in 'min'. Convert it to one of s, ms, us, ns."),
        ("t,x,y,z\ns,ft,ft,ft\n0,0,0,1\n", "line 2: x is in 'ft'. Convert it to one of m, cm, mm."),
        ("t,pos_x,pos_y,pos_z,px,py,pz\n0,0,0,1,0,0,1\n", "'pos_x' and 'px' could both be the position"),
        ("t,vx,vy,vz\n0,0,0,1\n", "no column is named x or y or z"),
        ("# t x y\n0 0 1\n", "line 1: no column is named z"),
        ("zeit,x,y,z\n0,0,0,1\n0.5,1,0,1\n2,1,1,1\n", "no column is named t, but 'zeit' rises like a time"),
        ("id,x,y,z,t\n1,0,0,1,0\n1,1,0,1,2\n2,0,1,1,0\n", "line 4: the file holds 2 ids' paths. Name one with"),
        ("t,x,y,z\n0,0,0,1\n550,0,0,1\n1100,0,0,1\n", "would last 1100 s in s or 1.1 s in ms. Put the unit in the h"),
        (",0,1\n1,0,1\n", "line 1: x is empty"),
        ("#DIV/0!,0,1\n1,0,1\n", "line 1: x is '#DIV/0!', which is not a number"),
        ("1 0 0 0 0 1 0 0 0 0 1 0\n", "look like KITTI poses"),
        ("t,x,y,z\n", "has a header but no rows"),
        ("", "is empty"),
    ],
)
def test_refuses_with_the_line_the_column_and_a_way_out(tmp_path, content, message):
    with pytest.raises(InputError, match=r"path\.csv") as refusal:
        read(tmp_path, content)
    assert message in str(refusal.value)


def test_refuses_more_rows_than_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_PATH_ROWS", 2)
    with pytest.raises(InputError, match="line 4: the file is over the limit of 2 rows"):
        read(tmp_path, PATH)


@settings(max_examples=400)
@given(damaged(PATH.encode()) | st.binary())
def test_any_bytes_give_a_path_that_can_be_flown_or_an_error_that_names_the_file(tmp_path_factory, content):
    try:
        rows = read(tmp_path_factory.getbasetemp(), content)
    except InputError as error:
        message = str(error)
    else:
        assert math.isfinite(sum(build_reference(CsvReference(file="path.csv", rows=rows)).at(0.7).position))
        return
    assert "path.csv" in message

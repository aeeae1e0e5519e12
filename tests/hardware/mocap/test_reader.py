"""The reader, through the real motioncapture library."""

import math
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from srlf_cli.arena.schema import Mocap
from srlf_cli.files.errors import InputError
from srlf_cli.flight.errors import FlightError
from srlf_cli.geometry.rotations import tilt_of, yaw_of
from srlf_cli.hardware.mocap.reader import MocapReader
from tests.support.lab import Lab, room, silent_port, wait_until
from tests.support.lab_flight import children_of, is_running

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize("kind", ["vrpn", "optitrack"])
@pytest.mark.parametrize(("units", "up"), [("m", "z"), ("mm", "y")])
def test_poses_arrive_in_metres_with_z_up(kind, units, up):
    poses = []
    with Lab(room(mocap={"type": kind, "units": units, "up": up}), yaw=2.0) as lab:
        with MocapReader(lab.arena().mocap, poses.append) as reader:
            reader.wait_for_bodies(["cf1"])
            wait_until(lambda: len(poses) > 20)
        pose = poses[-1]
    assert pose.position == pytest.approx((0.9, -0.4, 0.03), abs=0.003)
    assert (yaw_of(pose.orientation), tilt_of(pose.orientation)) == pytest.approx((2.0, 0.0), abs=1e-5)
    assert len({pose.position for pose in poses}) == len(poses)  # copies, not views of the library's memory
    assert 0 < time.perf_counter() - pose.time < 5  # the child's stamps are on this process's clock


def test_a_bare_vrpn_host_name_works_as_it_must_with_a_real_server():
    with Lab() as lab, MocapReader(Mocap(hostname=lab.emulator.mocap_host.removeprefix("tcp://"))) as reader:
        reader.wait_for_bodies(["cf1"])
        assert reader.bodies["cf1"].position == pytest.approx((0.9, -0.4, 0.03), abs=0.003)


@pytest.mark.parametrize("kind", ["vrpn", "optitrack"])
def test_an_occluded_body_gives_no_poses(kind):
    poses = []
    with Lab(room(mocap={"type": kind})) as lab, MocapReader(lab.arena().mocap, poses.append) as reader:
        reader.wait_for_bodies(["cf1"])
        lab.inject("pose_lost")
        lab.run_for(0.5)
        count = len(poses)
        lab.run_for(0.3)
        assert len(poses) == count


def test_options_reach_the_back_end():
    mocap = Mocap(type="mock", options={"rigid_bodies": "cf1(1,2,3,0.8,0,0,0.6)"})
    with MocapReader(mocap) as reader:
        reader.wait_for_bodies(["cf1"])
    assert reader.bodies["cf1"].position == (1, 2, 3)
    assert yaw_of(reader.bodies["cf1"].orientation) == pytest.approx(2 * math.atan2(0.6, 0.8))


@pytest.mark.parametrize(
    ("kind", "transport"),
    [("optitrack", socket.SOCK_DGRAM), ("vicon", socket.SOCK_STREAM), ("qualisys", socket.SOCK_STREAM)],
)
def test_a_connect_that_hangs_or_fails_is_given_up(kind, transport):
    with (
        silent_port(transport) as port,
        MocapReader(Mocap(type=kind, hostname=f"127.0.0.1:{port}")) as reader,
        pytest.raises(FlightError, match=f"No poses from the {kind} mocap server at 127.0.0.1:{port}"),
    ):
        reader.wait_for_frames()


def test_nokov_users_are_pointed_to_vrpn():
    with MocapReader(Mocap(type="nokov")) as reader, pytest.raises(InputError, match="switch on its VRPN server"):
        reader.wait_for_frames()


@pytest.fixture
def broken_library(tmp_path, monkeypatch):
    """As the wheels for Windows and macOS are: installed, and without a binary for this Python."""
    (tmp_path / "motioncapture.py").write_text("import motioncapture._motioncapture")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


@pytest.mark.usefixtures("broken_library")
def test_vrpn_is_read_by_the_builtin_client_where_the_library_does_not_import():
    with Lab() as lab, MocapReader(lab.arena().mocap) as reader:
        reader.wait_for_bodies(["cf1"])
    assert reader.client == "builtin"
    assert reader.bodies["cf1"].position == pytest.approx((0.9, -0.4, 0.03), abs=0.003)
    assert abs(reader.bodies["cf1"].stamp - 3600) < 60  # the server's clock


@pytest.mark.usefixtures("broken_library")
@pytest.mark.parametrize("mocap", [Mocap(type="mock"), Mocap(client="motioncapture")])
def test_a_library_that_is_needed_and_does_not_import_is_explained(mocap):
    with MocapReader(mocap) as reader, pytest.raises(FlightError, match=r"cannot be imported.*client: builtin"):
        reader.wait_for_frames()


def test_the_librarys_crash_on_natnet_4_2_is_reported_as_a_crash():
    with (
        Lab(room(mocap={"type": "optitrack"}), natnet="4.2") as lab,
        MocapReader(lab.arena().mocap) as reader,
        pytest.raises(FlightError, match=r"crashed with SIG.*VRPN") as raised,
    ):
        reader.wait_for_frames()
    assert "hostname" not in str(raised.value)


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds the child through /proc")
def test_a_child_stuck_in_connect_dies_with_a_killed_parent():
    script = (
        "import sys; from srlf_cli.arena.schema import Mocap\n"
        "from srlf_cli.hardware.mocap.reader import MocapReader\n"
        "with MocapReader(Mocap(type='optitrack', hostname=sys.argv[1])): sys.stdin.read()"
    )
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(30)
        host = f"127.0.0.1:{server.getsockname()[1]}"
        with subprocess.Popen([sys.executable, "-c", script, host], stdin=subprocess.PIPE) as parent:
            server.recv(100)  # the child now waits for an answer, holding the interpreter lock
            (child,) = children_of(parent.pid)
            parent.kill()
        wait_until(lambda: not is_running(child), 2)

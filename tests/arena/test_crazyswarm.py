import pytest
import yaml

from srlf_cli.arena.load import load_arena
from srlf_cli.files.errors import InputError
from tests.support.rooms import BOUNDS

ROBOTS = """fileversion: 3
robots:
  cf3: {enabled: false, uri: 'udp://127.0.0.1:19853', initial_position: [0, 0, 0], type: cf21}
  cf4: {enabled: true, uri: 'udp://127.0.0.1:19854', initial_position: [0.5, -0.5, 0.0], type: cf21}
"""
TRACKING = "/motion_capture_tracking:\n  ros__parameters: {type: optitrack_closed_source, hostname: localhost}\n"


def arena_from_advice(folder, text):
    (folder / "config.yaml").write_text(text)
    with pytest.raises(InputError, match="Crazyswarm2's configuration") as refusal:
        load_arena(folder / "config.yaml")
    keys = yaml.safe_load("\n".join(line for line in str(refusal.value).splitlines() if line.startswith(" ")))
    (folder / "room.yaml").write_text(yaml.safe_dump({"bounds": {k: list(v) for k, v in BOUNDS.items()}, **keys}))
    return load_arena(folder / "room.yaml")


def test_the_keys_that_are_printed_make_an_arena_for_the_enabled_drone(tmp_path):
    arena = arena_from_advice(tmp_path, ROBOTS)
    assert (arena.drone.uri, arena.drone.start, arena.mocap.body) == ("udp://127.0.0.1:19854", (0.5, -0.5), "cf4")
    mocap = arena_from_advice(tmp_path, TRACKING).mocap
    assert (mocap.type, mocap.hostname) == ("optitrack", "localhost")

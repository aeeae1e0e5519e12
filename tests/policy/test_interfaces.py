import numpy as np
import pytest

from srlf_cli.files.errors import InputError
from srlf_cli.policy.interfaces import interface_text, load_interface, preset, preset_files
from srlf_cli.policy.loaded import load_policy
from tests.support.interfaces import affine_policy, described, hovering_policy

VELOCITY = "action: {type: velocity}"


@pytest.mark.parametrize("name", preset_files())
def test_a_preset_is_stored_and_read_back_unchanged(name):
    assert preset(name).name == name
    assert described(interface_text(preset(name))) == preset(name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"observation:\n- position\n- velocty\n{VELOCITY}", r"line 3: .*Did you mean 'velocity'"),
        (f"observation:\n- quaternion\n{VELOCITY}", r"line 2: .*order: wxyz"),
        (f"observation:\n- rates\n{VELOCITY}", r"line 2: .*needs its frame"),
        (f"observation:\n- {{term: euler, frame: body}}\n{VELOCITY}", "euler has no frame"),
        (f"observation:\n- yaw\n- {{term: position, scale: [1, 2]}}\n{VELOCITY}", r"line 3: .*2 numbers.* 3 to"),
        (f"inputs:\n  a: [yaw]\n  b: [{{term: yaw, pick: 1}}]\n{VELOCITY}", r"line 3: inputs.b\[0\].*entry 1"),
        (f"observation: [{{term: yaw, clip: 0}}]\n{VELOCITY}", "clip leaves no range"),
        (f"observation: [{{term: yaw, clip: -1}}]\n{VELOCITY}", "clip leaves no range"),
        (f"observation: [{{term: matrix, stack: 1000}}]\nstack: 1000\n{VELOCITY}", "over the limit"),
        (f"observation: [yaw]\nrate: 0\n{VELOCITY}", "line 2: rate"),
        (VELOCITY, "either `observation`"),
        ("observation: [yaw]\naction: {type: velocity, scale: [1, 2, 3, 4]}", r"line 2: .*4 numbers.* 3 to"),
        ("observation: [yaw]\naction: {type: velocity, outputs: [x, z]}", "lacks y"),
        ("observation: [yaw]\naction: {type: velocity, mass: 1}", "mass has no effect"),
        ("observation: [yaw]\naction: {type: motors}", "line 2: .*no acceleration for the safety filter"),
        ("observation: [yaw]\naction: {type: torque}", "cannot be flown"),
        ("observation: [yaw]\naction: {type: attitude, outputs: [thrust, roll_rate, pitch_rate]}", "cannot be flown"),
        ("version: 2", "Upgrade srlf"),
    ],
)
def test_a_bad_description_is_refused_with_the_line_and_the_sizes(text, message):
    with pytest.raises(InputError, match=message):
        described(text)


@pytest.mark.parametrize(
    ("name", "message"),
    [("pybullet-drones-rpm", "cannot be flown"), ("rotorpy-ctbr", "cannot be flown"), ("rotorpy", "rotorpy-vel")],
)
def test_a_name_that_is_no_preset_is_refused_with_the_reason(name, message):
    with pytest.raises(InputError, match=message):
        load_interface(name)


@pytest.mark.parametrize(
    ("sizes", "fitting"),
    [
        ((13, 3), ["rotorpy-vel"]),
        ((72, 4), ["pybullet-drones-vel"]),
        ((13, 4), ["aerial-gym-acc", "aerial-gym-attitude", "aerial-gym-vel", "rotorpy-ctatt"]),
        ((12, 4), []),
    ],
)
def test_another_shape_is_refused_and_told_every_preset_that_fits(tmp_path, sizes, fitting):
    path = affine_policy(tmp_path / "a.onnx", {"obs": np.zeros(sizes)}, np.zeros(sizes[1]))
    with pytest.raises(InputError) as refusal:
        load_policy(path)
    assert [name for name in preset_files() if f"--interface {name}" in str(refusal.value)] == fitting


def test_the_flag_outranks_the_metadata(tmp_path):
    path = hovering_policy(tmp_path / "a.onnx", "rotorpy-ctatt", metadata={"interface": "rotorpy-ctatt"})
    assert "approximate" in load_policy(path).scale_description
    assert load_policy(path, interface="aerial-gym-acc").interface == preset("aerial-gym-acc")
    with pytest.raises(InputError, match="--action-scale is for"):
        load_policy(path, "normalized")


def test_metadata_cannot_name_a_file(tmp_path):
    path = hovering_policy(tmp_path / "a.onnx", "srlf", metadata={"interface": str(preset_files()["srlf"])})
    with pytest.raises(InputError, match="the interface in its metadata"):
        load_policy(path)


def test_keywords_count_in_any_letter_case_and_a_name_may_be_any_text(tmp_path):
    text = """
    name: "Team \\U0001F469\\u200d\\U0001F52C\\tlap 2"
    padding: FIRST
    inputs: {State: [POSITION, {term: Obstacles, fields: [CENTER], frame: Body, order: Listed}]}
    action: {type: VELOCITY, outputs: [X, Y, Z, Yaw_Rate], frame: HEADING}
    """
    (tmp_path / "loud.yaml").write_text(text)
    loud = load_interface(tmp_path / "loud.yaml")
    assert (loud.name[-6:], loud.padding, loud.action.outputs[-1]) == ("\tlap 2", "first", "yaw_rate")
    assert [(term.term, term.frame) for term in loud.terms["State"]] == [("position", "world"), ("obstacles", "body")]

import numpy as np
import pytest

from srlf_cli.checks.hover import hover_findings
from srlf_cli.policy.interfaces import preset_files
from srlf_cli.policy.loaded import load_policy
from tests.support.interfaces import affine_policy, described, hovering_policy
from tests.support.rooms import plan_with

PLAN = plan_with(reference={"type": "hover", "position": (0.5, 0.0, 1.0)})
CIRCLE = plan_with(reference={"type": "circle", "center": (0, 0, 1), "radius": 0.5, "period": 12})


@pytest.mark.parametrize("name", [name for name in preset_files() if "lsy" not in name])
def test_a_policy_under_its_own_interface_holds_a_hover(tmp_path, name):
    findings = hover_findings(load_policy(hovering_policy(tmp_path / "a.onnx", name), interface=name), PLAN)
    # That one flies at a fixed speed, so it can only hunt round its goal.
    assert [each.code for each in findings] == ["policy_oscillates"] * (name == "pybullet-drones-vel")


def test_the_shipped_policy_holds_a_hover():
    assert hover_findings(load_policy("sppof.onnx"), PLAN) == []


@pytest.mark.parametrize(
    ("error", "order", "action", "cure"),
    [
        ("scale: -1", "wxyz", "scale: 1", "the sign of position_error reversed"),
        ("scale: 1", "wxyz", "scale: [1, 1, -1]", "the sign of the action's z reversed"),
        ("frame: body", "wxyz", "scale: 1", "position_error in the world frame"),
        ("scale: 1", "xyzw", "scale: 1", "the quaternion's order as wxyz"),
    ],
)
def test_a_slip_is_found_and_its_cure_named(tmp_path, error, order, action, cure):
    weights = np.vstack([4 * np.eye(3), -3 * np.eye(3), np.zeros((4, 3))])
    terms = f"{{term: position_error, {error}}}, velocity, {{term: quaternion, order: {order}}}"
    text = f"observation: [{terms}]\naction: {{type: acceleration, {action}}}\n"
    bias = [0, 0, 0]
    if "quaternion" in cure:  # a network that counts on a w near 1
        weights[6, 0], bias, text = 4, [-4, 0, 0], text + "goal: [0, 0, 0]"
    policy = load_policy(affine_policy(tmp_path / "a.onnx", {"obs": weights}, bias), interface=described(text))
    (finding,) = hover_findings(policy, CIRCLE)
    assert "flies away from a hover" in finding.message
    assert cure in finding.fix


def test_a_wrong_scale_is_found(tmp_path):
    path = affine_policy(tmp_path / "a.onnx", {"obs": 0.2 * np.eye(3)}, [0, 0, 0])
    policy = load_policy(path, interface=described("observation: [reference_position]\naction: {type: position}"))
    assert "the action's scale times 5" in hover_findings(policy, PLAN)[0].fix


def pd_policy(folder, stiffness, damping):
    path = affine_policy(
        folder / "a.onnx", {"obs": np.vstack([stiffness * np.eye(3), -damping * np.eye(3)])}, [0, 0, 0]
    )
    return load_policy(
        path, interface=described("observation: [position_error, velocity]\naction: {type: acceleration}")
    )


def test_a_policy_that_is_too_sharp_for_the_aircraft_is_said_to_oscillate(tmp_path):
    assert [each.code for each in hover_findings(pd_policy(tmp_path, 25, 5), PLAN)] == ["policy_oscillates"]
    assert hover_findings(pd_policy(tmp_path, 6, 3.5), PLAN) == []


def test_no_hint_is_given_that_holds_a_hover_but_flies_the_arena_no_better(tmp_path):
    """With a fifth of its scale, a policy that only ever goes west hardly moves, and so seems to hold a hover."""
    path = affine_policy(tmp_path / "a.onnx", {"obs": np.zeros((3, 3))}, [-0.1, 0, 0])
    policy = load_policy(path, interface=described("observation: [position]\naction: {type: velocity}"))
    westwards = plan_with(reference={"type": "waypoints", "points": [(1, 0, 1), (-1, 0, 1)], "speed": 0.1})
    (finding,) = hover_findings(policy, westwards)
    assert (finding.code, "scale times" in finding.fix) == ("policy_flies_away", False)

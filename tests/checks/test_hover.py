import numpy as np
import pytest

from srlf_cli.checks.hover import hover_findings
from srlf_cli.policy.interfaces import preset_files
from srlf_cli.policy.loaded import load_policy
from tests.support.interfaces import affine_policy, described, hovering_policy

PLACE = (0.5, 0.0, 1.0)


@pytest.mark.parametrize("name", preset_files())
def test_a_policy_under_its_own_interface_holds_a_hover(tmp_path, name):
    assert hover_findings(load_policy(hovering_policy(tmp_path / "a.onnx", name), interface=name), PLACE) == []


def test_the_shipped_policy_holds_a_hover():
    assert hover_findings(load_policy("sppof.onnx"), PLACE) == []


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
    (finding,) = hover_findings(policy, PLACE)
    assert "flies away from a hover" in finding.message
    assert cure in finding.fix


def test_a_wrong_scale_is_found(tmp_path):
    path = affine_policy(tmp_path / "a.onnx", {"obs": 0.2 * np.eye(3)}, [0, 0, 0])
    policy = load_policy(path, interface=described("observation: [reference_position]\naction: {type: position}"))
    assert "the action's scale times 5" in hover_findings(policy, PLACE)[0].fix

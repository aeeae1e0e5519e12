import pytest
from scipy.spatial.transform import Rotation

from srlf_cli.geometry.rotations import inverse, up_of
from srlf_cli.hardware.preflight.axes import Tilt, judge_tilts

NOSE_DOWN = Rotation.from_euler("ZY", [70, 30], degrees=True)
ON_ITS_SIDE = Rotation.from_euler("ZX", [70, -30], degrees=True)


def tilts(as_mocap_sees, attitudes=(NOSE_DOWN, ON_ITS_SIDE)):
    seen = [up_of(inverse(tuple(as_mocap_sees(true)))) for true in attitudes]
    return 10 * [Tilt(tuple(true.inv().apply((0, 0, 1))), up) for true, up in zip(attitudes, seen, strict=True)]


def test_a_well_defined_body_passes():
    assert not judge_tilts(tilts(Rotation.as_quat)).failed


@pytest.mark.parametrize(("degrees", "words"), [(90, "90 deg left"), (-45, "45 deg right"), (180, "180 deg")])
def test_a_body_defined_askew_is_measured(degrees, words):
    check = judge_tilts(tilts(lambda true: (true * Rotation.from_euler("z", degrees, degrees=True)).as_quat()))
    assert check.failed
    assert words in check.detail


@pytest.mark.parametrize("garble", [lambda x, y, z, w: (-x, y, -z, w), lambda x, y, z, w: (x, -z, y, w)])
def test_mirrored_or_swapped_axes_fail(garble):
    check = judge_tilts(tilts(lambda true: garble(*true.as_quat())))
    assert check.failed
    assert "different axes" in check.detail


def test_one_direction_of_tilt_is_not_enough():
    check = judge_tilts(tilts(Rotation.as_quat, [NOSE_DOWN]))
    assert check.failed
    assert "both ways" in check.detail

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from srlf_cli.arena.schema import Mocap
from srlf_cli.hardware.mocap.frames import to_pose

Y_UP = Mocap(units="mm", up="y")
Y_UP_AXES_IN_Z_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


def test_y_up_millimetres_become_z_up_metres():
    assert to_pose(0, (1000, 500, 2000, 0, 0, 0, 1), Y_UP).position == pytest.approx((1, -2, 0.5))


def test_a_turn_about_the_streams_up_axis_becomes_the_same_yaw():
    pose = to_pose(0, (0, 0, 0, *Rotation.from_euler("y", 0.7).as_quat()), Y_UP)
    assert Rotation.from_quat(pose.orientation).as_rotvec() == pytest.approx((0, 0, 0.7))


def test_a_marker_on_the_body_ends_up_in_the_same_place_in_either_frame():
    marker = np.array([0.3, 0.1, -0.2])
    for streamed in Rotation.random(20, np.random.default_rng(0)):
        converted = Rotation.from_quat(to_pose(0, (0, 0, 0, *streamed.as_quat()), Y_UP).orientation)
        assert converted.apply(Y_UP_AXES_IN_Z_UP @ marker) == pytest.approx(Y_UP_AXES_IN_Z_UP @ streamed.apply(marker))

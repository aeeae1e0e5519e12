import pytest
import torch

from srlf_cli.learn.gentleness import keep_gentle
from srlf_cli.policy.scale import NORMALIZED


def gains_after_training(start):
    """A PD actor's position, velocity and yaw gains, when nothing but the ceiling acts on them."""
    torch.manual_seed(0)
    gains = torch.tensor(start, requires_grad=True)

    def act(observation):
        error = observation[:, 7:] - observation[:, :7]
        action = torch.cat([gains[0] * error[:, :3] + gains[1] * error[:, 3:6], gains[2] * error[:, 6:]], dim=1)
        return action / torch.tensor(NORMALIZED)

    optimizer = torch.optim.SGD([gains], lr=10)
    keep_gentle(optimizer, act)
    for _ in range(60):
        optimizer.zero_grad()
        optimizer.step()
    return gains.tolist()


@pytest.mark.slow
def test_a_sharp_actor_is_brought_down_to_the_ceiling():
    assert gains_after_training([15.0, 7.0, 6.0]) == pytest.approx([7.5, 3.7, 3.5], abs=0.02)


def test_a_gentle_actor_is_left_alone():
    assert gains_after_training([4.0, 3.0, 2.0]) == [4.0, 3.0, 2.0]

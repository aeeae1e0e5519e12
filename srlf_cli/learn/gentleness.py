"""A ceiling on how sharply an actor answers a small change of place, speed or heading.

The filter limits how fast a command may change. Left to its reward, an actor chases every gust at twice that pace. A
penalty in the reward cannot stop it, as exploration changes the action far more than a gust does; so this one acts on
the actor's gradient.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from srlf_cli.policy.scale import NORMALIZED, OBSERVATION

_POSITION_GAIN = 7.5  # m/s^2 sideways for each m
_VELOCITY_GAIN = 3.7  # m/s^2 sideways for each m/s
_YAW_GAIN = 3.5  # rad/s for each rad
_NUDGE = 0.04  # m, m/s or rad
_ERRORS = (0.04, 0.04, 0.04, 0.08, 0.08, 0.08, 0.15)  # m, m/s and rad; their spread in ordinary tracking
_REFERENCE_SPEED = 0.3  # m/s
_SAMPLES = 64
_WEIGHT = 1.0


def keep_gentle(optimizer: torch.optim.Optimizer, mean_action: Callable[[Tensor], Tensor]) -> None:
    """Before each of the optimizer's steps, add the gradient of the actor's excess gain."""

    def add_gradient(*_: object) -> None:
        with torch.enable_grad():
            (_WEIGHT * _excess(mean_action)).backward()  # type: ignore[no-untyped-call]

    optimizer.register_step_pre_hook(add_gradient)


def _excess(mean_action: Callable[[Tensor], Tensor]) -> Tensor:
    reference = torch.zeros(_SAMPLES, len(OBSERVATION) // 2)
    reference[:, 3:6] = _REFERENCE_SPEED * torch.randn(_SAMPLES, 3)
    near = torch.cat([reference + torch.tensor(_ERRORS) * torch.randn_like(reference), reference], dim=1)
    sideways = _NUDGE * torch.nn.functional.normalize(torch.randn(_SAMPLES, 2))
    moved, pushed = near.clone(), near.clone()
    moved[:, 0:2] += sideways
    pushed[:, 3:5] += sideways
    pushed[:, 6] += _NUDGE
    actions = mean_action(torch.cat([near, moved, pushed])).reshape(3, _SAMPLES, -1)
    by_move, by_push = (actions[1:] - actions[0]) * torch.tensor(NORMALIZED) / _NUDGE
    shares = [
        by_move[:, :2].norm(dim=1) / _POSITION_GAIN,
        by_push[:, :2].norm(dim=1) / _VELOCITY_GAIN,
        by_push[:, 3].abs() / _YAW_GAIN,
    ]
    return (torch.stack(shares) - 1).relu().square().mean()

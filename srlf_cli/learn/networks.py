"""The networks: two layers of 128 ReLUs as in the paper, behind a fixed layer that turns states into errors."""

import math
from itertools import pairwise
from typing import Any

import torch
from gymnasium import Space
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, create_mlp
from stable_baselines3.sac.policies import Actor, SACPolicy
from torch import Tensor, nn

from srlf_cli.learn.gentleness import keep_gentle
from srlf_cli.policy.scale import ACTION, OBSERVATION

LAYERS = [128, 128]

# Exploration noise at first, as a share of the action box. Tracking needs little acceleration but the full yaw rate.
_NOISE = (0.2, 0.2, 0.2, 0.6)
_YAW_UNITS = 24
_SEEN = len(OBSERVATION)
_ERROR_UNITS = (0.15, 0.25, 0.1)  # m, m/s and rad that make an input of 1
_ERROR_CAPS = (0.5, 2.0, 1.0)  # an error levels off towards these, so that far off the policy acts as it does nearer


class Errors(BaseFeaturesExtractor):
    """Tracking errors and the reference's velocity, so that a policy flies alike anywhere in any room.

    `located` adds the reference's place, for a policy that has to learn where obstacles are. `privileged` passes on
    whatever follows the 14 observations, for a critic.
    """

    difference: Tensor
    turns: Tensor
    lengths: Tensor
    units: Tensor

    def __init__(self, observation_space: Space[Any], located: bool, privileged: bool = False) -> None:
        assert observation_space.shape is not None
        self._width = observation_space.shape[0] if privileged else _SEEN
        inputs = torch.eye(self._width)
        plain = [inputs[10:13], inputs[_SEEN:]]
        if located:
            plain.append(inputs[7:10])
        difference = torch.cat([inputs[7:_SEEN] - inputs[:7], *plain])
        super().__init__(observation_space, len(difference))

        turns, units = torch.zeros(len(difference)), torch.ones(len(difference))
        lengths = torch.zeros(len(difference), len(difference))
        turns[6] = 1 / math.tau
        for part, unit, cap in zip((slice(0, 3), slice(3, 6), slice(6, 7)), _ERROR_UNITS, _ERROR_CAPS, strict=True):
            units[part], lengths[part, part] = unit, (unit / cap) ** 2
        for name, value in {"difference": difference.T, "turns": turns, "lengths": lengths, "units": units**2}.items():
            self.register_buffer(name, value.contiguous())

    def forward(self, observations: Tensor) -> Tensor:
        errors = observations[:, : self._width] @ self.difference
        errors = errors - math.tau * torch.round(errors * self.turns)
        return errors / torch.sqrt(torch.addmm(self.units, errors * errors, self.lengths))


def perceptron(inputs: int, outputs: int = 0) -> nn.Sequential:
    return nn.Sequential(*create_mlp(inputs, outputs, LAYERS))


def _shape_for_flight(*parts: nn.Module) -> None:
    """Two properties that an actor would otherwise learn only roughly.

    Without biases, no error gives exactly no action, so a hover has no offset. With a few units of each layer set
    apart for yaw, a turn cannot shove the aircraft, nor a swerve turn it.
    """
    layers = [layer for layer in nn.ModuleList(parts).modules() if isinstance(layer, nn.Linear)]
    is_yaw = [
        torch.arange(layers[0].in_features) == OBSERVATION.index("yaw"),
        *(torch.arange(units) < _YAW_UNITS for units in LAYERS),
        torch.arange(len(ACTION)) == ACTION.index("yaw_rate"),
    ]
    for layer, (inputs, outputs) in zip(layers, pairwise(is_yaw), strict=True):
        connected = outputs[:, None] == inputs
        layer.register_parameter("bias", None)
        layer.weight.data *= connected
        layer.weight.register_hook(connected.mul)  # type: ignore[no-untyped-call]


class PpoNetworks(ActorCriticPolicy):
    def __init__(self, *args: Any, located: bool, **kwargs: Any) -> None:
        self.located = located
        kwargs |= {
            "net_arch": LAYERS,
            "activation_fn": nn.ReLU,
            "features_extractor_class": Errors,
            "features_extractor_kwargs": {"located": located},
            "share_features_extractor": False,
            "optimizer_kwargs": {"eps": 1e-5, "fused": True},
        }
        super().__init__(*args, **kwargs)
        self.log_std.data = torch.tensor(_NOISE).log()
        if not located:
            _shape_for_flight(self.mlp_extractor.policy_net, self.action_net)
            self.optimizer.param_groups[0]["params"] = list(self.parameters())
            layers = (self.pi_features_extractor, self.mlp_extractor.policy_net, self.action_net)
            keep_gentle(self.optimizer, nn.Sequential(*layers))

    def _build_mlp_extractor(self) -> None:
        super()._build_mlp_extractor()
        self.vf_features_extractor = Errors(self.observation_space, self.located, privileged=True)
        self.mlp_extractor.value_net = perceptron(self.vf_features_extractor.features_dim)


class SacNetworks(SACPolicy):
    def __init__(self, *args: Any, located: bool, **kwargs: Any) -> None:
        self.located = located
        kwargs |= {
            "net_arch": LAYERS,
            "features_extractor_class": Errors,
            "features_extractor_kwargs": {"located": located, "privileged": True},
            "optimizer_kwargs": {"fused": True},
        }
        super().__init__(*args, **kwargs)
        if not located:
            actor = self.actor
            keep_gentle(actor.optimizer, nn.Sequential(actor.features_extractor, actor.latent_pi, actor.mu, nn.Tanh()))

    def set_training_mode(self, mode: bool) -> None:
        """No layer here has modes, and walking them all at every step took a seventh of the training time."""

    def make_actor(self, features_extractor: BaseFeaturesExtractor | None = None) -> Actor:
        actor = super().make_actor(Errors(self.observation_space, self.located))
        assert isinstance(actor.log_std, nn.Linear)
        with torch.no_grad():  # start as calmly as PPO does, or the replay buffer fills with flights far from the room
            for parameter in (*actor.mu.parameters(), actor.log_std.weight):
                parameter *= 0.01
            actor.log_std.bias.data = torch.tensor(_NOISE).log()
        if not self.located:
            _shape_for_flight(actor.latent_pi, actor.mu)
        return actor

"""Converting a user's own Stable-Baselines3 checkpoint."""

import base64
import io
import json
import math
import pickle
import zipfile
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict, Space
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from srlf_cli.files.errors import InputError
from srlf_cli.learn.networks import PpoNetworks, SacNetworks
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import NATIVE, preset, preset_files
from srlf_cli.policy.onnx.network import preset_advice
from srlf_cli.policy.scale import NORMALIZED, OBSERVATION, PHYSICAL, Action, parse_action_scale


def load_checkpoint(path: Path) -> tuple[BasePolicy, dict[str, Any]]:
    """The policy of any algorithm, and the settings saved with it."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the .zip that `model.save()` wrote.")
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path} is not a Stable-Baselines3 checkpoint. Give the .zip that `model.save()` wrote.")
    try:
        policy, saved = _unpickle_policy(path)
    except Exception as error:  # unpickling runs the checkpoint's own code, which may raise anything
        raise InputError(
            f"{path} cannot be loaded as a Stable-Baselines3 checkpoint ({type(error).__name__}: {error}). "
            "Export it in the environment that trained it, with any custom classes importable."
        ) from error
    spaces = (*_parts(policy.observation_space).values(), policy.action_space)
    if other := [space for space in spaces if not isinstance(space, Box)]:
        raise InputError(f"{path} was trained on the space {other[0]}. Every observation and action must be a Box.")
    return policy, saved


def _unpickle_policy(path: Path) -> tuple[BasePolicy, dict[str, Any]]:
    # Schedules are functions, which do not unpickle under another Python, and an export needs none.
    schedules = dict.fromkeys(("learning_rate", "lr_schedule", "clip_range", "clip_range_vf"))
    saved, weights, _ = load_from_zip_file(path, custom_objects=schedules | _old_spaces(path), device="cpu")
    if saved is None:
        raise ValueError("it holds no settings")
    options = ({"use_sde": True} if saved.get("use_sde") else {}) | saved["policy_kwargs"]
    options.pop("sde_net_arch", None)  # of 1.x, where it was None unless the weights differ too
    policy = saved["policy_class"](saved["observation_space"], saved["action_space"], lambda _: 0.0, **options)
    policy.load_state_dict(weights["policy"])
    return policy, saved


class _Discarded:
    """Stands for a random generator of gym or of an old numpy, which an export does not need."""

    def __init__(self, *_: object) -> None: ...

    def __setstate__(self, _: object) -> None: ...


class _Unpickler(pickle.Unpickler):
    """Stable-Baselines3 1.x stored the spaces of gym, which have the same attributes as Gymnasium's."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("gym.spaces"):
            return getattr(gymnasium.spaces, name)
        return _Discarded if module.startswith(("gym.", "numpy.random")) else super().find_class(module, name)


def _old_spaces(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        entries = json.loads(archive.read("data"))
    spaces = {key: base64.b64decode(entries[key][":serialized:"]) for key in ("observation_space", "action_space")}
    return {key: _Unpickler(io.BytesIO(pickled)).load() for key, pickled in spaces.items()}


def observation_shapes(policy: BasePolicy) -> dict[str, tuple[int, ...]]:
    """By key; an observation that is no Dict has the empty key."""
    if isinstance(policy, PpoNetworks | SacNetworks):
        return {"": (len(OBSERVATION),)}  # what follows these is for the critics
    return {key: space.shape or () for key, space in _parts(policy.observation_space).items()}


def _parts(space: Space[Any]) -> dict[str, Space[Any]]:
    return dict(space.spaces) if isinstance(space, Dict) else {"": space}


def checkpoint_interface(path: Path, policy: BasePolicy, declared: Interface | None) -> Interface:
    """The interface to export with. A declared one is stacked if the checkpoint observes several of its frames."""
    interface, shapes = declared or preset(NATIVE), observation_shapes(policy)
    actions = policy.action_space.shape or ()
    frames = _frames(interface, shapes, actions)
    if frames == 1:
        return interface
    if frames and declared and interface.stack == 1:
        # FrameStackObservation adds an axis and pads with the first frame; VecFrameStack adds none and pads with zeros.
        has_axis = all(len(shape) > 1 and shape[0] == frames for shape in shapes.values())
        padding = {"padding": "first"} if has_axis and "padding" not in interface.model_fields_set else {}
        return interface.model_copy(update={"stack": frames} | padding)
    fits = {name: _frames(preset(name), shapes, actions) for name in preset_files()}
    advice = preset_advice([name + f" ({count} frames stacked)" * (count > 1) for name, count in fits.items() if count])
    seen = ", ".join(f"{key} {list(shape)}".lstrip() for key, shape in shapes.items())
    raise InputError(
        f"{path} observes {seen} and acts in {list(actions)}, but the interface {interface.name} gives "
        f"{interface.spell_sizes()} and takes {len(interface.action.outputs)} actions.\n{advice}"
    )


def _frames(interface: Interface, shapes: dict[str, tuple[int, ...]], actions: tuple[int, ...]) -> int:
    """How many of the interface's observations make one of these shapes; 0 if it does not fit."""
    sizes, outputs = interface.sizes, len(interface.action.outputs)
    if shapes.keys() != sizes.keys() or actions[-1:] != (outputs,) or math.prod(actions) != outputs:
        return 0
    counts = {math.prod(shapes[key]) / size for key, size in sizes.items()}
    return int(count) if len(counts) == 1 and (count := counts.pop()).is_integer() else 0


def checkpoint_scale(policy: BasePolicy, declared: str | None) -> tuple[Action, str]:
    """What turns the environment's actions into physical units, and how that is known."""
    if declared is not None:
        return parse_action_scale(declared), "from --action-scale"
    assert isinstance(policy.action_space, Box)
    is_unit = np.all(policy.action_space.low == -1) and np.all(policy.action_space.high == 1)
    return NORMALIZED if is_unit else PHYSICAL, "inferred from its action space; --action-scale overrides"


def check_unnormalised(path: Path, policy: BasePolicy, saved: dict[str, Any]) -> None:
    """Raises InputError. The mark of VecNormalize is one that SAC and TD3 also leave without it."""
    if saved.get("_last_original_obs") is None or isinstance(policy, SacNetworks):
        return
    advice = "Give the file that `VecNormalize.save()` wrote as --vec-normalize"
    if "buffer_size" in saved:
        doubt = f"{path} does not record whether it was trained under VecNormalize."
        raise InputError(f"{doubt} {advice}, or say that it was not with `--vec-normalize none`.")
    raise InputError(f"{path} was trained under VecNormalize, and would act wrongly without its statistics. {advice}.")


def load_statistics(path: Path, interface: Interface | None = None) -> VecNormalize:
    advice = "Give the file that `VecNormalize.save()` wrote for this model."
    try:
        statistics = _Unpickler(io.BytesIO(path.read_bytes())).load()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. {advice}") from error
    except Exception as error:
        raise InputError(f"{path} cannot be loaded ({type(error).__name__}: {error}). {advice}") from error
    if not isinstance(statistics, VecNormalize):
        raise InputError(f"{path} holds no VecNormalize statistics. {advice}")
    interface = interface or preset(NATIVE)
    sizes = {key: math.prod(space.shape or ()) for key, space in _parts(statistics.observation_space).items()}
    if sizes not in (interface.sizes, {key: size // interface.stack for key, size in interface.sizes.items()}):
        raise InputError(f"{path} holds no VecNormalize statistics of {interface.spell_sizes()}. {advice}")
    return statistics

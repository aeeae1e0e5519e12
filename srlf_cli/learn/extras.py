"""Explaining a missing optional dependency."""

from importlib.util import find_spec
from typing import Literal

from srlf_cli.files.errors import InputError

_MODULES = {"train": ("torch", "stable_baselines3", "gymnasium"), "cluster": ("distributed",)}


def require_extra(extra: Literal["train", "cluster"]) -> None:
    if missing := [module for module in _MODULES[extra] if find_spec(module) is None]:
        raise InputError(
            f"This needs srlf's `{extra}` extra ({', '.join(missing)} not installed). "
            f"In srlf's folder, run: pip install '.[{extra}]'"
        )

"""The paper's six systems, and what describes one training run."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.files.lookup import find_file

Preset = Literal["default", "paper"]
Algorithm = Literal["ppo", "sac"]
Safety = Literal["post", "learning", "lagrangian"]  # filtered in flight only; in training too; never


class System(NamedTuple):
    label: str  # as the paper prints it
    algorithm: Algorithm
    safety: Safety


SYSTEMS = {
    "sppof": System("SPPOF", "ppo", "post"),
    "ssacf": System("SSACF", "sac", "post"),
    "sppof_l": System("SPPOF_l", "ppo", "learning"),
    "ssacf_l": System("SSACF_l", "sac", "learning"),
    "ppo_lag": System("PPO-Lag", "ppo", "lagrangian"),
    "sac_lag": System("SAC-Lag", "sac", "lagrangian"),
}

PRESET_ARENAS: dict[Preset, str] = {"default": "lab.yaml", "paper": "paper.yaml"}

_STEPS: dict[tuple[Preset, Algorithm], int] = {
    ("default", "ppo"): 2_400_000,
    ("default", "sac"): 600_000,
    ("paper", "ppo"): 480_000,
    ("paper", "sac"): 480_000,
}


@dataclass(frozen=True)
class Run:
    """Everything that decides a trained policy. It needs no file, so it can be sent to another machine."""

    name: str
    preset: Preset
    steps: int
    seed: int
    arena: Arena
    arena_path: Path  # for display only

    @property
    def system(self) -> System:
        return SYSTEMS[self.name]

    @property
    def folder_name(self) -> str:
        return f"{self.name}-{self.preset}-seed{self.seed}"

    @property
    def command(self) -> str:
        """It goes into the policy's metadata, so it names no folder."""
        arena = "" if self.arena_path.name == PRESET_ARENAS[self.preset] else f" --arena {self.arena_path.name}"
        return f"srlf train {self.name} --preset {self.preset}{arena} --steps {self.steps} --seed {self.seed}"


def plan_runs(
    name: str, preset: Preset, seeds: Iterable[int], steps: int | None = None, arena: str | None = None
) -> list[Run]:
    """Fills in the preset's step budget and arena."""
    name = name.lower().replace("-", "_")
    if name not in SYSTEMS:
        raise InputError(f"There is no system called {name!r}. Choose from {', '.join(SYSTEMS)}.")
    path = find_file(arena or PRESET_ARENAS[preset], "arenas")
    steps, room = steps or _STEPS[preset, SYSTEMS[name].algorithm], load_arena(path)
    return [Run(name, preset, steps, seed, room, path) for seed in seeds]

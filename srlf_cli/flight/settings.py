"""Everything besides the arena and the policy that decides how a flight goes."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from srlf_cli.files.errors import InputError
from srlf_cli.safety.interface import FilterName
from srlf_cli.safety.plant import Plant

DisturbanceName = Literal["none", "uniform", "fan", "worst"]


@dataclass(frozen=True)
class FlightSettings:
    plant: Plant = field(default_factory=Plant)
    filter: FilterName = "robust"
    detour: bool = True  # as asked for; see `uses_detour`
    duration: float | None = None  # s of tracking; None is the reference's default
    action_scale: str | None = None  # as given to load_policy
    sim: bool = True
    disturbance: DisturbanceName = "none"
    seed: int = 0
    faults: tuple[str, ...] = ()  # NAME@SECONDS
    poses: str | None = None  # a recording whose timing and glitches the simulated poses take on
    interface: str | None = None  # the policy's `interface_text`; None is srlf's own

    @property
    def uses_detour(self) -> bool:
        """What to build the FlightPlan with: only the robust filter has a detour."""
        return self.detour and self.filter == "robust"

    def as_dict(self) -> dict[str, Any]:
        """Plain types only, for a log's metadata."""
        plain: dict[str, Any] = TypeAdapter(FlightSettings).dump_python(self, mode="json")
        return plain

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> "FlightSettings":
        """Missing keys take their defaults. Raises InputError."""
        try:
            settings = TypeAdapter(cls).validate_python(plain)
        except ValidationError as error:
            first = error.errors()[0]
            raise _damaged(".".join(map(str, first["loc"])), first["msg"]) from error
        plant, gains = settings.plant, settings.plant.gains
        positive = (plant.mass, gains.xy_kp, gains.z_kp, gains.tilt_limit_deg)
        if min(positive) <= 0 or not math.isfinite(plant.mass + sum(astuple(gains))):
            raise _damaged("plant", "its mass and gains must be finite and above 0")
        if settings.duration is not None and not 0 < settings.duration < math.inf:
            raise _damaged("duration", "it must be a number above 0")
        return settings


def _damaged(key: str, reason: str) -> InputError:
    return InputError(f"settings.{key}: {reason}. Use the metadata as srlf wrote it.")

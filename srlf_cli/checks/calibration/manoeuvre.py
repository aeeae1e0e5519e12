"""The calibration flight: a hover, then small velocity steps to and fro along x and along y."""

from collections.abc import Sequence

import numpy as np

from srlf_cli.arena.references import arena_reference
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena, Hover, changed
from srlf_cli.flight.errors import FlightError
from srlf_cli.geometry.vectors import as_vec
from srlf_cli.policy.observation import PolicyAction
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.envelope import LEAST_DISTURBANCE, build_envelope

SECONDS = 16.0
ON_BOARD_SECONDS = 48.0  # an aircraft's own estimate wanders, which takes longer to average out

_SPEED = 0.3  # m/s each way; a reversal then stays inside the tilt limit
_TURN_AT = 0.12  # m from the middle
_TURNS_PER_AXIS = 3
_POSITION_GAIN = 1.5  # 1/s, on the axes that hold still
_WANTED_ROOM, _LEAST_ROOM = 0.7, 0.35  # m beyond the margin
_GRID = 15  # points per axis in the search for a place


def calibration_arena(arena: Arena) -> Arena:
    """The arena with a hover at the roomy place nearest its reference's start. Raises FlightError.

    It is not `calibrated`, since the figures that it declares are the ones in doubt. Its bound on the disturbance,
    which is yet to be measured too, is at most what such an aircraft bears.
    """
    axes = [np.linspace(low, high, _GRID) for low, high in zip(arena.bounds.min, arena.bounds.max, strict=True)]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    space = Room(arena).distances(points) - arena.drone.radius - arena.safety.margin
    if space.max() < _LEAST_ROOM:
        raise FlightError(
            f"Calibration needs a place with {_LEAST_ROOM} m free on every side beyond the margin, and the best in "
            f"this arena has {max(space.max(), 0):.2f} m. Clear some obstacles away for it."
        )
    roomy = points[space >= min(space.max(), _WANTED_ROOM)]
    nearest = np.argmin(np.linalg.norm(roomy - arena_reference(arena).at(0.0).position, axis=1))
    drone = arena.drone.model_copy(update={"calibrated": False, "resonance": None})
    arena = arena.model_copy(update={"reference": Hover(position=as_vec(roomy[nearest].round(3))), "drone": drone})
    most = max(build_envelope(arena, Plant()).largest_disturbance, LEAST_DISTURBANCE)
    return changed(arena, "safety", disturbance=min(arena.safety.disturbance, most))


class IdentificationManoeuvre:
    """A policy for one flight. It turns round by position, not by time, so that no wind carries it away."""

    def __init__(self, plant: Plant, max_speed: float) -> None:
        self._leads = plant.leads
        self._speed, self._turns = min(_SPEED, max_speed / 2), 0

    def act(self, observation: Sequence[float]) -> PolicyAction:
        offsets = [observation[axis] - observation[7 + axis] for axis in range(3)]
        wanted = [-_POSITION_GAIN * offset for offset in offsets]
        axis, direction = self._turns // _TURNS_PER_AXIS % 2, (-1) ** self._turns
        wanted[axis] = direction * self._speed
        if direction * offsets[axis] > _TURN_AT:
            self._turns += 1
        x, y, z = ((wanted[axis] - observation[3 + axis]) / self._leads[axis] for axis in range(3))
        return (x, y, z, 0.0)

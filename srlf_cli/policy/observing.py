"""From a view to the numbers that a network takes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from srlf_cli.geometry.vectors import Array, Vec, add, clamp, subtract, wrap_angle
from srlf_cli.policy import surroundings
from srlf_cli.policy.description import Interface, Term
from srlf_cli.policy.view import View

Travel = Callable[[float], Vec]  # how far the reference will have moved in so many seconds

_AXES: tuple[Vec, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def _euler(view: View) -> Vec:
    x, y, z, w = view.orientation
    roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = math.asin(clamp(2 * (w * y - z * x), -1.0, 1.0))
    return (roll, pitch, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))


def _gate_index(view: View) -> tuple[float]:
    """Of the next gate of a course; -1 when there is none."""
    return (view.scene.passed if view.scene and view.scene.passed < len(view.scene.gates) else -1,)


_SURROUNDINGS = {"obstacles": surroundings.obstacles, "ranges": surroundings.ranges, "gates": surroundings.gates}
# In the world's axes, and then turned into the term's frame.
_VECTORS: dict[str, Callable[[View], Vec]] = {
    "position": lambda view: view.position,
    "velocity": lambda view: view.velocity,
    "rates": lambda view: view.out_of("body", view.rates),
    "gravity": lambda view: (0.0, 0.0, -1.0),
    "reference_position": lambda view: view.reference.position,
    "reference_velocity": lambda view: view.reference.velocity,
    "position_error": lambda view: subtract(view.reference.position, view.position),
    "velocity_error": lambda view: subtract(view.reference.velocity, view.velocity),
}
_PLAIN: dict[str, Callable[[View], Sequence[float]]] = {
    "yaw": lambda view: (view.yaw,),
    "reference_yaw": lambda view: (view.reference.yaw,),
    "yaw_error": lambda view: (wrap_angle(view.reference.yaw - view.yaw),),
    "euler": _euler,
    "time": lambda view: (view.time,),
    "gate_index": _gate_index,
    "matrix": lambda view: [entry for axis in _AXES for entry in view.into("body", axis)],  # row by row
}


class History(NamedTuple):
    """Rows, oldest first. Never changed in place."""

    frames: Array | None  # None before the first
    actions: Array

    def with_action(self, action: Array) -> "History":
        return History(self.frames, np.vstack([self.actions[1:], action])) if len(self.actions) else self


class Observer:
    def __init__(self, interface: Interface) -> None:
        outputs = len(interface.action.outputs)
        self._terms = [term for terms in interface.terms.values() for term in terms]
        sizes = [term.size(outputs) for term in self._terms]
        rows = [(term.scale, term.offset, *(term.clip or (-math.inf, math.inf))) for term in self._terms]
        self._scale, self._offset, self._low, self._high = (
            np.concatenate([np.broadcast_to(numbers, size) for numbers, size in zip(column, sizes, strict=True)])
            for column in zip(*rows, strict=True)
        )
        self._depth = interface.stack + max(term.stack for term in self._terms) - 1
        self._pads_with_first = interface.padding == "first"
        self._places = self._lay_out(interface, sizes)
        remembered = max((term.count for term in self._terms if term.term == "past_actions"), default=0)
        self.blank = History(None, np.zeros((remembered, outputs)))

    def observe(self, view: View, travel: Travel, history: History) -> tuple[list[Array], History]:
        """One array for each of the interface's inputs, and the history with this frame in it."""
        numbers: list[float] = []
        for term in self._terms:
            whole = _measure(term, view, travel, history.actions)
            numbers += [whole[index] for index in term.pick] if term.pick else whole
        frame = np.minimum(np.maximum(self._scale * numbers + self._offset, self._low), self._high)
        if self._depth == 1:
            return [frame[places] for places in self._places], history
        earlier = history.frames
        if earlier is None:
            earlier = np.tile(frame if self._pads_with_first else np.zeros_like(frame), (self._depth, 1))
        frames = np.vstack([earlier[1:], frame])
        return [frames.ravel()[places] for places in self._places], History(frames, history.actions)

    def _lay_out(self, interface: Interface, sizes: list[int]) -> list[np.typing.NDArray[np.intp]]:
        """Where each input's numbers stand among the remembered frames."""
        numbered = np.arange(self._depth * sum(sizes)).reshape(self._depth, -1)
        columns, places = iter(np.split(numbered, np.cumsum(sizes)[:-1], axis=1)), []
        for terms in interface.terms.values():
            own = [(term, next(columns)) for term in terms]
            ends = range(self._depth - interface.stack + 1, self._depth + 1)
            places.append(np.concatenate([rows[end - term.stack : end].ravel() for end in ends for term, rows in own]))
        return places


def _measure(term: Term, view: View, travel: Travel, actions: Array) -> Sequence[float]:
    name = term.term
    if name in _VECTORS:
        return view.into(term.frame, _VECTORS[name](view))
    if name in _PLAIN:
        return _PLAIN[name](view)
    if name in _SURROUNDINGS:
        return _SURROUNDINGS[name](term, view)
    if name == "quaternion":
        x, y, z, w = view.orientation
        return (x, y, z, w) if term.order == "xyzw" else (w, x, y, z)
    if name == "points_ahead":
        error, times = _VECTORS["position_error"](view), (term.start + k * term.spacing for k in range(term.count))
        return [entry for time in times for entry in view.into(term.frame, add(error, travel(time)))]
    if name == "past_actions":
        latest: list[float] = actions[-term.count :][:: -1 if term.order == "newest_first" else 1].ravel().tolist()
        return latest
    return term.value

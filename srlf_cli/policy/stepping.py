"""One tick of a policy under its interface: as many of its own steps as are due, then an acceleration."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from srlf_cli.geometry.vectors import ZERO, Array, Vec, add, clamp, limit_norm, scale, subtract, wrap_angle
from srlf_cli.policy.commanding import Command, Commander
from srlf_cli.policy.description import Interface
from srlf_cli.policy.observation import Observation, PolicyAction
from srlf_cli.policy.observing import History, Observer
from srlf_cli.policy.onnx.network import Runnable, States
from srlf_cli.policy.view import View, between, view_of
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE, TICK

_YAW_GAIN = 2.5  # 1/s
_TURN_RATE = 0.8 * MAX_YAW_RATE  # of the heading that a policy with a goal is shown as 0; the rest corrects errors
_FORESIGHT = 0.3  # s over which the reference's acceleration is taken: twice the aircraft's lag, so centred on it
_FAILED: PolicyAction = (math.nan,) * 4


class Memory(NamedTuple):
    """All that one tick leaves for the next. The flight keeps it, so a policy can serve any number of flights."""

    ticks: int  # since the policy took over
    heading: float
    view: View
    history: History
    states: States
    command: Command


class Stepper:
    def __init__(self, interface: Interface, blank: States = ()) -> None:
        """`blank` is what the policy remembers at first."""
        self._interface, self._blank = interface, blank
        self._observer, self._commander = Observer(interface), Commander(interface.action)
        self._remembers = bool(blank) or interface.has_history
        self._steps_a_tick = interface.rate * TICK

    def act(self, seen: Observation, network: Runnable) -> PolicyAction:
        steps = self.steps(seen)
        try:
            question = next(steps)
            while True:
                question = steps.send(network.run(*question))
        except StopIteration as end:
            action: PolicyAction = end.value
            return action

    def steps(self, seen: Observation) -> Generator[tuple[list[Array], States], tuple[Array, States], PolicyAction]:
        """Yields what the policy observes at each of its steps, and is sent its outputs: by `act`, or by a trainer.

        It reads `seen.memory`, and leaves the next there.
        """
        last = seen.memory if isinstance(seen.memory, Memory) else None
        heading = last.heading if last else seen[13]
        # A reference's yaw may jump, which a policy that was trained at one heading must not see.
        turn_rate = clamp(wrap_angle(seen[13] - heading) / TICK, -_TURN_RATE, _TURN_RATE)
        heading = wrap_angle(heading + TICK * turn_rate)
        ticks = last.ticks + 1 if last else 0
        view = view_of(seen, self._interface, heading, turn_rate, ticks * TICK)

        def travel(seconds: float) -> Vec:
            return subtract(seen.ahead(seconds).position, (seen[7], seen[8], seen[9]))

        history, states = (last.history, last.states) if last else (self._observer.blank, self._blank)
        command = last.command if last else Command(ZERO, None, None)
        for moment in self._due(last, view):
            observations, history = self._observer.observe(moment, travel, history)
            outputs, states = yield observations, states
            if not np.isfinite(outputs).all():  # a clip or a cosine would hide it
                return _FAILED
            clipped = self._commander.clipped(outputs.astype(float))
            history, command = history.with_action(clipped), self._commander.command(clipped, moment)
        seen.memory = Memory(ticks, heading, view, history, states, command)
        return (*self._acceleration(command, view, seen), self._yaw_rate(command, view, turn_rate))

    def _due(self, last: Memory | None, now: View) -> list[View]:
        """The views at the policy's own steps since the last tick. Ticks are counted, so jitter skips none."""
        if last is None:
            return [now]
        began, pace = last.ticks * self._steps_a_tick, self._steps_a_tick
        steps = range(math.floor(began + 1e-9) + 1, math.floor(began + pace + 1e-9) + 1)
        if not self._remembers:
            return [now] if steps else []
        shares = [(step - began) / pace for step in steps]
        return [between(last.view, now, share) if share < 1 - 1e-9 else now for share in shares]

    def _acceleration(self, command: Command, view: View, seen: Observation) -> Vec:
        interface, wanted = self._interface, self._commander.acceleration(command, view)
        if interface.goal is not None and interface.moving_frame:  # the frame's own acceleration
            gained = subtract(seen.ahead(_FORESIGHT).velocity, (seen[10], seen[11], seen[12]))
            wanted = add(wanted, scale(gained, 1 / _FORESIGHT))
        # The tick clips each axis, which would turn a large demand away from where it points.
        return wanted if interface.action.type == "acceleration" else limit_norm(wanted, MAX_ACCELERATION)

    def _yaw_rate(self, command: Command, view: View, turn_rate: float) -> float:
        """A policy that does not steer the yaw has it steered along the reference's."""
        carried = 0.0 if self._interface.goal is None else turn_rate
        if command.yaw_rate is not None:
            return carried + command.yaw_rate
        return carried + _YAW_GAIN * wrap_angle((view.reference.yaw if command.yaw is None else command.yaw) - view.yaw)

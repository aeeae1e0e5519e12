"""Success and gates, judged on the path flown: the true one where the log has it."""

import math
from typing import Any

from srlf_cli.arena.schema import Arena
from srlf_cli.arena.tasks import GateWatch, Task, gate_frames
from srlf_cli.flight.record import Phase, Record
from srlf_cli.geometry.vectors import is_finite

_TRAILING = 0.6  # m; while the reference is this near a gate that it has passed, the drone may yet follow


class TaskJudge:
    """Takes a flight tick by tick. On a path, the gates that count are those that the reference has gone through."""

    def __init__(self, arena: Arena | None) -> None:
        self._task = Task.of(arena) if arena else None
        self._gates = gate_frames(arena) if arena and not self._task else []
        self._watches = [(GateWatch(gate), GateWatch(gate)) for gate in self._gates]
        self._meant, self._flown = [0] * len(self._gates), [0] * len(self._gates)
        self._reference = (math.nan, math.nan, math.nan)
        self._began = self._time = self._time_to_success = math.nan
        self._has_phases = self._has_arrived = self._has_collided = False

    def add(self, record: Record) -> None:
        self._has_phases |= bool(record.phase)
        self._has_arrived |= bool(record.arrived)
        if record.phase == Phase.TRACK and math.isnan(self._began):
            self._began = record.t
        if (
            math.isnan(self._began)
            or not (self._task or self._gates)
            or not is_finite(position := record.flown_position)
        ):
            return
        self._has_collided |= record.judged_clearance < 0  # no simulated solid stops the drone, but a real one would
        if (
            self._task
            and record.phase in (Phase.TRACK, Phase.HOLD)
            and not (self._task.is_achieved or self._has_collided)
        ):
            self._task.follow(position)
            self._time = record.t - self._began
            self._time_to_success = self._time if self._task.is_achieved else math.nan
        if record.phase == Phase.TRACK:
            self._reference = (record.ref_x, record.ref_y, record.ref_z)
        for index, (of_reference, of_drone) in enumerate(self._watches):
            self._meant[index] += abs(of_reference.follow(self._reference))
            self._flown[index] += abs(of_drone.follow(position))

    def figures(self) -> dict[str, Any]:
        """As the fields of a Summary."""
        if not self._has_phases:
            return {}
        if task := self._task:
            gates = {"gates_passed": task.passed, "gates_missed": len(task.gates) - task.passed} if task.gates else {}
            return {"success": task.is_achieved, "time_to_success": self._time_to_success} | gates
        passed = missed = 0
        for gate, meant, flown in zip(self._gates, self._meant, self._flown, strict=True):
            is_pending = not self._has_arrived and math.dist(self._reference, gate.center) < _TRAILING
            passed, missed = passed + min(meant, flown), missed + max(meant - flown - is_pending, 0)
        return {"gates_passed": passed, "gates_missed": missed} if any(self._meant) else {}

    @property
    def status(self) -> str:
        """A few words for the dashboard; empty if there is nothing to judge."""
        figures, words = self.figures(), []
        if "gates_passed" in figures:
            words.append(f"gates {figures['gates_passed']}/{figures['gates_passed'] + figures['gates_missed']}")
        if self._task and not math.isnan(self._time):
            words.append(
                f"success in {self._time:.1f} s"
                if self._task.is_achieved
                else f"{self._time:.1f} of {self._task.spec.timeout:g} s"
            )
        return ", ".join(words)

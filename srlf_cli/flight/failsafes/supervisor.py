"""From the alarms of a tick to one action, by the event table. No I/O."""

from srlf_cli.flight.failsafes.events import EVENTS, Action, Alarms, describe
from srlf_cli.flight.record import EVENT_SEPARATOR, Outcome


class Supervisor:
    def __init__(self) -> None:
        self.outcome = Outcome.COMPLETED
        self._latched = Action.NONE
        self._latched_names: set[str] = set()
        self._previous: Alarms = {}

    def decide(self, alarms: Alarms) -> Action:
        """The worst action that is called for. It changes nothing, so it may be asked as a tick's alarms come in."""
        if not alarms:
            return self._latched
        return max(self._latched, *(EVENTS[name].action for name in alarms))

    def close_tick(self, alarms: Alarms, mission_done: bool) -> str:
        """Latch this tick's alarms, and describe those that are new."""
        new = [name for name in alarms if name not in self._previous and name not in self._latched_names]
        self._previous = alarms
        if not new:
            return ""
        new = [name for name in EVENTS if name in new]
        for name in new:
            self._latch(name, mission_done)
        return EVENT_SEPARATOR.join(describe(name, alarms[name]) for name in new)

    def _latch(self, name: str, mission_done: bool) -> None:
        action = EVENTS[name].action
        if action < Action.LAND:
            return
        self._latched_names.add(name)
        self._latched = max(self._latched, action)
        if name == "fell" or self.outcome is Outcome.FELL:
            self.outcome = Outcome.FELL
        elif action is Action.CUT or self.outcome is Outcome.MOTORS_CUT:
            self.outcome = Outcome.MOTORS_CUT
        elif name != "operator_land":
            self.outcome = Outcome.FAILSAFE
        elif self.outcome is Outcome.COMPLETED and not mission_done:
            self.outcome = Outcome.ABORTED

"""The thread that streams to the aircraft, so that a blocked radio never holds up the control loop."""

import math
import threading
from collections.abc import Callable
from functools import partial

from cflib.crazyflie import Crazyflie

from srlf_cli.flight.backend import Pose
from srlf_cli.geometry.vectors import Vec
from srlf_cli.hardware.waits import now

_POSE_PERIOD = 0.01  # s; more than 100 poses a second crowd the radio
_POSE_SLACK = 0.01  # s by which a pose may come early, so that jitter at 100 Hz drops none
_STALE_POSE = 0.03  # s; poses carry no time, so the aircraft would take an old one for the present
_HAND_OVER = 0.005  # s


class Uplink:
    """Holds only the newest command and the newest pose, and sends the command first."""

    def __init__(self, cf: Crazyflie) -> None:
        self.error = ""
        self._cf = cf
        self._changed = threading.Condition()
        self._command: Callable[[], None] | None = None
        self._pose: tuple[Pose, bool] | None = None
        self._pose_due = self._command_due = -math.inf
        self._closed = False
        threading.Thread(target=self._run, name="srlf-uplink", daemon=True).start()

    def send_velocity(self, velocity: Vec, yaw_rate: float, at: float = -math.inf) -> None:
        """World frame, m/s; rad/s anticlockwise from above. cflib evens out the sign between firmware releases.

        It is not sent before the time `at`.
        """
        self._submit(partial(self._cf.commander.send_velocity_world_setpoint, *velocity, math.degrees(yaw_rate)), at)

    def send_stop(self, disarm: bool = False) -> None:
        """A stop setpoint leaves the propellers of an armed Brushless turning."""

        def stop() -> None:
            self._cf.commander.send_stop_setpoint()
            if disarm:
                self._cf.supervisor.send_arming_request(False)

        self._submit(stop)

    def send_landing(self, height: float, seconds: float) -> None:
        """It replaces any setpoint that is waiting. The other order of its two packets would cut the thrust."""

        def land() -> None:
            self._cf.high_level_commander.land(height, seconds, yaw=None)
            self._cf.commander.send_notify_setpoint_stop()

        self._submit(land)

    def send_pose(self, pose: Pose, with_attitude: bool) -> None:
        """A pose beyond the rate limit is dropped. Keeping it for later would only add delay."""
        if pose.time < self._pose_due - _POSE_SLACK:
            return
        self._pose_due = max(self._pose_due, pose.time) + _POSE_PERIOD
        with self._changed:
            self._pose = (pose, with_attitude and pose.oriented)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _submit(self, command: Callable[[], None], at: float = -math.inf) -> None:
        """Waits a moment for it to go. Otherwise the dashboard, which is woken next, gets the core first."""

        def send() -> None:
            command()
            sent.set()

        sent = threading.Event()
        with self._changed:
            self._command, self._command_due = send, at
            self._changed.notify()
        sent.wait(max(at - now(), 0.0) + _HAND_OVER)

    def _run(self) -> None:
        while not self._closed:
            try:
                self._next()()
            except Exception as error:  # the next packet may still get through, and it may be the one that lands
                self.error = f"cflib could not send: {error}"

    def _next(self) -> Callable[[], None]:
        with self._changed:
            self._changed.wait_for(lambda: self._command or self._pose or self._closed, timeout=1.0)
            while self._command and (early := self._command_due - now()) > 0 and not self._pose:
                self._changed.wait(early)
            if self._command and now() >= self._command_due:
                command, self._command = self._command, None
                return command
            waiting, self._pose = self._pose, None
        return partial(self._forward, *waiting) if waiting else lambda: None

    def _forward(self, pose: Pose, with_attitude: bool) -> None:
        if now() - pose.time > _STALE_POSE:
            return
        if with_attitude:
            length = math.hypot(*pose.orientation)
            self._cf.extpos.send_extpose(*pose.position, *(part / length for part in pose.orientation))
        else:
            self._cf.extpos.send_extpos(*pose.position)

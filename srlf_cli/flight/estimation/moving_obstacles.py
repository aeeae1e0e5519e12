"""Where the moving obstacles are: on their scripts, or where mocap last saw their bodies."""

from collections.abc import Mapping

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.estimator import Estimator
from srlf_cli.flight.estimation.pose_guard import PoseGuard
from srlf_cli.flight.failsafes.events import MAX_GROWTH, OBSTACLE_GAP, OBSTACLE_GONE, Alarms
from srlf_cli.geometry.vectors import ZERO, Vec, limit_norm

_BANDWIDTH = 15.0  # rad/s; a body is sampled only once a tick
_SPEED_ALLOWANCE = 2.0  # times its max_speed; a body that is merely too fast is better followed than lost


class MovingObstacleTracker:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._estimators: dict[int, Estimator] = {}
        self._last_places: dict[int, Vec] = {}
        self._judged: dict[int, float] = {}  # the time of the last pose shown to each guard
        obstacles = room.arena.obstacles
        self._guards = {index: PoseGuard(_SPEED_ALLOWANCE * (obstacles[index].max_speed or 0)) for index in room.moving}

    def locate(
        self, now: float, flight_time: float, bodies: Mapping[str, Pose], alarms: Alarms
    ) -> tuple[MovingObstacle, ...]:
        """Adds to `alarms` for each body that is lost."""
        moving_obstacles = []
        for index in self._room.moving:
            body = self._room.arena.obstacles[index].body
            if body is None:
                moving_obstacles.append(self._room.scripted_obstacle(index, flight_time))
                continue
            if body in bodies:
                self._see(index, bodies[body])
            moving_obstacles.append(self._follow(index, now, alarms))
        return tuple(moving_obstacles)

    def _see(self, index: int, pose: Pose) -> None:
        is_new, self._judged[index] = pose.time != self._judged.get(index), pose.time
        if not (is_new and self._guards[index].accept(pose)):
            return
        estimator = self._estimators.setdefault(index, Estimator(pose.time, pose.position, _BANDWIDTH))
        if pose.velocity is None:
            estimator.update(pose.time, pose.position)
        else:
            estimator.restart(pose.time, pose.position, pose.velocity)
        self._last_places[index] = pose.position

    def _follow(self, index: int, now: float, alarms: Alarms) -> MovingObstacle:
        spec, name = self._room.arena.obstacles[index], self._room.solids[index].name
        estimator, top_speed = self._estimators.get(index), spec.max_speed or 0.0
        name += f" ({fault})" if (fault := self._guards[index].fault) else ""
        if estimator is None:
            alarms["obstacle_gone"] = name
            return MovingObstacle(index, spec.center, ZERO, MAX_GROWTH)
        age = now - estimator.time
        if age <= OBSTACLE_GAP:
            center, velocity = estimator.at(now)
            return MovingObstacle(index, center, limit_norm(velocity, top_speed))
        alarms["obstacle_lost"] = name
        if age > OBSTACLE_GONE or top_speed * age > MAX_GROWTH:
            alarms["obstacle_gone"] = name
        return MovingObstacle(index, self._last_places[index], ZERO, min(top_speed * age, MAX_GROWTH))

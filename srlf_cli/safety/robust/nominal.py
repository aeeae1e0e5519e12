"""The nominal state: an aircraft with no wind, noise or delay, on which the barrier acts.

    lead      a double integrator, whose acceleration the QP chooses
    command   the lead through a low-pass, so that a sudden answer does not shake the aircraft
    nominal   the command through a second, for the aircraft's own lag: where the aircraft should be

A low-pass is an average, so neither can leave a half-space that the lead has kept to.
"""

from math import sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import Vec, add, interpolate, limit_norm, norm, scale, subtract
from srlf_cli.specs.control import TICK

BRAKING: Final = 1.0  # m/s^2 near a surface; more widens the tube of an aircraft that answers weakly
DECAY: Final = 0.8  # the share of the barrier's value that one tick may use up; less swings wide of round solids


@mypyc_attr(serializable=True)
class Dynamics:
    """The lead's stop from a speed v takes  v settling + v^2 / (2 BRAKING)  metres."""

    def __init__(
        self, smoothing: float, lag: float, settlings: Vec, max_speed: float, slides: list[float], rooms: list[float]
    ) -> None:
        """`smoothing` is the command's lag behind the lead, and `lag` the nominal state's behind that.

        `settlings` are for a stop along x or y, along a level diagonal, and vertically. All are in seconds. To slide
        along an upright surface at each of the `slides`, in m/s, it needs that much of `rooms` beyond the standoff.
        """
        self.smoothing, self.lag, self.settlings, self.max_speed = smoothing, lag, settlings, max_speed
        self.slides, self.rooms = slides, rooms

    def settling(self, way: Vec) -> float:
        """It is the same all through a straight stop along that way."""
        straight, diagonal, vertical = self.settlings
        x, y, z = way
        squared = x * x + y * y + z * z
        level = straight * (x * x + y * y) + (diagonal - straight) * 2 * abs(x * y)
        return (level + vertical * z * z) / squared if squared > 1e-300 else straight

    def stopping_distance(self, speed: float) -> float:
        """From the nominal position in steady flight, on the worst way."""
        return speed * (self.smoothing + self.lag + max(self.settlings) + speed / (2 * BRAKING))


@mypyc_attr(serializable=True)
class State:
    def __init__(self, position: Vec, velocity: Vec) -> None:
        self.position, self.velocity = position, velocity
        self.acceleration: Vec = (0.0, 0.0, 0.0)

    def follow(self, other: "State", share: float) -> None:
        self.position = interpolate(self.position, other.position, share)
        self.velocity = interpolate(self.velocity, other.velocity, share)
        self.acceleration = interpolate(self.acceleration, other.acceleration, share)


@mypyc_attr(serializable=True)
class Nominal:
    def __init__(self, dynamics: Dynamics, position: Vec, velocity: Vec) -> None:
        """In steady flight through that state."""
        self.dynamics, self.top_speed = dynamics, dynamics.max_speed
        self.shares = (TICK / (TICK + dynamics.smoothing), TICK / (TICK + dynamics.lag))
        self.state, self.command = State(position, velocity), State(add(position, velocity, dynamics.lag), velocity)
        self.lead = State(add(self.command.position, velocity, dynamics.smoothing), velocity)
        # Where straight braking would end. That braking leaves it where it is, so the barrier's QP is always feasible.
        self.stop = self._stop_from(self.lead.position, velocity, 0.0)

    def stop_after(self, acceleration: Vec) -> Vec:
        """Where `stop` will be after a tick of the lead at that acceleration."""
        return self._stop_from(self._halfway(), add(self.lead.velocity, acceleration, TICK), TICK / 2)

    def acceleration_for(self, stop: Vec) -> Vec:
        """The inverse of `stop_after`."""
        way = subtract(stop, self._halfway())
        seconds = self.dynamics.settling(way) + TICK / 2
        velocity = scale(way, 2 / (seconds + sqrt(seconds * seconds + 2 * norm(way) / BRAKING)))
        return scale(subtract(velocity, self.lead.velocity), 1 / TICK)

    def gentled(self, acceleration: Vec, most: float) -> Vec:
        """That acceleration of the lead, or the nearest under which the command's is at most `most`."""
        command = interpolate(self.command.acceleration, acceleration, self.shares[0])
        if norm(command) <= most:
            return acceleration
        return interpolate(self.command.acceleration, limit_norm(command, most), 1 / self.shares[0])

    def within_speed_limit(self, stop: Vec) -> Vec:
        """That stopping point, or one nearer to the lead. Such a one keeps to every half-space that both do."""
        start = self._halfway()
        way = subtract(stop, start)
        speed = max(self.top_speed, norm(self.lead.velocity) - BRAKING * TICK)
        furthest = speed * (self.dynamics.settling(way) + TICK / 2 + speed / (2 * BRAKING))
        return stop if norm(way) <= furthest else add(start, limit_norm(way, furthest))

    def advance(self, stop: Vec) -> None:
        """A tick in which the stopping point moves to `stop`."""
        lead, acceleration, halfway = self.lead, self.acceleration_for(stop), self._halfway()
        lead.velocity, lead.acceleration = add(lead.velocity, acceleration, TICK), acceleration
        lead.position, self.stop = add(halfway, lead.velocity, TICK / 2), stop
        self.command.follow(lead, self.shares[0])
        self.state.follow(self.command, self.shares[1])

    def _halfway(self) -> Vec:
        return add(self.lead.position, self.lead.velocity, TICK / 2)

    def _stop_from(self, position: Vec, velocity: Vec, seconds: float) -> Vec:
        return add(position, velocity, seconds + self.dynamics.settling(velocity) + norm(velocity) / (2 * BRAKING))

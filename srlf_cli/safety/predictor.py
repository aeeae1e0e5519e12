"""The robust filter's memory: what earlier commands have set in motion, and what else is pushing."""

import math

from mypy_extensions import mypyc_attr

from srlf_cli.arena.shapes import Probe
from srlf_cli.arena.vectors import ZERO, Vec
from srlf_cli.safety.plant import TICK
from srlf_cli.safety.ringing import Ripple, Swing
from srlf_cli.safety.tuning import Tuning

_LARGEST_PUSH = 5.0  # m/s^2; more than this between two ticks is a bump or a jump of the estimate, not a force
_STRAINING, _STRAIN_SHARE = 2.5, 0.3  # m/s^2 of climb from which it builds up; and how fast, in a tick
_WIND_SHARE = TICK / 0.4  # slow enough to average out what a manoeuvre leaves unexplained
_UNREST_SHARE = TICK / 0.4  # more than a period of ringing, so that one brisk answer is not softened


@mypyc_attr(serializable=True)
class Predictor:
    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.reset()

    def reset(self) -> None:
        self.velocity: Vec = ZERO  # m/s; as given, but smoothed if the stream is noisy
        self.thrust: Vec = ZERO  # m/s^2 built up by the commands so far
        self.push: Vec = ZERO  # m/s^2 observed beyond that and the drag
        self.wind: Vec = ZERO  # the lasting part of the push
        self.strain = 0.0  # from 0 to 1: how near the commands have lately come to asking for all the lift
        self.unrest = 0.0  # m/s^2 by which their ringing has lately been beyond what is free
        self.command: Vec | None = None  # the last
        self.planes: dict[int, Probe] = {}  # those that stood in for the near solids
        self._earlier_thrust: Vec = ZERO
        self._given: Vec | None = None  # the last velocity, if it was usable
        self._ripples = (Ripple(self.tuning.ringing), Ripple(self.tuning.ringing))
        self.swing = Swing(self.tuning.ringing)

    def observe(self, velocity: Vec) -> None:
        before, self._given = self._given, velocity
        if before is None:
            self.velocity = velocity
            return
        (across, upright, drag, share), most = self.tuning[:4], _LARGEST_PUSH
        (vx, vy, vz), (x, y, z), (push_x, push_y, push_z) = self.velocity, self._earlier_thrust, self.push
        self._ripples[0].add(velocity[0] - before[0] - TICK * x)
        self._ripples[1].add(velocity[1] - before[1] - TICK * y)
        # The surprise: the acceleration that neither the commands, the drag nor the known push explain.
        x = (velocity[0] - vx) / TICK - x + drag * vx - push_x
        y = (velocity[1] - vy) / TICK - y + drag * vy - push_y
        z = (velocity[2] - vz) / TICK - z + drag * vz - push_z
        if x * x + y * y + z * z > most * most:
            x, y, z = min(max(x, -most), most), min(max(y, -most), most), min(max(z, -most), most)
        doubted, learned = (1 - share) * TICK, across.quickness
        self.velocity = (velocity[0] - doubted * x, velocity[1] - doubted * y, velocity[2] - doubted * z)
        self.push = push_x, push_y, push_z = push_x + learned * x, push_y + learned * y, push_z + upright.quickness * z
        x, y, z = self.wind
        self.wind = (x + _WIND_SHARE * (push_x - x), y + _WIND_SHARE * (push_y - y), z + _WIND_SHARE * (push_z - z))

    @property
    def echo(self) -> Vec:
        """m/s for the setpoint."""
        now, ahead = self.tuning.echo
        return (self._ripples[0].echo(now, ahead), self._ripples[1].echo(now, ahead), 0.0)

    def wind_beyond(self, bound: float) -> Vec:
        x, y, z = self.wind
        return (x - min(max(x, -bound), bound), y - min(max(y, -bound), bound), z - min(max(z, -bound), bound))

    def skip_velocity(self) -> None:
        """This tick has no usable velocity, so the next one has nothing to be compared with."""
        self._given = None

    def commit(self, command: Vec) -> None:
        across, upright = self.tuning.horizontal, self.tuning.vertical
        x, y, z = self._earlier_thrust = self.thrust
        gain, share = across.gain, -math.expm1(-TICK / across.lag)
        before = self.command or command
        self.swing.add(command[0] - before[0], command[1] - before[1])
        self.unrest += _UNREST_SHARE * (max(self.swing.size - self.tuning.calming.beyond, 0.0) - self.unrest)
        self.command = command
        self.strain += _STRAIN_SHARE * (min(max(command[2] - _STRAINING, 0.0), 1.0) - self.strain)
        self.thrust = (
            x + share * (gain * command[0] - x),
            y + share * (gain * command[1] - y),
            z - math.expm1(-TICK / upright.lag) * (upright.gain * command[2] - z),
        )

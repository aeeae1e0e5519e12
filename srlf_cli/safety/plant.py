"""What the controller knows of the aircraft, and how an acceleration becomes a velocity setpoint."""

from dataclasses import dataclass, replace
from functools import cached_property

from srlf_cli.arena.schema import Arena
from srlf_cli.geometry.vectors import Vec
from srlf_cli.specs.airframes import AIRFRAMES, BRUSHED, AirframeName
from srlf_cli.specs.control import FLOWN_GAINS, Model, VelocityGains
from srlf_cli.specs.positioning import Stream


@dataclass(frozen=True)
class Plant:
    model: Model = "crazyflie"
    mass: float = 0.033  # kg, as declared
    gains: VelocityGains = FLOWN_GAINS
    stream: Stream | None = None  # as measured; None is what the arena's position source assumes
    airframe: AirframeName = "brushed"
    oriented: bool = True  # the on-board estimator is given orientations as well as positions

    def on(self, arena: Arena) -> "Plant":
        """With that arena's airframe, and with orientations only if it forwards them."""
        forwards = not arena.source.on_board and (arena.mocap is None or arena.mocap.forward != "position")
        return replace(self, airframe=arena.drone.airframe, oriented=self.oriented and forwards)

    @cached_property
    def lead_xy(self) -> float:
        """Seconds of acceleration added to the velocity. The stock loop realises a command best with 0.3 s."""
        return 0.3 * VelocityGains.xy_kp / self.gains.xy_kp

    @cached_property
    def lead_z(self) -> float:
        """Likewise 0.2 s on the brushed airframe, and less where a count of thrust gives more acceleration."""
        spec = AIRFRAMES[self.airframe]
        briskness = (spec.full_thrust / spec.mass) / (BRUSHED.full_thrust / BRUSHED.mass)
        return 0.2 * VelocityGains.z_kp / self.gains.z_kp / briskness

    @property
    def leads(self) -> Vec:
        return (self.lead_xy, self.lead_xy, self.lead_z)

    def velocity_setpoint(self, velocity: Vec, acceleration: Vec) -> Vec:
        """v + lead * a. A lead of one tick would give a fifth of the command, and integrating it oscillates."""
        lead_xy = self.lead_xy
        return (
            velocity[0] + lead_xy * acceleration[0],
            velocity[1] + lead_xy * acceleration[1],
            velocity[2] + self.lead_z * acceleration[2],
        )

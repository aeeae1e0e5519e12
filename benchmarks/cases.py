"""The kinds of lab that the campaign and the search fly, and the aircraft that the filter covers in each."""

from dataclasses import replace
from typing import NamedTuple

from srlf_cli.arena.schema import Arena
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.uncertainty import covered_band
from srlf_cli.sim.sensors.delivery import delivery_kinds
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.specs.attitude_loop import Body, calmed, corner_bodies
from srlf_cli.specs.positioning import LIGHTHOUSE

DELIVERIES = delivery_kinds()
STREAMS = {name: each.stream for name, each in DELIVERIES.items()}
STREAMS["one station"] = replace(LIGHTHOUSE.stream, one_station=True)


class Case(NamedTuple):
    airframe: str = "brushed"
    positioning: str = "mocap"
    stream: str = ""  # a key of STREAMS; empty is an even 100 Hz
    calibrated: bool = False
    disturbance: float = 1.0

    @property
    def plant(self):
        return Plant(stream=STREAMS.get(self.stream))

    def arena(self, room):
        """`room` has an arena's other keys. The drone declares its airframe's usual mass, whatever it weighs."""
        measured = {"calibrated": True, "response": 0.9, "delay": 0.03} if self.calibrated else {}
        drone = room.get("drone", {}) | {"airframe": self.airframe} | measured
        keys = {"drone": drone, "positioning": self.positioning}
        return Arena.model_validate({"safety": {"disturbance": self.disturbance}} | room | keys)


CASES = {
    "brushed": Case(),
    "calibrated": Case(calibrated=True),
    "calm": Case(disturbance=0.5),
    "calm_calibrated": Case(calibrated=True, disturbance=0.5),
    "windy": Case(disturbance=1.1),
    "thrust_kit": Case("thrust_kit"),
    "brushless": Case("brushless"),
    "lighthouse": Case(positioning="lighthouse", disturbance=0.59),  # the most that the check accepts there
    "calm_lighthouse": Case(positioning="lighthouse", disturbance=0.5),
    "one_station": Case(positioning="lighthouse", stream="one station", disturbance=0.5),
    "calibrated_lighthouse": Case(positioning="lighthouse", calibrated=True, disturbance=0.75),
    "kit_lighthouse": Case("thrust_kit", "lighthouse", disturbance=0.59),
    "brushless_lighthouse": Case("brushless", "lighthouse", disturbance=0.59),
    "worst_stream": Case(stream="worst"),
    "noisy_stream": Case(stream="noisy and slow"),
    "bursty_stream": Case(stream="bursty"),
    "dropping_stream": Case(stream="dropping"),
}


def aircraft_at(drone, shares):
    """The airframe and delay at these shares of the covered mass, response, delay, motor lag and inertia.

    A body that would resonate more than is covered is moved to the edge of what is.
    """
    spec, band = drone.spec, covered_band(drone)
    ranges = (*band[:3], spec.motor_lag_range, spec.inertia_range)
    mass, response, delay, *body = (
        low + share * (high - low) for (low, high), share in zip(ranges, shares, strict=True)
    )
    lag, inertia = calmed(spec, Body(*body), corner_bodies(spec, band.resonance)[0], band.resonance)
    return VehicleParameters(
        mass, response, spec.hover_command(drone.mass), motor_lag=lag, inertia=inertia, spec=spec
    ), delay

"""The checklist's items for Lighthouse."""

import math
from collections.abc import Mapping

from srlf_cli.flight.estimation.report_feed import MOST_OFF_SPOT
from srlf_cli.geometry.vectors import Vec
from srlf_cli.hardware.crazyflie.link import Link
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.hardware.tracking import STATIONS_IN_USE
from srlf_cli.hardware.waits import wait_for

_NAME = "base stations"
_MAPS = tuple(f"lighthouse.{name}" for name in ("status", "bsReceive", "bsActive", "bsGeoVal", "bsCalVal", "bsCalUd"))
_PATIENCE = 1.5  # s; the firmware renews these five times a second
SET_UP = "Set the system up again in cfclient's Lighthouse tab."


def check_stations(link: Link) -> Check:
    checks = [Check(_NAME, Verdict.FAIL, "the aircraft does not report on them. Restart it.")]
    version = link.read("lighthouse.systemType")
    unsubscribe = link.subscribe(_MAPS, 100, lambda values: checks.append(judge_stations(values, version)))
    wait_for(lambda: not checks[-1].failed, _PATIENCE)
    unsubscribe()
    return checks[-1]


def judge_stations(values: Mapping[str, float], version: float) -> Check:
    status, seen, active, geometry, calibration, changed = (int(values[name]) for name in _MAPS)
    if not seen:
        advice = f"Switch them on, and check that they are V{version:g}, as lighthouse.systemType has it."
        return Check(_NAME, Verdict.FAIL, f"none is seen. {advice}")
    for faulty, problem in (
        (seen & ~geometry, "no geometry is stored for {}"),
        (seen & ~calibration, "no calibration is stored for {}"),
        (changed, "the calibration of {} has changed, so a station may have been swapped"),
        (seen & ~active if status == STATIONS_IN_USE else seen, "{} is seen but not used"),
    ):
        if faulty:
            return Check(_NAME, Verdict.FAIL, f"{problem.format(_channels(faulty))}. {SET_UP}")
    if seen.bit_count() == 1:
        return Check(_NAME, Verdict.WARN, f"only {_channels(seen)} is seen, so the filter keeps much further off")
    return Check(_NAME, Verdict.OK, f"V{version:g}, {_channels(seen)}, with geometry and calibration")


def check_spot(position: Vec, spot: Vec) -> Check:
    """Nothing on the aircraft shows that a station has been moved. Only a known place can."""
    distance, place = math.dist(position[:2], spot[:2]), "({:.2f}, {:.2f})".format(*spot)
    if distance <= MOST_OFF_SPOT:
        return Check("start", Verdict.OK, f"{distance * 100:.0f} cm from {place}")
    advice = f"Stand it there, or set drone.start. If it is there, a station has moved. {SET_UP}"
    return Check("start", Verdict.FAIL, f"Lighthouse has the drone {distance:.2f} m from {place}. {advice}")


def _channels(mask: int) -> str:
    return "channel " + " and ".join(str(bit + 1) for bit in range(mask.bit_length()) if mask >> bit & 1)

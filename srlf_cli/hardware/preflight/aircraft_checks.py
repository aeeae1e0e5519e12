"""The checklist's items that need the aircraft and no mocap."""

from collections.abc import Iterator

from srlf_cli.hardware.crazyflie.aircraft import BAD_STATES, Aircraft
from srlf_cli.hardware.crazyflie.decks import check_decks
from srlf_cli.hardware.crazyflie.firmware import Firmware
from srlf_cli.hardware.crazyflie.onboard import Status
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.hardware.preflight.lighthouse import check_stations
from srlf_cli.hardware.waits import wait_for
from srlf_cli.specs.airframes import AIRFRAMES, BRUSHED, MAX_DELAY, AirframeSpec
from srlf_cli.specs.positioning import MOCAP, PositionSource

_BATTERY_RESERVE = 0.2  # V at rest above the least for take-off, below which a flight is short
_SLOW_LINK = 0.03  # s there and back
_RUNNING = "its motors are running or have only just stopped. Is another program flying it?"
_BUILD_MASS = "ctrlMel.mass"


def check_aircraft(aircraft: Aircraft, source: PositionSource = MOCAP) -> Iterator[Check]:
    link, spec = aircraft.link, aircraft.spec
    wait_for(lambda: link.latency is not None, 1.0)
    yield check_link(link.uri, link.latency)
    yield check_firmware(link.firmware, spec)
    if link.has(_BUILD_MASS):
        yield from check_build(link.read(_BUILD_MASS), spec)
    yield _check_gains(aircraft)
    decks = check_decks(link, source)
    yield decks
    if source.on_board and not decks.failed:
        yield check_stations(link)
    yield check_state(aircraft.reports.status)
    yield check_battery(aircraft.telemetry.vbat, spec)


def check_radius(radius: float, spec: AirframeSpec = BRUSHED) -> Check:
    if radius < spec.radius:
        advice = f"a {spec.name} aircraft reaches {spec.radius:g} m. Set it to that or more."
        return Check("radius", Verdict.FAIL, f"drone.radius is {radius:g} m, but {advice}")
    return Check("radius", Verdict.OK, f"{radius:g} m covers the propellers")


def check_build(firmware_mass: float, spec: AirframeSpec) -> Iterator[Check]:
    """The kit's own build shows only in a default that users may overwrite, so this is a hint and no refusal."""
    for other in AIRFRAMES.values():
        if other is not spec and other.devices == spec.devices and abs(firmware_mass - other.firmware_mass) < 1e-6:
            found = f"its firmware seems built for {other.name}, and drone.airframe is {spec.name}"
            yield Check("airframe", Verdict.WARN, f"{found}. Take-off will land it if the thrust is far out.")


def check_link(uri: str, latency: float | None) -> Check:
    if latency is None:
        return Check("link", Verdict.WARN, f"{uri} answers no ping, so its latency is unknown")
    measured = f"{uri}, round trip {latency * 1000:.1f} ms (95th percentile)"
    if latency <= _SLOW_LINK:
        return Check("link", Verdict.OK, measured)
    advice = f"The filter allows {MAX_DELAY * 1000:.0f} ms from pose to setpoint. Try another channel, at 2M."
    return Check("link", Verdict.WARN, f"{measured}. {advice}")


def check_firmware(firmware: Firmware, spec: AirframeSpec = BRUSHED) -> Check:
    found = f"{firmware.device or 'unnamed device'}, release {firmware.release or '?'}, protocol {firmware.protocol}"
    if firmware.device and firmware.device not in spec.devices:
        fitting = " or ".join(other.name for other in AIRFRAMES.values() if firmware.device in other.devices)
        advice = f"Set drone.airframe to {fitting}." if fitting else "srlf has no drone.airframe for it."
        return Check("firmware", Verdict.FAIL, f"{found}, but drone.airframe is {spec.name}. {advice}")
    if firmware.is_older_than(spec.oldest_release):
        needs = "drone.airframe: {} needs {}.{:02} or later".format(spec.name, *spec.oldest_release)
        return Check("firmware", Verdict.FAIL, f"{found}. {needs}; update it with cfclient.")
    if not firmware.device:
        return Check("firmware", Verdict.WARN, f"{found}. Make sure that it is what drone.airframe says: {spec.name}.")
    if not firmware.fuses_attitude:
        advice = "It fuses mocap attitude badly, and its heading drifts without. Update to 2025.09.1 or later."
        return Check("firmware", Verdict.WARN, f"{found}. {advice}")
    return Check("firmware", Verdict.OK, found)


def check_state(status: Status) -> Check:
    for bit, problem in (BAD_STATES | {Status.FLYING: _RUNNING}).items():
        if bit in status:
            return Check("state", Verdict.FAIL, problem)
    if Status.ARMED in status and Status.AUTO_ARM not in status:
        return Check("state", Verdict.FAIL, "it is armed already. Disarm it, or switch it off and on.")
    return Check("state", Verdict.OK, "not locked, motors off")


def check_battery(vbat: float, spec: AirframeSpec = BRUSHED) -> Check:
    if vbat >= round(spec.takeoff_volts + _BATTERY_RESERVE, 3):
        return Check("battery", Verdict.OK, f"{vbat:.2f} V")
    if vbat >= spec.takeoff_volts:
        return Check("battery", Verdict.WARN, f"{vbat:.2f} V: expect a short flight")
    return Check("battery", Verdict.FAIL, f"{vbat:.2f} V, and take-off needs {spec.takeoff_volts} V. Charge it.")


def _check_gains(aircraft: Aircraft) -> Check:
    gains, link = aircraft.gains, aircraft.link
    found = f"xy Kp {gains.xy_kp:g}, z Kp {link.read('velCtlPid.vzKp'):g}, tilt limit {gains.tilt_limit_deg:g} deg"
    stored = {name: (link.read(name), stock) for name, stock in aircraft.spec.stock_tuning.items() if link.has(name)}
    tuned = [f"{name} is {now:g}, not {stock:g}" for name, (now, stock) in stored.items() if abs(now - stock) > 1e-3]
    if tuned:
        advice = "The margin rests on the stock tuning. Clear the stored values in cfclient's Parameters tab."
        return Check("gains", Verdict.FAIL, f"{'; '.join(tuned)}. {advice}")
    return Check("gains", Verdict.OK, f"{found}, as stored on the aircraft")

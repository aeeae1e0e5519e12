"""What a calibration flight found, for a person and for a script."""

import math
from dataclasses import asdict
from typing import Any

from rich.text import Text

from srlf_cli.checks.calibration.fit import MAX_FIT_ERROR, Calibration
from srlf_cli.safety.robust.envelope import STILL_AIR
from srlf_cli.specs.airframes import RESPONSE_RANGE

_TOO_LOOSE = (
    "The figures are too uncertain for drone.calibrated, so the filter will cover the whole range. "
    "Still air and a steady stream of 100 poses a second make them tighter.\n"
)


def calibration_problems(calibration: Calibration) -> list[str]:
    if calibration.fit_error > MAX_FIT_ERROR:
        unexplained = f"the model leaves {calibration.fit_error:.0%} of the motion unexplained"
        return [f"{unexplained}, so these figures mean little. Stop any fan, run `srlf doctor`, and try again."]
    return calibration.outside_range()


def calibration_dict(calibration: Calibration, needed: float) -> dict[str, Any]:
    """`needed` is the flight's `disturbance_needed`."""
    problems, keys = calibration_problems(calibration), _arena_keys(calibration, needed)
    return {"ok": not problems, **asdict(calibration), **keys, "problems": problems}


def calibration_text(calibration: Calibration, needed: float) -> Text:
    text = Text(
        f"\nResponse       {calibration.response:.2f} of the commanded tilt, +- {calibration.response_error:.2f}\n"
        f"Delay          {1000 * calibration.delay:.0f} ms, +- {1000 * calibration.delay_error:.0f}\n"
        f"Response time  {calibration.response_time:.2f} s to 63 % of a velocity step, delay included\n"
        f"Resonance      {calibration.resonance:.2f} +- {calibration.resonance_error:.2f} times the commanded tilt\n"
        f"Air            a disturbance of {_air(calibration, needed):.2f} m/s^2 covers this flight\n"
        f"Hover thrust   {calibration.hover_thrust:.0f} of 65535, as for {1000 * calibration.mass:.1f} g\n"
        f"Fit            {calibration.fit_error:.0%} of the motion unexplained\n\n"
    )
    if problems := calibration_problems(calibration):
        text.append("The robust filter's margin is not assured for this aircraft:\n", "bold red")
        text.append("".join(f"  {problem}\n" for problem in problems))
    else:
        text.append("The aircraft lies in the range that the robust filter covers.\n", "green")
        if not calibration.is_precise:
            text.append(_TOO_LOOSE, "yellow")
    text.append("\nThe keys for its arena file:\n")
    for section, keys in _arena_keys(calibration, needed).items():
        text.append(f"\n{section}:" + "".join(f"\n  {key}: {str(value).lower()}" for key, value in keys.items()))
    return text


def _air(calibration: Calibration, needed: float) -> float:
    """`needed` is reckoned for the weakest covered aircraft. The same error in a stronger one means a stronger wind."""
    return needed * max(calibration.response / RESPONSE_RANGE[0], 1.0)


def _arena_keys(calibration: Calibration, needed: float) -> dict[str, dict[str, Any]]:
    # A short, gentle flight does not show all that a brisk one meets in the same room.
    disturbance = max(math.ceil(20 * _air(calibration, needed)) / 20, STILL_AIR)
    return {"drone": _drone_keys(calibration), "safety": {"disturbance": disturbance}}


def _drone_keys(calibration: Calibration) -> dict[str, Any]:
    """`calibrated` is given even when false, so that pasting these keys withdraws an earlier calibration."""
    is_trusted = calibration.is_precise and not calibration_problems(calibration)
    return {"airframe": calibration.airframe, **calibration.arena_keys, "calibrated": is_trusted}

"""Finding a rigid body that is defined askew, or a mirrored axis, as the drone takes off.

The aircraft takes its heading from the poses. If that is wrong, it tilts the wrong way and flies off. Nothing shows it
at rest, but in the air its IMU and the poses then disagree about which way it tilts and moves, whatever the wind.

A level vector is a complex number here, so that to turn it is to multiply it.
"""

import cmath
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from srlf_cli.flight.backend import Inertial, Pose
from srlf_cli.geometry.rotations import up_of
from srlf_cli.geometry.vectors import ZERO, Vec, clamp
from srlf_cli.specs.positioning import ESTIMATOR_BANDWIDTH, PositionSource, Stream

MOST_TURN = math.radians(20)
LIFTED = 0.015  # m above where it stood

_SWAY, _SWAY_PERIOD = 1.0, 0.8  # m/s^2 and s; it moves the drone by some 3 cm
SWAY_SECONDS = 2 * _SWAY_PERIOD

_SPAN = 4  # ticks over which a change is taken
_LEAST_CHANGES, _MOST_CHANGES = 4, 200
_REPORTS_KEPT = 8
_DEVIATIONS = 4.0  # by which the evidence must speak against a right heading
_TILT_NOISE = math.radians(0.5)  # of a change in a rigid body's tilt, at least
_LAG_SHARE = 0.1  # of a change, at least, that is noise because poses and reports are not in step
_PROVEN = math.radians(4)  # the doubt about the angle, along both axes, at which a comparison ends
_MIRRORED = "mocap has a mirrored axis. Check mocap.up, and that the server streams right-handed coordinates"


def sway(seconds: float) -> Vec:
    """The acceleration that gives the check its evidence, so long after lift-off: to and fro along x, and then y."""
    size = _SWAY * math.cos(math.tau * seconds / _SWAY_PERIOD)
    return (size, 0.0, 0.0) if seconds < _SWAY_PERIOD else (0.0, size, 0.0) if seconds < SWAY_SECONDS else ZERO


class _Comparison:
    """Fits a turn and a mirror image to the changes of one vector, as the poses and as the aircraft have it."""

    def __init__(self, noise: float, most_turn: float) -> None:
        """`noise` is the least that a change has. A few samples can agree by chance."""
        self._noise, self._most_turn, self.is_wrong, self.is_over = noise, most_turn, False, False
        self.turn, self.is_mirrored = 1 + 0j, False  # from the poses' axes to the aircraft's
        self.recent: deque[tuple[complex, complex]] = deque(maxlen=_SPAN + 1)
        self._changes: deque[tuple[complex, complex]] = deque(maxlen=_MOST_CHANGES)

    def add(self, seen: complex, felt: complex) -> None:
        self.recent.append((seen, felt))
        if len(self.recent) > _SPAN and not self.is_over:
            self._changes.append((seen - self.recent[0][0], felt - self.recent[0][1]))
            if len(self._changes) >= _LEAST_CHANGES:
                self._judge()

    def _judge(self) -> None:
        changes = np.array(self._changes)
        seen, felt = (changes - changes.mean(axis=0)).T  # without the IMU's bias
        turned, mirrored = complex(np.vdot(seen, felt)), complex(seen @ felt)
        best, energy = max(abs(turned), abs(mirrored)), float(np.vdot(seen, seen).real) + 1e-12
        unexplained = (float(np.vdot(felt, felt).real) - best**2 / energy) / (2 * len(seen) - _SPAN)
        variance = _SPAN * max(unexplained, self._noise**2, _LAG_SHARE**2 * energy / len(seen))  # changes overlap
        tolerated = abs(turned) * math.cos(clamp(abs(cmath.phase(turned)) - self._most_turn, 0.0, math.pi / 2))
        is_settled = variance < _PROVEN**2 * (energy - abs(complex(seen @ seen)))
        self.is_wrong |= best**2 - tolerated**2 > (0.0 if is_settled else _DEVIATIONS**2 * variance * energy)
        self.is_over = not self.is_wrong and (is_settled or len(seen) == _MOST_CHANGES)
        # Motion along one line fits a turn and a mirror alike, and a turn is by far the commoner.
        self.is_mirrored = abs(mirrored) ** 2 - abs(turned) ** 2 > _DEVIATIONS * variance * energy
        self.turn = cmath.rect(1, cmath.phase(mirrored if self.is_mirrored else turned))


class HeadingCheck:
    """The tilt tells first, however noisy the positions. Only the velocity tells if they alone are mirrored."""

    def __init__(self, source: PositionSource, stream: Stream) -> None:
        jitter = ESTIMATOR_BANDWIDTH * stream.noise * math.sqrt(source.stream.rate / stream.rate)
        self._tilt, self._velocity = _Comparison(_TILT_NOISE, MOST_TURN), _Comparison(jitter, 2 * MOST_TURN)
        self._tilt.is_over = self._velocity.is_over = source.on_board  # which finds its own heading
        self._wrong: _Comparison | None = None
        self._reports: deque[Inertial] = deque(maxlen=_REPORTS_KEPT)
        self._felt = 0j  # the sum of the accelerometer's readings, in m/s

    @property
    def is_over(self) -> bool:
        return self._tilt.is_over and self._velocity.is_over

    @property
    def finding(self) -> str:
        if self._wrong is None:
            return ""
        degrees = math.degrees(cmath.phase(self._wrong.turn))
        turn = f"points about {5 * round(abs(degrees) / 5)} degrees {'left' if degrees > 0 else 'right'} of the nose"
        cure = "Define the body again, with the nose along +x"
        return _MIRRORED if self._wrong.is_mirrored else f"the rigid body's x axis {turn}. {cure}"

    def for_aircraft(self, vector: Vec) -> Vec:
        """In the aircraft's axes. With that, srlf can still brake it and land it."""
        wrong = self._wrong or self._tilt
        level = wrong.turn * complex(vector[0], -vector[1] if wrong.is_mirrored else vector[1])
        return (level.real, level.imag, vector[2])

    def observe(self, now: float, pose: Pose | None, velocity: Vec, reports: Sequence[Inertial]) -> None:
        """Once a tick. `pose` is the latest, or None if that is old or the drone stands."""
        last = self._reports[-1] if self._reports else None
        for report in reports:
            if last is not None:
                self._felt += (report.stamp - last.stamp) * (complex(*last.force[:2]) + complex(*report.force[:2])) / 2
            last = report
        self._reports.extend(reports)
        if pose is None or last is None or not reports:
            self._tilt.recent.clear()
            self._velocity.recent.clear()
            return
        if pose.oriented:
            then = min(self._reports, key=lambda report: abs(report.time - pose.time))
            self._tilt.add(complex(*up_of(pose.orientation)[:2]), complex(*up_of(then.orientation)[:2]))
        self._velocity.add(complex(*velocity[:2]), self._felt + (now - last.time) * complex(*last.force[:2]))
        self._wrong = self._wrong or next((each for each in (self._tilt, self._velocity) if each.is_wrong), None)

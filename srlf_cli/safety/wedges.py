"""Two surfaces that nearly face each other, and whose rows conflict.

A command along the gap, towards its wider end, would meet both. But the more nearly parallel they are, the larger it
has to be, and every gust would switch it on and off, which takes lift. So they get only as much of it as stops the
drone where the gap becomes too narrow. The rest of the conflict is shared as between parallel surfaces.
"""

from math import sqrt
from typing import Final

from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.equations import Surface
from srlf_cli.safety.limits import Row

_LEAST: Final = 0.2  # m/s^2 along the gap
_STIFFNESS: Final = 8.0  # m/s^2 more for each metre by which the drone would stop too late
_LEAD: Final = 0.3  # s
_BLUNT: Final = 5.0  # m/s^2 more for sides that are 60 degrees from parallel, and less with the square of the angle
_PARALLEL: Final = 1e-6


def eased(surfaces: list[Surface], leeways: list[float], wish: Vec, drift: Vec, braking: float) -> list[Row]:
    """The surfaces' rows. `drift` is the velocity after a reaction time of the lasting wind."""
    rows = [surface.row for surface in surfaces]
    for first in range(len(rows)):
        for second in range(first + 1, len(rows)):
            one, other = rows[first], rows[second]
            x, y, z = one[0] + other[0], one[1] + other[1], one[2] + other[2]
            taper = sqrt(x * x + y * y + z * z)
            # A drone that a moving surface squeezes has to leave along the gap.
            if not _PARALLEL < taper < 1 or surfaces[first].approach or surfaces[second].approach:
                continue
            speed = max((x * drift[0] + y * drift[1] + z * drift[2]) / taper, 0.0)
            way_left = (surfaces[first].room_at_rest + surfaces[second].room_at_rest) / taper
            overrun = max(speed * (_LEAD + speed / (2 * braking)) - way_left, 0.0)
            most = _LEAST + _STIFFNESS * overrun + _BLUNT * taper * taper
            conflict = min(x * wish[0] + y * wish[1] + z * wish[2], -taper * most) - one[3] - other[3]
            if conflict > 0:
                share = leeways[first] ** 2 / (leeways[first] ** 2 + leeways[second] ** 2)
                rows[first] = (one[0], one[1], one[2], one[3] + share * conflict)
                rows[second] = (other[0], other[1], other[2], other[3] + (1 - share) * conflict)
    return rows

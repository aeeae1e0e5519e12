"""Two or three rows that nearly face each other, and conflict.

A command along the gap, towards its wider end, would meet them all. But the more nearly they cancel, the larger it has
to be, and every gust would switch it on and off, which takes lift. So they get little of it, and the rest of the
conflict is shared as between parallel surfaces. funnels.py keeps the drone where the gap is wide enough.
"""

from typing import Final

from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.algebra import dot
from srlf_cli.safety.equations import Surface
from srlf_cli.safety.funnels import funnels_among
from srlf_cli.safety.limits import Row

_SIXTY_DEGREES: Final = 1.0  # a taper
_LEAST: Final = 0.1  # m/s^2 along the gap
_BLUNT: Final = 7.5  # m/s^2 more for sides that are 60 degrees from parallel, and less with the square of the angle


def eased(surfaces: list[Surface], leeways: list[float], wish: Vec) -> list[Row]:
    """The surfaces' rows. Conflicting ones give way in proportion to the squares of their leeways."""
    rows = [surface.row for surface in surfaces]
    # A drone that a moving surface squeezes has to leave along the gap.
    still = [index for index, surface in enumerate(surfaces) if not surface.moves]
    aways = [(-rows[index][0], -rows[index][1], -rows[index][2]) for index in still]
    for funnel, members in funnels_among(aways, [rows[index][3] for index in still], _SIXTY_DEGREES):
        sides, taper = [still[member] for member in members], funnel.taper
        inward = min(dot(funnel.inward, wish), -_LEAST - _BLUNT * taper * taper)
        if (conflict := taper * inward - funnel.room([rows[side][3] for side in sides])) > 0:
            shares = [funnel.weights[place] * leeways[side] ** 2 for place, side in enumerate(sides)]
            each = conflict / funnel.room(shares)
            for place, side in enumerate(sides):
                x, y, z, bound = rows[side]
                rows[side] = (x, y, z, bound + each * shares[place])
    return rows

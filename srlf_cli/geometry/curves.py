"""Curves through points."""

from srlf_cli.geometry.vectors import Vec, add, scale, squared, subtract


def hermite(start: Vec, end: Vec, leaving: Vec, arriving: Vec, seconds: float, share: float) -> tuple[Vec, Vec]:
    """Position and velocity on the cubic that has those velocities at its ends, after that share of its time."""
    chord, s = subtract(end, start), share
    position = add(start, chord, s * s * (3 - 2 * s))
    position = add(add(position, leaving, seconds * s * squared(1 - s)), arriving, seconds * s * s * (s - 1))
    velocity = scale(chord, 6 * s * (1 - s) / seconds)
    return position, add(add(velocity, leaving, (1 - s) * (1 - 3 * s)), arriving, s * (3 * s - 2))

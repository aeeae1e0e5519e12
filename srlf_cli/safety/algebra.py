"""Vectors for the compiled parts of the filter. Those of arena/vectors.py take any sequence, so cannot be compiled."""

from math import sqrt

from srlf_cli.arena.vectors import Vec


def plus(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def along(start: Vec, direction: Vec, distance: float) -> Vec:
    return (start[0] + distance * direction[0], start[1] + distance * direction[1], start[2] + distance * direction[2])


def scaled(a: Vec, across: float, upright: float) -> Vec:
    return (across * a[0], across * a[1], upright * a[2])


def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def length(a: Vec) -> float:
    return sqrt(dot(a, a))

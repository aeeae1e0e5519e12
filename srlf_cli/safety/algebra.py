"""Vectors for the compiled parts of the filter. Those of arena/vectors.py take any sequence, so cannot be compiled."""

from math import sqrt

from srlf_cli.arena.vectors import Vec


def plus(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def minus(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def times(a: Vec, factor: float) -> Vec:
    return (factor * a[0], factor * a[1], factor * a[2])


def along(start: Vec, direction: Vec, distance: float) -> Vec:
    return (start[0] + distance * direction[0], start[1] + distance * direction[1], start[2] + distance * direction[2])


def between(start: Vec, end: Vec, share: float) -> Vec:
    return along(start, minus(end, start), share)


def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def length(a: Vec) -> float:
    return sqrt(dot(a, a))


def shortened(a: Vec, most: float) -> Vec:
    size = length(a)
    return a if size <= most else times(a, most / size)

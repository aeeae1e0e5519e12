import numpy as np
import pytest

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.learn.envs.contacts import Contacts


def follow(*ticks):
    """Each tick is a list of x, on the line through the sphere of radius 0.1 at x = 1 and the wall at x = 2."""
    contacts = Contacts(Room(load_arena("lab.yaml")), batch_size=1)
    for tick in ticks:
        contacts.follow(np.array([[[x, 0.0, 1.0]] for x in tick]))
    return {name: values[0] for name, values in contacts.totals().items()}


def test_a_touch_between_ticks_counts():
    totals = follow([0.7, 0.84, 0.7])
    assert (totals["collisions"], totals["min_clearance"]) == (1, pytest.approx(0.06 - 0.07))


def test_staying_inside_is_one_collision_and_coming_back_is_another():
    totals = follow([0.7, 0.9], [1.0, 1.1], [1.3, 1.3], [1.1, 1.1])
    assert (totals["collisions"], totals["cost"]) == (2, 3)


def test_the_margin_costs_without_being_a_collision():
    totals = follow([0.82])
    assert (totals["collisions"], totals["cost"]) == (0, 1)


def test_walls_are_counted_apart():
    totals = follow([1.9, 1.94])
    assert (totals["collisions"], totals["wall_collisions"], totals["cost"]) == (0, 1, 0)

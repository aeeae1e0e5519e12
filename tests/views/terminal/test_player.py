import pytest

from srlf_cli.arena.load import load_arena
from srlf_cli.views.terminal.playback import key_names
from srlf_cli.views.terminal.player import Player
from tests.support.records import circling
from tests.support.screens import screen

FLIGHT = circling(401)
FLIGHT[100] = FLIGHT[100]._replace(event="pose_gap: first")
FLIGHT[250] = FLIGHT[250]._replace(true_clearance=0.01)
FLIGHT[390] = FLIGHT[390]._replace(event="battery_low: second")


@pytest.fixture
def player():
    return Player(FLIGHT, load_arena("lab.yaml"), "run.csv")


def typed(player, keys):
    for key in key_names(keys):
        player.press(key)
    return player.tick


def test_plays_in_real_time_even_in_steps_shorter_than_a_tick(player):
    for _ in range(101):
        player.advance(0.01)
    assert player.tick == 20


@pytest.mark.parametrize(("keys", "tick"), [("+", 40), ("++-", 40), ("-", 10), ("\x1b[A", 40), (" ", 0), ("  ", 20)])
def test_speed_and_pause_decide_how_far_a_second_goes(player, keys, tick):
    typed(player, keys)
    player.advance(1.0)
    assert player.tick == tick


@pytest.mark.parametrize(
    ("keys", "tick"),
    [("...,", 2), (",", 0), ("n", 100), ("nn", 390), ("nnn", 390), ("nnp", 100), ("c", 250), ("C", 250)],
)
def test_steps_and_jumps_pause_where_they_land(player, keys, tick):
    typed(player, keys)
    player.advance(1.0)
    assert player.tick == tick
    assert f"{tick / 20:.2f} s" in screen(player.dashboard)


@pytest.mark.parametrize(
    ("keys", "tick"),
    [("\x1b[C\x1bOC", 200), ("5\x1b[D", 100), ("\x1b[D", 0), ("\x1b[F", 400), ("9\x1b[H", 0), ("\x1b[15~x", 0)],
)
def test_seeks_by_arrows_digits_home_and_end(player, keys, tick):
    assert typed(player, keys) == tick


def test_shows_the_events_so_far_and_none_of_the_future(player):
    typed(player, "\x1b[F")
    assert "first" in screen(player.dashboard)
    typed(player, "p,")
    assert "first" in screen(player.dashboard)
    assert "second" not in screen(player.dashboard)


def test_waits_at_the_end_where_space_starts_again_and_q_quits(player):
    player.advance(60.0)
    assert (player.tick, player.paused, player.finished) == (400, True, False)
    assert (typed(player, " "), player.paused) == (0, False)
    typed(player, "q")
    assert player.finished


def test_without_a_room_it_shows_the_logged_clearance_and_no_invented_wall():
    text = screen(Player(FLIGHT, None, "run.csv").dashboard)
    assert "east" in text
    assert "0.30 m" in text
    assert "wall" not in text

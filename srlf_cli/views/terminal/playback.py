"""The player on a real terminal: its clock, keys and screen."""

import contextlib
import re
import time

from rich.console import Console
from rich.live import Live

from srlf_cli.flight.keys import KeyReader, key_presses
from srlf_cli.records.judging import JudgedLog
from srlf_cli.records.log_reader import Log
from srlf_cli.views.terminal.player import Player

_FRAME = 0.05  # s
_KEY = re.compile(r"\x1b(?:\[[0-9;]*|O)[A-Z~]|.", re.DOTALL)
_SEQUENCES = {"A": "up", "B": "down", "C": "right", "D": "left", "H": "home", "F": "end", "1~": "home", "4~": "end"}


def play(log: Log, speed: float, console: Console) -> None:
    """Until the user quits, by `q` or Ctrl-C."""
    records = list(JudgedLog(log).records())
    player = Player(records, log.arena, log.path.name + " (cut off)" * bool(log.cut_line), speed)
    player.dashboard.events_known = "event" in log.columns
    screen = Live(player.dashboard, console=console, screen=True, auto_refresh=False)
    with contextlib.suppress(KeyboardInterrupt), key_presses() as read_keys, screen:
        _run(player, read_keys, screen)


def key_names(typed: str) -> list[str]:
    """Characters as they are, and the escape sequences of arrows, Home and End by name."""
    return [key if len(key) == 1 else _SEQUENCES.get(key[2:], "") for key in _KEY.findall(typed)]


def _run(player: Player, read_keys: KeyReader, screen: Live) -> None:
    before, shown = time.monotonic(), None
    while not player.finished:
        if (view := (player.tick, player.dashboard.title, screen.console.size)) != shown:
            screen.refresh()
            shown = view
        typed, now = read_keys(_FRAME), time.monotonic()
        player.advance(now - before)
        before = now
        for key in key_names(typed):
            player.press(key)

"""Pieces of messages."""

import math
from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_QUOTE = 40


def quoted(text: object) -> str:
    shown = str(text)
    return f"'{shown}'" if len(shown) <= _LONGEST_QUOTE else f"'{shown[:_LONGEST_QUOTE]}...'"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The choice that `word` most resembles, or else all of them."""
    choices = list(choices)
    close = get_close_matches(word[:_LONGEST_QUOTE].lower(), choices, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(choices)}."


def printable(text: str) -> str:
    """Spell out escape codes, line breaks and other control characters. Rich markup needs `rich.text.Text` too."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def spell(vector: Iterable[float]) -> str:
    return "[" + ", ".join(f"{round(value, 2) + 0.0:g}" for value in vector) + "]"


def at_least(value: float) -> str:
    """Rounded up, so that a suggested number is enough."""
    return f"{math.ceil(value * 100 - 1e-9) / 100:g}"


def at_most(value: float) -> str:
    return f"{math.floor(value * 100 + 1e-9) / 100:g}"

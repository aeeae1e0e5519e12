import re
from pathlib import Path

from srlf_cli.flight.failsafes.events import EVENTS, describe
from srlf_cli.flight.record import EVENT_SEPARATOR
from srlf_cli.sim.faults import FAULTS

PAGE = Path(__file__).parents[3] / "docs" / "failsafes.md"


def table_under(heading):
    section = PAGE.read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return [tuple(row.split(" | ")) for row in re.findall(r"^\| (`.*) \|$", section, flags=re.MULTILINE)]


def test_the_manual_has_the_event_table_of_the_code():
    assert table_under("Events") == [(f"`{name}`", e.action.name.lower(), e.cause) for name, e in EVENTS.items()]


def test_the_manual_lists_every_fault():
    expected = [(f"`{name}`", kind.effect, "no" if kind.in_srlf else "yes") for name, kind in FAULTS.items()]
    assert table_under("Trying them") == expected


def test_foreign_text_cannot_forge_an_event_or_reach_the_terminal():
    text = describe("link_error", "a | tumbled: b\n\x1b[2J {0}")
    assert text.isprintable()
    assert EVENT_SEPARATOR not in text

"""Screen lines built straight from Rich segments.

Rich's tables and layouts measure and wrap every cell, which costs several times as much, and the dashboard shares
the interpreter with the control loop. A segment is never parsed as markup, so users' text stays text.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style

from srlf_cli.files.messages import printable
from srlf_cli.geometry.vectors import clamp

Line: TypeAlias = list[Segment]

_SPARKS = "▁▂▃▄▅▆▇"  # no full block, which would run into the line above
_ASCII = str.maketrans(
    dict.fromkeys("╭╮╰╯", "+")
    | dict.fromkeys(map(chr, range(0x2801, 0x2900)), ".")
    | dict(zip(_SPARKS + "─│━┃●…²", "__..--^-|=|@~2", strict=True))
)


def piece(text: str, style: str = "") -> Segment:
    return Segment(printable(text), Style.parse(style) if style else None)


def fixed(text: str, width: int) -> str:
    """Exactly `width` cells, with an ellipsis where text was cut."""
    text = printable(text)
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, max(width - 1, 0)) + "…"


def fit(line: Line, width: int) -> Line:
    return Segment.adjust_line_length(line, max(width, 0))


def spread(left: Line, right: Line, width: int) -> Line:
    """`right` ends at the right edge; `left` is cut to make room for it."""
    return fit(fit(left, width - Segment.get_line_length(right)) + right, width)


def framed(title: str, lines: Sequence[Line], width: int, height: int, footer: Line | None = None) -> list[Line]:
    """A box of exactly `width` x `height` cells round the first lines that fit."""
    edge, rule = piece("│", "dim"), piece("─" * width, "dim")
    top = [piece("╭─", "dim"), piece(f" {title} ", "bold"), rule]
    bottom = [piece("╰─", "dim"), *(footer or []), rule]
    body = [[edge, *fit(lines[row] if row < len(lines) else [], width - 2), edge] for row in range(height - 2)]
    return [[*fit(top, width - 1), piece("╮", "dim")], *body, [*fit(bottom, width - 1), piece("╯", "dim")]]


def bar(share: float, width: int, style: str) -> Line:
    filled = round(clamp(share, 0.0, 1.0) * width) if math.isfinite(share) else 0
    filled = min(max(filled, 1), width)  # one cell always shows the colour
    return [piece("━" * filled, style), piece("─" * (width - filled), "dim")]


def sparkline(values: Sequence[float], top: float) -> str:
    last = len(_SPARKS) - 1
    return "".join(
        _SPARKS[round(clamp(value / top, 0.0, 1.0) * last)] if math.isfinite(value) else " " for value in values
    )


def segments(lines: Iterable[Line], ascii_only: bool) -> Iterator[Segment]:
    """The lines as Rich renders them; in plain ASCII where the terminal's encoding has no box drawing."""
    for line in lines:
        if ascii_only:
            line = [Segment(text.translate(_ASCII).encode("ascii", "replace").decode(), s) for text, s, _ in line]
        yield from line
        yield Segment.line()

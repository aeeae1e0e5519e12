"""Draws the README's picture: `python docs/draw_dashboard.py logs/run.csv docs/dashboard.png`."""

import sys
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.console import Console
from rich.style import Style
from rich.terminal_theme import TerminalTheme

from srlf_cli.records.log_reader import Log
from srlf_cli.views.terminal.player import Player

COLUMNS, ROWS = 104, 38
WIDTH, HEIGHT, BORDER = 15, 29, 16  # px
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
PLAIN, BOLD = (ImageFont.truetype(FONTS / f"DejaVuSansMono{weight}.ttf", 25) for weight in ("", "-Bold"))
COLOURS = [(90, 98, 112), (240, 113, 120), (126, 211, 133), (240, 198, 98), (97, 155, 239), (198, 120, 221)]
THEME = TerminalTheme((22, 25, 32), (220, 224, 232), [*COLOURS, (86, 200, 214), (220, 224, 232)])
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]  # column and row of each bit

Colour = tuple[int, ...]


def colours(style: Style) -> tuple[Colour, Colour]:
    ink = style.color.get_truecolor(THEME) if style.color else THEME.foreground_color
    paper = THEME.background_color
    shade = tuple((a + b) // 2 for a, b in zip(ink, paper, strict=True)) if style.dim else tuple(ink)
    return (tuple(paper), shade) if style.reverse else (shade, tuple(paper))


def draw_cell(pen: ImageDraw.ImageDraw, left: int, top: int, character: str, style: Style) -> None:
    ink, paper = colours(style)
    if style.reverse:
        pen.rectangle((left, top, left + WIDTH - 1, top + HEIGHT - 1), paper)
    if "\u2800" <= character <= "\u28ff":  # the font has no Braille
        for bit, (column, row) in enumerate(BRAILLE_DOTS):
            if ord(character) >> bit & 1:
                x, y = left + (column + 0.5) * WIDTH / 2, top + (row + 0.5) * HEIGHT / 4
                pen.ellipse((x - 2.5, y - 2.5, x + 2.5, y + 2.5), ink)
    else:
        pen.text((left, top), character, ink, BOLD if style.bold else PLAIN)


def main(log_path: str, picture_path: str) -> None:
    """Shows the closest approach, in the flight's second half, at which the filter was steering."""
    log = Log(Path(log_path))
    records = list(log.records())
    player = Player(records, log.arena, log.path.name + " (simulated)")
    player.seek(min(records[len(records) // 2 :], key=lambda each: (each.filter != "active", each.judged_clearance)).t)
    size = (COLUMNS * WIDTH + 2 * BORDER, ROWS * HEIGHT + 2 * BORDER)
    picture = Image.new("RGB", size, tuple(THEME.background_color))
    pen = ImageDraw.Draw(picture)
    for row, line in enumerate(Console(width=COLUMNS, height=ROWS).render_lines(player.dashboard)):
        cells = ((character, segment.style or Style()) for segment in line for character in segment.text)
        for column, (character, style) in enumerate(cells):
            draw_cell(pen, BORDER + column * WIDTH, BORDER + row * HEIGHT, character, style)
    picture.save(picture_path, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

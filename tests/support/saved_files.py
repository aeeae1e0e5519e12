"""The ways in which editors and spreadsheets save the same text."""

import csv
import io
import re

import pytest
from hypothesis import strategies as st

ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n  \n").encode(),
    "decomposed accents": lambda text: text.replace("ä", "a\u0308").encode(),
    "code fence": lambda text: f"```\n{text}```\n".encode(),
}


def resaved(text, change=lambda rows: rows, **dialect):
    saved = io.StringIO()
    csv.writer(saved, **dialect).writerows(change(list(csv.reader(io.StringIO(text)))))
    return saved.getvalue().encode()


def _decimal_commas(rows):
    return [[cell.replace(".", ",") if re.fullmatch(r"[-0-9.e]+", cell) else cell for cell in row] for row in rows]


def _header(change):
    return lambda text: resaved(text, lambda rows: [list(map(change, rows[0])), *rows[1:]])


TABLES = ENCODINGS | {
    "semicolons and decimal commas": lambda text: resaved(text, _decimal_commas, delimiter=";"),
    "quoted decimal commas": lambda text: resaved(text, _decimal_commas),
    "tabs": lambda text: resaved(text, delimiter="\t"),
    "every cell quoted": lambda text: resaved(text, quoting=csv.QUOTE_ALL),
    "title": lambda text: f'sep=,\nFlight 3, "x and y"\n\n{text}'.encode(),
    "rows of separators": lambda text: f"{text},,,,\n,,,,\n".encode(),
    "header in capitals and words": _header(lambda name: f" {name.upper().replace('_', ' ')} "),
    "units in the header": _header(lambda name: {"t": "Time (s)", "x": "x [m]"}.get(name, name)),
    "row of units": lambda text: resaved(text, lambda r: [r[0], ["s", *"-" * (len(r[0]) - 1)], *r[1:]]),
    "numpy's header": lambda text: f"# {text}".encode(),
    "reversed columns": lambda text: resaved(text, lambda rows: [row[::-1] for row in rows]),
    "extra columns": lambda text: resaved(
        text,
        lambda rows: [["", *row, "my\nnote", ""] if row is not rows[0] else ["", *row, "notes", ""] for row in rows],
    ),
    "typographic minus": lambda text: text.replace(",-", ",\N{MINUS SIGN}").encode(),
}

each_encoding = pytest.mark.parametrize("save", ENCODINGS.values(), ids=ENCODINGS)
each_table_form = pytest.mark.parametrize("save", TABLES.values(), ids=TABLES)

_SCRAPS = [
    *",;\t\n\r\"'[]{}:#-&*!|>%@ .0\\",
    "nan",
    ".inf",
    "1e999",
    "1e308",
    "-1",
    "1e-320",
    "<<",
    "*a",
    "&a ",
    "null",
    "²",
    "---\n",
]


@st.composite
def damaged(draw, original):
    """The bytes with a few stretches replaced by scraps of syntax, odd numbers or noise, and perhaps cut short."""
    scraps = st.sampled_from([scrap.encode() for scrap in _SCRAPS]) | st.binary(max_size=4)
    words = re.split(rb"([\w.]+)", original)
    for _ in range(draw(st.integers(1, 4))):
        words[draw(st.integers(0, len(words) - 1))] = draw(scraps)
    data = b"".join(words)
    return data[: draw(st.just(len(data)) | st.just(len(data)) | st.integers(0, len(data)))]

"""Reading a CSV file as spreadsheets and scripts save it."""

import csv
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import quoted
from srlf_cli.files.text import located, text_lines

_DELIMITERS = ",;\t"
_HEADER_WITHIN = 100  # lines
_NAME_AND_UNIT = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_UNIX_TIME = re.compile(r"[0-9]{10}(\.[0-9]*)?\s*")
_ALIASES = {"time": "t"}
_UNIT_WORDS = {"sec": "s", "seconds": "s", "metres": "m", "meters": "m", "radians": "rad", "degrees": "deg"}
_UNIT_WORDS |= {"secs": "s", "msec": "ms", "milliseconds": "ms", "μs": "us", "microseconds": "us", "nanoseconds": "ns"}
_UNIT_WORDS |= {"millimeters": "mm", "millimetres": "mm", "centimeters": "cm", "centimetres": "cm", "°": "deg"}
_END = "\ufeff"  # marks the end of the file; decoding leaves none in the text
_OPEN_QUOTE = "a quoted cell never ends. Close or remove the quotation mark."
_NOT_KNOWN = ("", "na", "n/a", "#n/a")


class Header(NamedTuple):
    line: int  # the last line above the rows
    delimiter: str  # a space stands for any run of blanks
    headings: list[str]
    ragged: bool = False  # rows may stop short of the headings, or run on past them


class Table:
    """One pass over a file's rows. Columns are found by name, in any order and letter case; others are ignored.

    `units` maps every known column to the only unit that its heading may state, or to "" for any.
    `find_header` takes over the search for the header; it is given the file's first lines. Lines that begin with #
    are then comments. `lines` stands in for the file's text.
    """

    def __init__(
        self,
        path: Path,
        units: Mapping[str, str],
        required: Sequence[str],
        max_bytes: int,
        find_header: Callable[[Sequence[str]], Header] | None = None,
        lines: Iterator[str] | None = None,
    ) -> None:
        self.path, self._units = path, units
        self.line = 0  # of the row in hand
        self.line_ended = True  # False if the file stops in that row
        self.cut_line: int | None = None  # of a last row that stopped short
        self.stated_units: dict[str, tuple[str, int]] = {}  # by column, with the line that states it
        self._lines_read = 0
        self._lines = lines or text_lines(path, max_bytes)
        self._decimal: tuple[str, int] | None = None  # the first decimal mark seen, and its line
        self._ragged, self._has_comments = False, find_header is not None
        if find_header is None:
            self.delimiter, headings = self._find_header(required)
        else:
            first = list(itertools.islice(self._lines, _HEADER_WITHIN))
            self.line, self.delimiter, headings, self._ragged = find_header(first)
            self._lines, self._lines_read = itertools.chain(first[self.line :], self._lines), self.line
        self._width = max(index for index, heading in enumerate(headings) if heading.strip()) + 1
        self.columns = self._index(headings)

    def error(self, problem: str) -> InputError:
        return InputError(located(self.path, self.line, problem))

    def rows(self, may_be_cut: bool = False) -> Iterator[list[str]]:
        """The cells of each row that is not blank. With `may_be_cut`, a short last row sets `cut_line`."""
        width, delimiter, started = self._width, self.delimiter, False
        for text in self._lines:
            self.line = self._lines_read = self._lines_read + 1
            self.line_ended = text.endswith("\n")
            if self._has_comments and text.lstrip().startswith("#") and not self._is_data(text):
                continue
            if '"' in text:
                cells = self._quoted_cells(text)
            else:
                cells = text.split() if delimiter == " " else text.rstrip("\n").split(delimiter)
            if self._ragged:
                cells = (cells + [""] * width)[:width]
            if started and len(cells) == width and cells[0].strip():
                yield cells
            elif not any(map(str.strip, cells)) or (self._has_comments and self._is_stray_stamp(cells)):
                continue
            elif len(cells) < width and may_be_cut and not any(map(str.strip, self._lines)):
                self.cut_line = self.line
            elif len(cells) < width or any(map(str.strip, cells[width:])):
                raise self._wrong_width(len(cells))
            elif started or not self._is_row_of_units(cells):
                started = True
                yield cells

    def number(self, cell: str, column: str) -> float:
        """A cell with a decimal point or a decimal comma; NaN if it is empty."""
        text = unicodedata.normalize("NFKC", cell).strip().replace("\N{MINUS SIGN}", "-")
        if text.lower() in _NOT_KNOWN:
            return math.nan
        try:
            value = float(text.replace(",", ".").replace("_", "?"))  # Python would read 1_5 as 15
        except ValueError:
            advice = "Write a plain number such as -1234.5, with no unit or thousands mark, or delete the row."
            raise self.error(f"{column} is {quoted(text)}, which is not a number. {advice}") from None
        if mark := "," if "," in text else "." if "." in text else "":
            if self._decimal is None and self.delimiter == "," and _THOUSANDS.fullmatch(text):
                either = f"{text.replace(',', '.')} or {text.replace(',', '')}"
                raise self.error(f"{column} is {quoted(text)}, which could be {either}. Write the one you mean.")
            first_mark, first_line = self._decimal = self._decimal or (mark, self.line)
            if mark != first_mark:
                clash = f"line {first_line} has '{first_mark}' as its decimal mark"
                raise self.error(f"{column} is {quoted(text)}, but {clash}. Use one mark, and none for thousands.")
        return value

    def numbers(self, cells: Sequence[str], columns: Sequence[str]) -> list[float]:
        """As `number`, and quick for a file with decimal points."""
        if self._decimal and self._decimal[0] == "." and "_" not in "".join(cells):
            try:
                return [float(cell) if cell else math.nan for cell in cells]
            except ValueError:
                pass
        return list(map(self.number, cells, columns))

    def finite_number(self, cell: str, column: str) -> float:
        value = self.number(cell, column)
        if not math.isfinite(value):
            raise self.error(f"{column} is {cell.strip() or 'empty'}. Give a finite number, or delete the row.")
        return value

    def _is_data(self, text: str) -> bool:
        """A row may begin with # in a column that is not read, or with a spreadsheet's #N/A or #VALUE!."""
        cells = text.split(self.delimiter)
        return len(cells) >= self._width and (0 not in self.columns.values() or cells[0].strip()[1:2].isupper())

    def _is_stray_stamp(self, cells: Sequence[str]) -> bool:
        """Some loggers put a Unix time alone on a line, between the frames."""
        return self.line_ended and len(cells) == 1 and bool(_UNIX_TIME.fullmatch(cells[0]))

    def _quoted_cells(self, text: str) -> list[str]:
        """A quoted cell may run on into the following lines, but must not swallow the rest of the file."""
        reader = csv.reader(
            itertools.chain([text], self._lines, [_END]), delimiter=self.delimiter, skipinitialspace=True
        )
        try:
            cells = next(reader)
        except csv.Error:
            raise self.error(_OPEN_QUOTE) from None
        if cells[-1].endswith(_END) and self.line_ended:  # without a line end, the file was cut inside the cell
            raise self.error(_OPEN_QUOTE)
        self._lines_read += reader.line_num - 1
        return [*cells[:-1], cells[-1].removesuffix(_END)]

    def _wrong_width(self, count: int) -> InputError:
        advice = "Mend or delete the row."
        if count > self._width and self.delimiter == ",":
            advice = "If its numbers have decimal commas, write points or separate the cells with semicolons."
        return self.error(f"this row has {count} cells, but the header has {self._width}. {advice}")

    def _find_header(self, required: Sequence[str]) -> tuple[str, list[str]]:
        """The first line that names every required column. What stands above it is a title."""
        nearest: tuple[int, list[str]] = (0, list(required))
        for text in itertools.islice(self._lines, _HEADER_WITHIN):
            self.line = self._lines_read = self._lines_read + 1
            for delimiter in _DELIMITERS:
                headings = next(csv.reader([text[: csv.field_size_limit()]], delimiter=delimiter), [])
                names = {name_and_unit(heading)[0] for heading in headings}
                missing = [name for name in required if name not in names]
                if not missing:
                    return delimiter, headings
                if len(missing) < len(nearest[1]):
                    nearest = (self.line, missing)
        needed = f"It needs a header with the columns {', '.join(required)}, separated by commas, semicolons or tabs."
        if not self.line:
            raise InputError(f"{self.path} is empty. {needed}")
        self.line, missing = max(nearest[0], 1), nearest[1]
        raise self.error(f"no column is named {' or '.join(missing)}. {needed}")

    def _index(self, headings: Sequence[str]) -> dict[str, int]:
        columns: dict[str, int] = {}
        for index, heading in enumerate(headings):
            name, unit = name_and_unit(heading)
            if name in columns:
                raise self.error(f"two columns are named {name}. Rename or delete one.")
            if name in self._units:
                self._check_unit(name, unit)
                columns[name] = index
        return columns

    def _is_row_of_units(self, cells: Sequence[str]) -> bool:
        stated = {name: cells[index].strip(" []()-").lower() for name, index in self.columns.items()}
        if any(unit[:1].isdigit() or unit[:1] in ".,+" for unit in stated.values() if unit):
            return False
        if self._has_comments and "nan" in stated.values():
            return False
        for name, unit in stated.items():
            self._check_unit(name, unit)
        return True

    def _check_unit(self, name: str, unit: str) -> None:
        if unit:
            self.stated_units[name] = (_UNIT_WORDS.get(unit, unit), self.line)
        if unit and self._units[name] not in ("", _UNIT_WORDS.get(unit, unit)):
            raise self.error(f"{name} is in {quoted(unit)}. Convert the column to {self._units[name]}.")


def name_and_unit(heading: str) -> tuple[str, str]:
    """'Ref X (m)' is ref_x in m. A leading # is how numpy writes a header."""
    text = unicodedata.normalize("NFKC", heading).lower().strip('#" \t')
    match = _NAME_AND_UNIT.fullmatch(text)
    words, unit = (match[1], match[2].strip()) if match else (text, "")
    name = "_".join(words.replace("-", " ").split())
    return _ALIASES.get(name, name), unit

"""From bytes to lines of text: the one way in for arenas, tables, logs and their metadata."""

import unicodedata
from collections.abc import Iterator
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import printable

MEGABYTE = 1_000_000

_LONGEST_LINE = 10 * MEGABYTE
_NOT_UTF8 = "this is not UTF-8 text. Save the file as UTF-8; in a spreadsheet, as 'CSV UTF-8'."
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\xa0": " ", "\u202f": " "})


def located(path: Path, line: int, problem: str) -> str:
    return printable(f"{path}, line {line}: {problem}")


def text_lines(path: Path, max_bytes: int) -> Iterator[str]:
    """The lines of a UTF-8 file, each ending in "\\n" unless the file ends first. Raises InputError."""
    try:
        check_size(path, path.stat().st_size, max_bytes)
        with path.open(encoding="utf-8", errors="replace") as text:
            number = read = 0
            while line := text.readline(_LONGEST_LINE):
                number, read = number + 1, read + len(line)
                if read > max_bytes:  # a pipe has no size to check beforehand
                    check_size(path, read, max_bytes)
                if len(line) == _LONGEST_LINE:
                    raise InputError(
                        located(path, number, f"this line is over the limit of {len(line) // MEGABYTE} MB.")
                    )
                if not line.isascii():
                    if "\ufffd" in line and line.endswith("\n"):  # a last line may be cut inside a character
                        raise InputError(located(path, number, _NOT_UTF8))
                    line = unicodedata.normalize("NFC", line.translate(_INVISIBLE))
                # A power cut leaves zeros where the last rows should be, and text copied from a manual has its fence.
                yield "\n" if line.startswith("```") else line.replace("\0", "")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def check_size(path: Path, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        limit = f"{max_bytes // MEGABYTE:,} MB"
        raise InputError(f"{path} is over the limit of {limit} for this kind of file. Check that it is the right one.")

"""Reading an arena file."""

import logging
from pathlib import Path
from typing import Any

from srlf_cli.arena.crazyswarm import crazyswarm_advice
from srlf_cli.arena.plausible import implausible_values
from srlf_cli.arena.schema import FORMAT_VERSION, MAX_PATH_ROWS, Arena, CsvReference
from srlf_cli.arena.trajectories.reader import read_trajectory
from srlf_cli.files.document import Document, Place
from srlf_cli.files.errors import InputError
from srlf_cli.files.lookup import find_file
from srlf_cli.files.messages import printable
from srlf_cli.files.text import MEGABYTE

MAX_ARENA_BYTES = 5 * MEGABYTE
MAX_ARENA_VALUES = 400_000

_log = logging.getLogger(__name__)


def load_arena(name: str | Path) -> Arena:
    """Load an arena by path or bare name, with the rows of every trajectory file that it names. Raises InputError."""
    document = Document(find_file(name, "arenas"), FORMAT_VERSION, MAX_ARENA_BYTES, MAX_ARENA_VALUES)
    if advice := crazyswarm_advice(document.data):
        raise InputError(f"{document.path}: {advice}")
    arena = document.validate(Arena)
    if problems := list(implausible_values(arena)):
        raise document.error(problems)
    unread = unread_paths(arena)
    rows_in_all = 0
    for place, spec in unread:
        try:
            rows, note = read_trajectory(_beside(document.path, spec.file), spec, arena, spec is arena.reference)
        except InputError as error:
            raise document.error([((*place, "file"), str(error))]) from None
        rows_in_all += len(rows)
        if rows_in_all > MAX_PATH_ROWS:
            problem = f"together the arena's files are over the limit of {MAX_PATH_ROWS:,} rows. Thin them out."
            raise document.error([((*place, "file"), problem)])
        _section(document.data, place)["rows"] = rows
        _log.warning("Note: %s", printable(note))
    return document.validate(Arena) if unread else arena


def unread_paths(arena: Arena) -> list[tuple[Place, CsvReference]]:
    """The CSV references and motions that have no rows yet."""
    paths: list[tuple[Place, object]] = [(("reference",), arena.reference)]
    paths += [(("obstacles", index, "motion"), obstacle.motion) for index, obstacle in enumerate(arena.obstacles)]
    return [(place, spec) for place, spec in paths if isinstance(spec, CsvReference) and not spec.rows]


def _beside(arena_path: Path, file: str) -> Path:
    return arena_path.parent / file.replace("\\", "/")  # an arena written on Windows holds elsewhere too


def _section(data: Any, place: Place) -> Any:
    for part in place:
        data = data[part]
    return data

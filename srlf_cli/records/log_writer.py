"""Writing a flight's log as it happens."""

import contextlib
import itertools
from datetime import datetime
from pathlib import Path
from typing import Self, TextIO

from srlf_cli.files.errors import InputError
from srlf_cli.flight.record import Record
from srlf_cli.records.cells import COLUMNS, record_line
from srlf_cli.records.meta import LogMeta, meta_path, meta_text

LOG_FOLDER = Path("logs")


def check_log_path(path: Path | None, force: bool = False) -> None:
    """Raise InputError if a log at `path` would replace something. Writes nothing, so it can precede preflight."""
    for file in (path, meta_path(path)) if path else ():
        try:
            if file.is_dir():
                raise InputError(f"{file} is a folder. Give --log a file name, such as {file / 'run.csv'}.")
            if file.exists() and not force:
                raise InputError(f"{file} already exists. Give --log another name, or add --force to overwrite it.")
        except OSError as error:
            raise _cannot_write(file, error) from error


class LogWriter:
    """Creates the log and its metadata at once, or raises InputError. Without a path it picks a new one in logs/."""

    def __init__(self, path: Path | None, meta: LogMeta, force: bool = False) -> None:
        check_log_path(path, force)
        try:
            (path.parent if path else LOG_FOLDER).mkdir(parents=True, exist_ok=True)
            self.path, self._file = (path, _create(path, force)) if path else _create_time_stamped()
        except OSError as error:
            raise _cannot_write(path or LOG_FOLDER, error) from error
        try:
            self._file.write(",".join(COLUMNS) + "\n")
            self._file.flush()
            with _create(meta_path(self.path), force) as file:
                file.write(meta_text(meta))
        except OSError as error:
            self.close()
            raise _cannot_write(self.path, error) from error

    def write(self, record: Record) -> None:
        """Hand one row to the operating system, so that it outlives this process. Raises OSError; may block."""
        self._file.write(record_line(record))
        self._file.flush()

    def write_buffered(self, record: Record) -> None:
        """For a simulated flight that keeps no pace, and can be flown again. Its last row flushes the rest."""
        self._file.write(record_line(record))
        if record.outcome:
            self._file.flush()

    def close(self) -> None:
        # A whole flight's rows are flushed, so closing can only fail after something else has been raised.
        with contextlib.suppress(OSError):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _create(path: Path, force: bool = False) -> TextIO:
    return path.open("w" if force else "x", encoding="utf-8", newline="")


def _create_time_stamped() -> tuple[Path, TextIO]:
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    attempts = itertools.count(1)
    while True:
        attempt = next(attempts)
        path = LOG_FOLDER / (f"run-{stamp}.csv" if attempt == 1 else f"run-{stamp}-{attempt}.csv")
        if not meta_path(path).exists():
            with contextlib.suppress(FileExistsError):
                return path, _create(path)


def _cannot_write(path: Path, error: OSError) -> InputError:
    reason = error.strerror or error
    return InputError(f"Cannot write the log at {error.filename or path}: {reason}. Give --log another place.")

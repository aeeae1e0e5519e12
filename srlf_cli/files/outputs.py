"""Writing results without losing earlier ones."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from srlf_cli.files.errors import InputError


def check_output(path: Path, flag: str, suffixes: Sequence[str], force: bool) -> None:
    """Before the work begins, so that none is wasted."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in {' or '.join(suffixes)}.")
    try:
        if path.exists() and not (force and path.is_file()):
            raise InputError(f"{path} exists. Choose another name with {flag}, or overwrite it with --force.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
    except OSError as error:
        raise _unwritable(path, error.strerror) from error
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise _unwritable(path, f"{folder} is not a writable folder")


def write_file(path: Path, content: bytes) -> None:
    """Whole or not at all, so that a failure leaves what was there."""
    partial = path.with_name(f"{path.name[:100]}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise _unwritable(path, error.strerror) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _unwritable(path: Path, reason: str | None) -> InputError:
    return InputError(f"Cannot write {path}: {reason}. Choose another place.")

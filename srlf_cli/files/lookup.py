"""Finding a policy or an arena by its bare name."""

from pathlib import Path
from typing import Literal

from srlf_cli.files.errors import InputError

Folder = Literal["arenas", "policies"]

_PACKAGE = Path(__file__).resolve().parents[1]
_SUFFIXES = {"arenas": ".yaml", "policies": ".onnx"}


def shipped_folder(folder: Folder) -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    packaged = _PACKAGE / "shipped" / folder
    return packaged if packaged.is_dir() else _PACKAGE.parent / folder


def find_file(name: str | Path, folder: Folder) -> Path:
    """Look for `name` as given, then in ./<folder>/, then among the shipped files."""
    given = Path(name)
    candidates = [given]
    if len(given.parts) == 1:
        candidates += [Path(folder) / given, shipped_folder(folder) / given]
    for candidate in candidates:
        try:
            if candidate.is_file():
                return candidate
        except OSError as error:
            raise InputError(f"{candidate}: {error.strerror}.") from error
    if given.is_dir():
        raise InputError(f"{given} is a folder. Name a {_SUFFIXES[folder]} file.")
    shipped = ", ".join(sorted(path.name for path in shipped_folder(folder).glob(f"*{_SUFFIXES[folder]}")))
    places = f" here, in ./{folder}/ or among the shipped {folder}" if len(candidates) > 1 else ""
    raise InputError(f"{given}: no such file{places}. Give a path, or one of the shipped names: {shipped}.")

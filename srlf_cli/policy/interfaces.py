"""Finding, reading and storing interfaces. A preset is only a file in presets/."""

import functools
import os
from pathlib import Path

from srlf_cli.files.document import Document
from srlf_cli.files.errors import InputError
from srlf_cli.files.text import MEGABYTE
from srlf_cli.files.yaml_tree import yaml_text
from srlf_cli.policy.description import FORMAT_VERSION, MOTOR_REFUSAL, Interface, names_motors

NATIVE = "srlf"
METADATA_KEY = "interface"

_PRESETS = Path(__file__).parent / "presets"
_MAX_VALUES = 200_000


def preset_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_PRESETS.glob("*.yaml"))}


@functools.cache
def preset(name: str) -> Interface:
    return _read(preset_files()[name])


def load_interface(name_or_path: str | Path) -> Interface:
    """A preset by its name, or else a file. Raises InputError."""
    name, presets = str(name_or_path), preset_files()
    if name in presets:
        return preset(name)
    if os.path.lexists(name):
        return _read(Path(name))
    if names_motors(name) and not Path(name).suffix:
        raise InputError(f"--interface {name}: {MOTOR_REFUSAL}.")
    raise InputError(f"--interface {name}: no such preset or file. The presets are {', '.join(presets)}.")


def stored_interface(text: str, place: str) -> Interface:
    """From a policy's or a log's metadata, which `place` names. It may be a preset's name, but never a path."""
    return preset(text.strip()) if text.strip() in preset_files() else _read(Path(place), text)


def interface_text(interface: Interface) -> str:
    """What `stored_interface` reads. It stands alone, so that a later change to a preset cannot reach it."""
    return yaml_text(interface.model_dump(mode="json", exclude_unset=True))


def _read(path: Path, text: str | None = None) -> Interface:
    document = Document(path, FORMAT_VERSION, MEGABYTE, _MAX_VALUES, text)
    interface = document.validate(Interface)
    problems = [
        ((*(("inputs", name) if name else ("observation",)), index), f"{problem}.")
        for name, terms in interface.terms.items()
        for index, term in enumerate(terms)
        if (problem := term.size_problem(len(interface.action.outputs)))
    ]
    if problems:
        raise document.error(problems)
    return interface

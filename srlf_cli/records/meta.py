"""The metadata beside a log: everything but the ticks that a re-run of the flight needs."""

import os
import platform
import re
import uuid
from collections.abc import Mapping
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field
from pydantic_core import to_json

from srlf_cli import __version__
from srlf_cli.arena import schema
from srlf_cli.arena.load import unread_paths
from srlf_cli.arena.schema import Arena
from srlf_cli.files.document import Document
from srlf_cli.files.errors import InputError
from srlf_cli.files.fields import Section
from srlf_cli.files.lookup import Folder, shipped_folder
from srlf_cli.files.text import MEGABYTE
from srlf_cli.files.yaml_tree import yaml_text

LOG_VERSION = 1

# The largest arena that loads fits within these, with its defaults and the rows of its CSV files written out.
MAX_META_BYTES = 40 * MEGABYTE
MAX_META_VALUES = 2_000_000

_LIBRARIES = ("numpy", "scipy", "osqp", "onnxruntime", "cflib", "motioncapture")
_LOG_SUFFIXES = (".csv", ".tsv", ".txt")
_ROWS: dict[str, Any] = {"reference": {"rows"}, "obstacles": {"__all__": {"motion": {"rows"}}}}


class PolicyFile(Section):
    path: Annotated[str, Field(pattern=r"^[^\x00]+$")]
    sha256: str  # empty where no file flew, as in a calibration


class LogMeta(Section):
    version: Literal[1] = 1
    created: str = ""
    policy: PolicyFile
    settings: dict[str, Any]
    versions: dict[str, str] = Field(default_factory=dict)
    arena_path: str = ""
    arena: Arena


def describe_flight(
    arena: Arena, arena_path: Path, policy_path: Path, policy_sha256: str, settings: Mapping[str, Any]
) -> LogMeta:
    """The metadata of a flight that starts now. `settings` holds plain values: numbers, text, lists and dicts."""
    policy = _shipped_name(policy_path, "policies") or str(policy_path.resolve())  # --verify must find it from anywhere
    return LogMeta(
        created=datetime.now().astimezone().isoformat(timespec="seconds"),
        policy=PolicyFile(path=policy if policy_sha256 else policy_path.name, sha256=policy_sha256),
        settings=dict(settings),
        versions=software_versions(),
        arena_path=_shipped_name(arena_path, "arenas") or str(arena_path),
        arena=arena,
    )


def meta_text(meta: LogMeta) -> str:
    """PyYAML needs seconds for a long path's rows. They are written as JSON, which is YAML too."""
    arena, tables = meta.arena, {}
    data = meta.model_dump(mode="json", exclude={"arena": _ROWS})
    specs = (arena.reference, *(obstacle.motion for obstacle in arena.obstacles))
    paths = (data["arena"]["reference"], *(obstacle["motion"] for obstacle in data["arena"]["obstacles"]))
    for spec, path in zip(specs, paths, strict=True):
        if isinstance(spec, schema.CsvReference):
            path["rows"] = mark = f"rows{uuid.uuid4().hex}"
            tables[mark] = to_json(spec.rows).decode().replace(",", ", ").replace("], [", "],\n        [")
    return re.sub(r"rows[0-9a-f]{32}", lambda found: tables.get(found[0], found[0]), yaml_text(data))


def software_versions() -> dict[str, str]:
    versions = {"srlf": __version__, "python": platform.python_version()}
    versions["platform"] = f"{platform.system()} {platform.machine()}"
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue
    return versions


def meta_path(log: Path) -> Path:
    stem = log.stem if log.suffix.lower() in _LOG_SUFFIXES else log.name
    return log.parent / f"{stem}.meta.yaml"


def read_meta(log: Path) -> LogMeta | None:
    """The metadata beside a log, or None if there is none. Raises InputError."""
    path = meta_path(log)
    if not os.path.lexists(path):
        return None
    try:
        return _validated(Document(path, LOG_VERSION, MAX_META_BYTES, MAX_META_VALUES))
    except InputError as error:
        raise InputError(f"{error}\nTo replay the log without its metadata, move {path.name} away.") from None


def _validated(document: Document) -> LogMeta:
    document.check_version(document.data.get("arena"), ("arena",), schema.FORMAT_VERSION)
    if "settings" in document.nodes:
        document.data["settings"] = document.nodes["settings"].typed()
    meta = document.validate(LogMeta)
    if unread := unread_paths(meta.arena):
        raise document.error((("arena", *place), "its rows are missing. Restore the file.") for place, _ in unread)
    return meta


def _shipped_name(path: Path, folder: Folder) -> str | None:
    """A shipped file goes by its bare name, which holds on any machine."""
    return path.name if path.resolve().parent == shipped_folder(folder).resolve() else None

"""Checking a YAML file against a schema, with errors that give the line, the key and a way out."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from srlf_cli.files.errors import InputError
from srlf_cli.files.fields import SMALLEST
from srlf_cli.files.messages import quoted, suggestion
from srlf_cli.files.text import located
from srlf_cli.files.yaml_tree import Node, read_yaml

_Schema = TypeVar("_Schema", bound=BaseModel)
Place = Sequence[str | int]  # keys and list indices, from the top of the file

_KEYWORD_KEYS = (  # their values count in any letter case
    *("shape", "type", "units", "up", "forward", "client", "airframe", "positioning", "time_unit"),
    *("term", "frame", "order", "fields", "outputs", "padding", "observation"),
)
_FREE_SECTIONS = {"options": "", "memory": "", "inputs": "observation"}  # whatever the keys, read their values as this
_SECTION_KEYS = ("drone", "safety", "obstacles", "options")  # may stand empty, with all below commented out
_MOST_PROBLEMS = 6
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")


class Document:
    """A YAML file whose top level is a mapping with a format `version` of at most `newest`."""

    def __init__(self, path: Path, newest: int, max_bytes: int, max_values: int, text: str | None = None) -> None:
        """With `text`, that is read and `path` only names it in messages."""
        self.path, self._root = path, read_yaml(path, max_bytes, max_values, text)
        if not isinstance(self._root.value, dict):
            raise self.error([((), "this should be a list of keys and values, such as `version: 1`.")])
        if not self._root.value:
            raise InputError(f"{path} is empty. Check that it is the file you meant, and that it was saved.")
        self.nodes = self._root.value
        self.data: dict[str, Any] = _plain(self._root)
        self.check_version(self.data, (), newest)

    def check_version(self, section: object, place: Place, newest: int) -> None:
        """A newer file is refused before anything else, as its unknown keys would only mislead."""
        if not isinstance(section, dict) or "version" not in section:
            return
        text = str(section["version"] or "")
        version = int(float(text)) if re.fullmatch(r"[0-9]{1,9}(\.0*)?", text) else 0
        if version > newest:
            problem = f"this file is in format {version}, and this srlf reads up to {newest}. Upgrade srlf."
            raise self.error([((*place, "version"), problem)])
        if version < 1:
            raise self.error([((*place, "version"), f"{quoted(text)} is not a format version. Write {newest}.")])
        section["version"] = version

    def validate(self, model: type[_Schema]) -> _Schema:
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            raise self.error(map(_explain, _causes(error.errors()))) from None

    def error(self, problems: Iterable[tuple[Place, str]]) -> InputError:
        lines: dict[str, None] = {}
        for place, problem in problems:
            if len(lines) == _MOST_PROBLEMS:
                return InputError("\n".join([*lines, "There is more; mend these first."]))
            line, key = self._find(place)
            lines[located(self.path, line, f"{key}: {problem}" if key else problem)] = None
        return InputError("\n".join(lines))

    def _find(self, place: Place) -> tuple[int, str]:
        """The line and name of the deepest part of `place` that is in the file. Pydantic adds parts that are not."""
        node, key = self._root, ""
        for part in place:
            if isinstance(node.value, dict) and isinstance(part, str) and part in node.value:
                node, key = node.value[part], f"{key}.{part[:40]}"
            elif isinstance(node.value, list) and isinstance(part, int) and part < len(node.value):
                node, key = node.value[part], f"{key}[{part}]"
        return node.line, key.removeprefix(".")


def _plain(node: Node, key: str = "") -> Any:
    """Dicts, lists, text and None. Numbers stay text, for the schema to read where it expects one."""
    if isinstance(node.value, list):
        return [_plain(item, key) for item in node.value]
    if isinstance(node.value, dict):
        entries = ((name, item) for name, item in node.value.items() if not (item.is_null and name in _SECTION_KEYS))
        return {name: _plain(item, _FREE_SECTIONS.get(key, name)) for name, item in entries}
    if node.is_null and key != "name":
        return None
    return node.value.strip().lower() if key in _KEYWORD_KEYS else node.value


def _causes(errors: list[ErrorDetails]) -> Iterable[ErrorDetails]:
    """A list whose only item is bad is also reported as too short, which is no help."""
    return (
        error
        for error in errors
        if error["type"] != "too_short" or len(error["input"]) < error.get("ctx", {}).get("min_length", 1)
    )


def _explain(error: ErrorDetails) -> tuple[Place, str]:
    place, context = error["loc"], error.get("ctx", {})
    match error["type"]:
        case "unknown_key":
            return (*place, context["key"]), _unknown_key(context["key"], context["known"])
        case "union_tag_invalid":
            choices = re.findall(r"\w+", context["expected_tags"])
            key = context["discriminator"].strip("'")
            if context["tag"] in ("None", "") and error["input"].get(key) in (None, ""):
                return (*place, key), f"the value is missing. Use one of: {', '.join(choices)}."
            return (*place, key), f"{quoted(context['tag'])} is not known. {suggestion(context['tag'], choices)}"
        case "union_tag_not_found":
            return place, f"the key {context['discriminator']} is missing. Add it."
        case "missing" if isinstance(place[-1], str):
            return place[:-1], f"the key '{place[-1]}' is missing. Add it."
        case "missing" if place[-2] == "ends":
            return place[:-1], "a capsule has two ends. Write [[x, y, z], [x, y, z]]."
        case "too_long" if place[-1] == "ends":
            return place, "a capsule has two ends. Write [[x, y, z], [x, y, z]]."
        case "too_short" if place[-1] == "start":
            return place, f"there are too few numbers here: {len(error['input'])}. Give [x, y] or [x, y, z]."
        case "missing":
            return place[:-1], f"there are too few numbers here: {len(error['input'])}. Give one for each axis."
        case "too_long" if context["max_length"] <= 3:
            count = f"{context['max_length']} numbers belong here, not {len(error['input'])}"
            return place, f"{count}. Write decimals with a point, as in [1.5, 0, 1]."
        case "too_long":
            return place, f"this list is over the limit of {context['max_length']:,} entries. Shorten it."
        case "value_error":
            return place, re.sub(r"(?<![.?])$", ".", str(context["error"]))
    return place, _bad_value(error)


def _unknown_key(key: str, known: Sequence[str]) -> str:
    if key.isdigit():
        return "unknown key. If it is the end of a number, write the decimal with a point, not a comma."
    if ":" in key:
        return "unknown key. Put a space after the colon."
    return f"unknown key. {suggestion(key, known)}"


def _bad_value(error: ErrorDetails) -> str:
    value, context = error["input"], error.get("ctx", {})
    if value is None or value == "":
        return "the value is missing. Fill it in, or delete the key."
    shown = "a list" if isinstance(value, list) else "a mapping" if isinstance(value, dict) else quoted(value)
    match error["type"]:
        case "float_parsing" if _DECIMAL_COMMA.fullmatch(value):
            return f"{shown} has a decimal comma. Write {value[:40].replace(',', '.')}."
        case "float_parsing" | "float_type" | "finite_number":
            return f"{shown} is not a finite number. Write one such as 0.25, in SI units and with no unit after it."
        case "greater_than" | "greater_than_equal" if 0 <= (least := context.get("ge", 0)) <= SMALLEST:
            zero_allowed = "ge" in context and least == 0
            return f"{shown} is too small. Give a number {'of 0 or more' if zero_allowed else 'above 0'}."
        case "less_than_equal" | "greater_than_equal":
            return f"{shown} is beyond the limit of {context.get('le', context.get('ge')):g}. Check the unit."
        case "literal_error":
            return f"{shown} is not known. Use {context['expected']}."
        case "tuple_type":
            return f"{shown} stands where a list belongs. Write it in [brackets], or start each entry with '- '."
        case "model_type" | "model_attributes_type" | "dict_type":
            return f"{shown} stands where keys and values belong. Write {{key: value, ...}}."
        case "string_type":
            return f"{shown} stands where text belongs. Put it in quotes."
        case "too_short":
            return "the list is empty. Give at least one entry."
    return f"{shown} is not valid: {error['msg']}."

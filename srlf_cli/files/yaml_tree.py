"""YAML as a tree of text that remembers its lines.

PyYAML's own loader would turn the names `no` and `007` into False and 7, leave `1e-2` as text, let the second of two
equal keys win, and expand aliases without limit. So only its parser is used, and the schema decides each type.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import quoted
from srlf_cli.files.text import located, text_lines

MAX_DEPTH = 20

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_HARMLESS_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map"))}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_NULLS = ("", "~", "null", "Null", "NULL")
_CONSTANTS: dict[str, object] = {".inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}
_CONSTANTS |= dict.fromkeys(("true", "True", "TRUE"), True) | dict.fromkeys(("false", "False", "FALSE"), False)
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MERGE = "<<"
_CHARACTERS_A_VALUE = 50  # long text counts as many values, or its aliases could multiply it unchecked


@dataclass(slots=True)
class Node:
    value: "str | list[Node] | dict[str, Node]"
    line: int  # of its key, if it has one
    bare: bool = False  # a scalar without quotes
    size: int = 1  # values in it, aliases expanded
    depth: int = 0

    @property
    def is_null(self) -> bool:
        return self.bare and self.value in _NULLS

    def typed(self) -> object:
        """Plain values, for a part of a file that has no schema to give their types."""
        if isinstance(self.value, list):
            return [item.typed() for item in self.value]
        if isinstance(self.value, dict):
            return {key: item.typed() for key, item in self.value.items()}
        if not self.bare or self.is_null:
            return None if self.is_null else self.value
        if _INTEGER.fullmatch(self.value):
            return int(self.value)
        return float(self.value) if _DECIMAL.fullmatch(self.value) else _CONSTANTS.get(self.value, self.value)


def read_yaml(path: Path, max_bytes: int, max_values: int, text: str | None = None) -> Node:
    """The file's one document; or that of `text`, for which `path` is only a label. Raises InputError."""
    if text is None:
        text = "".join(text_lines(path, max_bytes))
    elif len(text) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes:,} characters.")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(located(path, line, f"there is a control character, {control[0]}. Delete it."))
    try:
        return _Composer(path, text, max_values).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None


def yaml_text(data: object) -> str:
    """YAML that `read_yaml` and `Node.typed` turn back into the same plain values."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Quotes text such as 1e3 or 09 too, which PyYAML does not take for a number."""


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(f"{_DECIMAL.pattern}$"), list("-+.0123456789"))


class _Composer:
    def __init__(self, path: Path, text: str, max_values: int) -> None:
        self._path, self._max_values = path, max_values
        self._events: Iterator[yaml.Event] = yaml.parse(text, _LOADER)
        self._anchors: dict[str, Node] = {}
        self._values = 0

    def document(self) -> Node:
        documents = (self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent))
        filled = (node for node in documents if not node.is_null)
        first, second = next(filled, None), next(filled, None)
        if second:
            raise self._error(second.line, "a second document starts here. Remove the --- above it.")
        return first or Node({}, 1)

    def _node(self, event: yaml.NodeEvent, level: int, key: str = "") -> Node:
        line = event.start_mark.line + 1 if event.start_mark else 1
        node = self._alias(event, line) if isinstance(event, yaml.AliasEvent) else Node("", line)
        if isinstance(event, yaml.ScalarEvent):
            node.size += len(event.value) // _CHARACTERS_A_VALUE
        self._values += node.size
        if self._values > self._max_values:
            limit = f"{self._max_values:,} values, aliases expanded"
            raise self._error(line, f"the file is over the limit of {limit}. Look for aliases that repeat aliases.")
        if level + node.depth > MAX_DEPTH:
            raise self._error(line, f"this is nested over the limit of {MAX_DEPTH} levels. Check the brackets.")
        if not isinstance(event, yaml.AliasEvent):
            self._fill(node, event, level, key)
            if event.anchor:
                self._anchors[event.anchor] = node
        return node

    def _alias(self, event: yaml.AliasEvent, line: int) -> Node:
        target = self._anchors.get(event.anchor or "")
        if target is None:
            raise self._error(line, f"*{event.anchor} refers to nothing. Mark a value above with &{event.anchor}.")
        return Node(target.value, line, target.bare, target.size, target.depth)

    def _fill(self, node: Node, event: yaml.NodeEvent, level: int, key: str) -> None:
        tag = getattr(event, "tag", None)
        if tag not in _HARMLESS_TAGS:
            advice = "Write plain values (from Python, use yaml.safe_dump), and quote text that starts with !."
            raise self._error(node.line, f"the tag {quoted(tag)} is not supported. {advice}")
        if isinstance(event, yaml.ScalarEvent):
            node.value, node.bare = event.value, not event.style and tag is None
            return
        children: list[Node] = []
        starts, is_mapping = [], isinstance(event, yaml.MappingStartEvent)
        while isinstance(child := next(self._events), yaml.NodeEvent):
            under = children[-1].value if is_mapping and len(children) % 2 else key
            children.append(self._node(child, level + 1, under if isinstance(under, str) else ""))
            starts.append(child)
        node.size += sum(child.size for child in children)
        node.depth = 1 + max((child.depth for child in children), default=0)
        if is_mapping:
            node.value = self._mapping(children[::2], children[1::2])
        else:
            self._refuse_decimal_commas(starts, node.line, key)
            node.value = children

    def _mapping(self, keys: list[Node], values: list[Node]) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for key, value in zip(keys, values, strict=True):
            if not isinstance(key.value, str):
                raise self._error(key.line, "a key must be a single word. Check the brackets and braces.")
            if key.value in entries:
                earlier = f"line {entries[key.value].line}"
                raise self._error(key.line, f"the key {quoted(key.value)} repeats {earlier}. Merge them or delete one.")
            value.line = key.line
            entries[key.value] = value
        merged = entries.pop(_MERGE, None)
        for source in [] if merged is None else merged.value if isinstance(merged.value, list) else [merged]:
            if not isinstance(source.value, dict):
                raise self._error(source.line, "<< merges keys, so it needs an alias of a mapping, as in <<: *ball.")
            entries.update({name: value for name, value in source.value.items() if name not in entries})
        return entries

    def _refuse_decimal_commas(self, items: list[yaml.NodeEvent], line: int, key: str) -> None:
        """In [1,5, 0, 1] only some commas have a space, so the others may well be decimal marks."""
        numbers = [item for item in items if isinstance(item, yaml.ScalarEvent) and item.value.lstrip("+-").isdigit()]
        if len(numbers) != len(items):
            return
        tight = [index for index in range(1, len(numbers)) if _gap(numbers[index - 1], numbers[index]) == 1]
        suspects = [(numbers[index - 1].value, numbers[index].value) for index in tight]
        for whole, fraction in suspects if len(tight) < len(numbers) - 1 else []:
            if fraction.isdigit():
                advice = f"Write {whole}.{fraction} for one number, or put a space after the comma for two."
                raise self._error(line, f"{key}: {whole},{fraction} could be one number or two. {advice}")

    def _error(self, line: int, problem: str) -> InputError:
        return InputError(located(self._path, line, problem))


def _gap(before: yaml.Event, after: yaml.Event) -> int:
    return after.start_mark.index - before.end_mark.index if after.start_mark and before.end_mark else 0


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    lines = text.split("\n")
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    advice = "Check the indentation, the brackets and the space after each colon"
    if error.context_mark and error.context_mark.line + 1 != line:
        advice += f", from line {error.context_mark.line + 1} on"
    if re.match(r" *\t", lines[line - 1]):
        advice = "Indent with spaces, not tabs"
    return InputError(located(path, line, f"this is not valid YAML ({error.problem}). {advice}."))

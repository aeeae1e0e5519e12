"""The few facts about an ONNX file that onnxruntime does not tell.

Flight does not depend on the `onnx` package, so they are read straight from the protobuf wire format. The field
numbers are those of onnx.proto, and never change.
"""

from collections import defaultdict
from typing import NamedTuple

_MODEL_GRAPH = 7
_GRAPH_NODE, _GRAPH_INITIALIZER = 1, 5
_NODE_INPUT, _NODE_OUTPUT, _NODE_OPERATOR = 1, 2, 4
_TENSOR_EXTERNAL_DATA = 13
_ENTRY_KEY, _ENTRY_VALUE = 1, 2

_VARINT, _LENGTH_PREFIXED = 0, 2
_FIXED_SIZES = {1: 8, 5: 4}  # bytes, by wire type

_KEEPS_VALUES = frozenset({"Identity", "Reshape", "Squeeze", "Unsqueeze", "Flatten", "Cast"})


class Node(NamedTuple):
    operator: str
    inputs: list[str]


class Graph(NamedTuple):
    producers: dict[str, Node]  # by the name of the value that the node makes
    sidecars: list[str]  # files that hold weights, relative to the model

    def last_operator(self, output: str) -> str:
        """The last operator that changes the numbers of `output`."""
        for _ in self.producers:  # bounded, should the graph have a cycle
            node = self.producers.get(output)
            if node is None:
                break
            if node.operator not in _KEEPS_VALUES or not node.inputs:
                return node.operator
            output = node.inputs[0]
        return ""


def read_graph(model: bytes) -> Graph:
    """Raises ValueError if the bytes are not an ONNX model."""
    graphs = _fields(memoryview(model))[_MODEL_GRAPH]
    if not graphs:
        raise ValueError("it holds no graph")
    graph = _fields(graphs[0])
    producers = {}
    for fields in map(_fields, graph[_GRAPH_NODE]):
        node = Node("".join(_texts(fields[_NODE_OPERATOR])), _texts(fields[_NODE_INPUT]))
        producers.update(dict.fromkeys(_texts(fields[_NODE_OUTPUT]), node))
    entries = [
        _fields(entry) for tensor in graph[_GRAPH_INITIALIZER] for entry in _fields(tensor)[_TENSOR_EXTERNAL_DATA]
    ]
    sidecars = {"".join(_texts(entry[_ENTRY_VALUE])) for entry in entries if _texts(entry[_ENTRY_KEY]) == ["location"]}
    return Graph(producers, sorted(sidecars))


def _texts(values: list[memoryview]) -> list[str]:
    return [str(value, "utf-8") for value in values]


def _fields(message: memoryview) -> defaultdict[int, list[memoryview]]:
    """A message's strings and sub-messages, by field number."""
    fields: defaultdict[int, list[memoryview]] = defaultdict(list)
    at = 0
    while at < len(message):
        tag, at = _varint(message, at)
        number, wire_type = divmod(tag, 8)
        if number == 0 or wire_type not in (_VARINT, _LENGTH_PREFIXED, *_FIXED_SIZES):
            raise ValueError("it is in another format")
        if wire_type in _FIXED_SIZES:
            at += _FIXED_SIZES[wire_type]
            continue
        value, at = _varint(message, at)
        if wire_type == _LENGTH_PREFIXED:
            fields[number].append(message[at : at + value])
            at += value
    if at > len(message):
        raise ValueError("it is cut short or in another format")
    return fields


def _varint(message: memoryview, start: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(message[start : start + 10]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, start + count + 1
    raise ValueError("it is cut short or in another format")

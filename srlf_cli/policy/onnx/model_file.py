"""Opening an ONNX file, whatever it computes."""

import hashlib
import runpy
from importlib import metadata
from pathlib import Path
from typing import Any

import onnxruntime
from google.protobuf.message import DecodeError

from srlf_cli.files.errors import InputError
from srlf_cli.files.text import MEGABYTE, check_size
from srlf_cli.policy.watchdog import Watchdog

USE_EXPORT = "For a Stable-Baselines3 checkpoint, `srlf export model.zip` writes a file that flies."

# Only the format's own definition is loaded, because the rest of the onnx package takes half a second to import.
_MODEL_PROTO = runpy.run_path(str(metadata.distribution("onnx").locate_file("onnx/onnx_ml_pb2.py")))["ModelProto"]
_KEEPS_VALUES = ("Identity", "Reshape", "Squeeze", "Unsqueeze", "Flatten", "Cast")
_MAX_BYTES = 500 * MEGABYTE  # with its weights; a network of that size could not answer within a tick


class RunError(InputError):
    """The model loads, but cannot be run on what it was given."""


class ModelFile:
    """Raises InputError."""

    def __init__(self, path: Path) -> None:
        self.path, self._size = path, 0
        model = self._read(path)
        self._graph = self._parse(model)
        entries = (entry for tensor in self._graph.initializer for entry in tensor.external_data)
        names = sorted({entry.value for entry in entries if entry.key == "location"})
        self.sidecars = [self._check_sidecar(name) for name in names]  # files of weights, relative to the model's
        digest = hashlib.sha256(model)
        for name in self.sidecars:
            digest.update(self._read(path.parent / name))
        self.sha256 = digest.hexdigest()
        self.session, self._options = self._open(), (options := onnxruntime.RunOptions())
        options.log_severity_level = 4
        self._watchdog = Watchdog(path, lambda: setattr(options, "terminate", True))
        self.metadata: dict[str, str] = dict(self.session.get_modelmeta().custom_metadata_map)

    def run(self, outputs: list[str] | None, feed: dict[str, Any]) -> list[Any]:
        with self._watchdog:
            try:
                answers: list[Any] = self.session.run(outputs, feed, self._options)
            except Exception as error:  # onnxruntime's errors share no base class
                self._options.terminate = False
                raise RunError(f"{self.path}: it fails on one observation: {gist(error)} {USE_EXPORT}") from error
        return answers

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    def last_operator(self, output: str) -> str:
        """The last one that changes the numbers of `output`."""
        for node in reversed(self._graph.node):  # ONNX keeps them in topological order
            if output in node.output:
                if node.op_type not in _KEEPS_VALUES:
                    return str(node.op_type)
                output = node.input[0]
        return ""

    def _read(self, path: Path) -> bytes:
        try:
            self._size += path.stat().st_size
            check_size(self.path, self._size, _MAX_BYTES)
            with path.open("rb") as file:
                return file.read(_MAX_BYTES)  # a device or a pipe has no size
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from error

    def _parse(self, model: bytes) -> Any:
        if not model:
            raise self.refusal("not an ONNX model: the file is empty. Copy or export it again.")
        if model.startswith(b"PK"):
            raise self.refusal(f"this is a zip archive, not an ONNX model. {USE_EXPORT}")
        if model.startswith(b"version https://git-lfs"):
            raise self.refusal("this is a Git LFS pointer, not an ONNX model. Fetch the model with `git lfs pull`.")
        try:
            return _MODEL_PROTO.FromString(model).graph
        except DecodeError as error:
            advice = f"Copy or export it again. {USE_EXPORT}"
            raise self.refusal(f"not an ONNX model: it is cut short or in another format. {advice}") from error

    def _check_sidecar(self, name: str) -> str:
        if Path(name).anchor or ".." in Path(name).parts:
            raise self.refusal(f"its weights are in {name}, outside its folder. Export it as one file.")
        if not (self.path.parent / name).is_file():
            raise self.refusal(
                f"its weights are in {name}, which is missing. Put that file beside it under exactly that name, "
                "or export one file with `external_data=False`."
            )
        return name

    def _open(self) -> Any:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1  # a pool's spinning threads would cost a core
        options.log_severity_level = 4  # errors arrive as exceptions; printed too, they would tear the dashboard
        try:
            return onnxruntime.InferenceSession(str(self.path), options, providers=["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors share no base class
            raise self.refusal(
                f"onnxruntime {onnxruntime.__version__} cannot load it. If its IR or opset version is too new, "
                f"upgrade onnxruntime or export with `opset_version=17`. It said: {gist(error)}"
            ) from error


def gist(error: Exception) -> str:
    """Its last words, since onnxruntime begins with the place in its own source."""
    return " ".join(str(error).split()[-50:])[-600:]

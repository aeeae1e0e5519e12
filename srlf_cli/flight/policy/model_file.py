"""Opening an ONNX file, whatever it computes."""

import hashlib
from pathlib import Path
from typing import Any

import onnxruntime

from srlf_cli.arena.errors import InputError
from srlf_cli.flight.policy.graph import Graph, read_graph

USE_EXPORT = "For a Stable-Baselines3 checkpoint, `srlf export model.zip` writes a file that flies."

_LARGEST_FILE = 500_000_000  # bytes; a network of that size could not answer within a tick


class ModelFile:
    """Raises InputError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        model = self._read(path)
        self.graph = self._parse(model)
        self.sidecars = [self._check_sidecar(name) for name in self.graph.sidecars]  # relative to the model's folder
        digest = hashlib.sha256(model)
        for name in self.sidecars:
            digest.update(self._read(path.parent / name))
        self.sha256 = digest.hexdigest()
        self.session = self._open()
        self.metadata: dict[str, str] = dict(self.session.get_modelmeta().custom_metadata_map)

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    def _read(self, path: Path) -> bytes:
        try:
            if path.stat().st_size > _LARGEST_FILE:
                raise InputError(f"{path} is over {_LARGEST_FILE // 10**6} MB, too large to run at 20 Hz.")
            return path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from error

    def _parse(self, model: bytes) -> Graph:
        if model.startswith(b"PK"):
            raise self.refusal(f"this is a zip archive, not an ONNX model. {USE_EXPORT}")
        if model.startswith(b"version https://git-lfs"):
            raise self.refusal("this is a Git LFS pointer, not an ONNX model. Fetch the model with `git lfs pull`.")
        try:
            return read_graph(model)
        except ValueError as error:
            raise self.refusal(f"not an ONNX model: {error}. Copy or export it again. {USE_EXPORT}") from error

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
    return " ".join(str(error).split())[-300:]

"""One training run, from nothing or from its checkpoint, to an exported policy."""

import contextlib
import io
import math
import pickle
import signal
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import fmean

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from srlf_cli.files.errors import InputError
from srlf_cli.files.outputs import write_file
from srlf_cli.learn.envs.presets import TASKS
from srlf_cli.learn.export import export_policy
from srlf_cli.learn.lagrangian import Lagrangian
from srlf_cli.learn.systems import Run
from srlf_cli.learn.training.algorithms import load_model, new_model
from srlf_cli.learn.training.curve_plot import plot_curve
from srlf_cli.learn.training.run_folder import CurvePoint, RunFolder
from srlf_cli.policy.scale import NORMALIZED

_CHECKPOINT_SECONDS = 30.0


def train(folder: RunFolder, report: Callable[[CurvePoint], None] = lambda point: None) -> None:
    """On Ctrl-C it ends the episodes under way, saves a checkpoint and raises KeyboardInterrupt."""
    torch.set_num_threads(1)  # no slower at this size, and the result cannot depend on the number of cores
    torch.distributions.Distribution.set_default_validate_args(False)
    run = folder.run
    model, curve = _resume(folder) if folder.checkpoint.exists() else (new_model(run), [])
    model.set_logger(Logger(None, []))  # the default one leaves a folder behind
    resumed = {"resumed_at": str(model.num_timesteps)} if curve else {}

    # Only whole episodes, so that no collision is left out of the curve.
    batch = model.n_envs * TASKS[run.preset].ticks
    remaining = math.ceil(run.steps / batch) * batch - model.num_timesteps
    with _deferred_interrupt() as interrupted:
        if remaining > 0:
            model.learn(remaining, _Recorder(folder, curve, report, interrupted), reset_num_timesteps=False)
        _save(folder, model, curve)
    if interrupted.is_set():
        raise KeyboardInterrupt

    write_file(folder.plot, plot_curve(run, curve))
    write_file(folder.policy, export_policy(model.policy, NORMALIZED, _metadata(run, curve) | resumed)[0])
    folder.replay_buffer.unlink(missing_ok=True)


def train_elsewhere(run: Run) -> dict[str, bytes]:
    """For a worker that shares no disk: the finished run's files by name, the policy last."""
    with tempfile.TemporaryDirectory() as parent:
        folder = RunFolder(run, Path(parent))
        train(folder)
        return {path.name: path.read_bytes() for path in (folder.curve, folder.plot, folder.checkpoint, folder.policy)}


class _Recorder(BaseCallback):
    def __init__(
        self, folder: RunFolder, curve: list[CurvePoint], report: Callable[[CurvePoint], None], stop: threading.Event
    ) -> None:
        super().__init__()
        self._folder, self._curve, self._report, self._stop = folder, curve, report, stop
        self._saved_at = time.monotonic()

    def _on_step(self) -> bool:
        if not self.locals["dones"][0]:
            return True
        totals = [info["totals"] for info in self.locals["infos"]]
        means = ("return", "rms_error", "collisions", "wall_collisions", "cost")
        point = CurvePoint._make(
            [
                self.num_timesteps,
                len(totals),
                *(fmean(each[key] for each in totals) for key in means),
                min(each["min_clearance"] for each in totals),
                self.model.multiplier if isinstance(self.model, Lagrangian) else 0.0,
            ]
        )
        self._curve.append(point)
        self._report(point)
        if time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
            _save(self._folder, self.model, self._curve)
            self._saved_at = time.monotonic()
        return not self._stop.is_set()


def _save(folder: RunFolder, model: BaseAlgorithm, curve: list[CurvePoint]) -> None:
    folder.write_curve(curve)
    if isinstance(model, OffPolicyAlgorithm):
        write_file(folder.replay_buffer, pickle.dumps(model.replay_buffer))
    content = io.BytesIO()
    model.save(content)
    write_file(folder.checkpoint, content.getvalue())


def _resume(folder: RunFolder) -> tuple[BaseAlgorithm, list[CurvePoint]]:
    try:
        model = load_model(folder.run, folder.checkpoint)
        if isinstance(model, OffPolicyAlgorithm):
            model.load_replay_buffer(folder.replay_buffer)
        return model, [point for point in folder.read_curve() if point.steps <= model.num_timesteps]
    except (OSError, ValueError, TypeError, EOFError, RuntimeError, pickle.PickleError, zipfile.BadZipFile) as error:
        raise InputError(f"The checkpoint in {folder.path} is damaged ({error}). Train afresh with --force.") from error


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():  # a Dask worker: signals are not ours
        yield interrupted
        return
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)


def _metadata(run: Run, curve: list[CurvePoint]) -> dict[str, str]:
    metadata = {
        "system": run.name,
        "preset": run.preset,
        "command": run.command,
        "seed": str(run.seed),
        "steps": f"{curve[-1].steps:.0f}",
    }
    if run.system.safety != "post":
        collisions = sum(point.episodes * (point.collisions + point.wall_collisions) for point in curve)
        metadata["training_collisions"] = str(round(collisions))
        metadata["training_min_clearance"] = f"{min(point.min_clearance for point in curve):.4f}"
    return metadata

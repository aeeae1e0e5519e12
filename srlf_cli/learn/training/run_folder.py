"""The files of one training run."""

import csv
import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from srlf_cli.files.errors import InputError
from srlf_cli.files.outputs import write_file
from srlf_cli.learn.systems import Run


class CurvePoint(NamedTuple):
    """One batch of training episodes, exploration noise included. Figures are means an episode unless named so."""

    steps: float
    episodes: float
    mean_return: float
    rms_error: float  # m
    collisions: float  # with obstacles
    wall_collisions: float
    cost: float  # ticks within an obstacle's margin
    min_clearance: float  # m, the least of the whole batch
    multiplier: float  # 0 unless the system is a Lagrangian one


class RunFolder:
    def __init__(self, run: Run, parent: Path) -> None:
        self.run, self.path = run, parent / run.folder_name
        self.policy = self.path / f"{run.name}.onnx"  # written last: a run is finished when it exists
        self.curve = self.path / "curve.csv"
        self.plot = self.path / "curve.png"
        self.checkpoint = self.path / "checkpoint.zip"
        self.replay_buffer = self.path / "replay_buffer.pkl"
        self._description = self.path / "run.json"

    @property
    def finished(self) -> bool:
        return self.policy.exists()

    def check(self, resume: bool, force: bool) -> None:
        """Refuses to lose earlier work, or to mix it with different settings."""
        if force or not (self.finished or self.checkpoint.exists()):
            return
        if not resume:
            state = "a finished" if self.finished else "an unfinished"
            raise InputError(
                f"{self.path} holds {state} run. Add --resume to keep it, --force to train it afresh, "
                "or choose another --seed or --out."
            )
        try:
            earlier = dict(json.loads(self._description.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{self._description} is missing or damaged. Train afresh with --force.") from error
        if earlier != self._describe():
            raise InputError(
                f"{self.path} was begun with other settings or another arena: `{earlier.get('command')}`. "
                "Resume with those, or train afresh with --force."
            )

    def prepare(self, force: bool) -> None:
        write_file(self._description, json.dumps(self._describe(), indent=1).encode())
        if force:
            for path in (self.policy, self.curve, self.plot, self.checkpoint, self.replay_buffer):
                path.unlink(missing_ok=True)

    def write_curve(self, curve: Sequence[CurvePoint]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows([CurvePoint._fields, *curve])
        write_file(self.curve, text.getvalue().encode())

    def read_curve(self) -> list[CurvePoint]:
        rows = list(csv.reader(self.curve.read_text(encoding="utf-8").splitlines()))
        return [CurvePoint(*map(float, row)) for row in rows[1:]]

    def _describe(self) -> dict[str, object]:
        return {"command": self.run.command, "arena": self.run.arena.model_dump(mode="json")}

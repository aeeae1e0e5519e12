"""What `srlf doctor` says of a stream beyond preflight's verdicts, and the recording that it saves."""

import csv
from collections.abc import Sequence
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.stream_quality import describe_timing, measure_stream
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.hardware.tracking import PoseSource
from srlf_cli.hardware.waits import now, wait_for

_COLUMNS = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
_PIECE = 0.5  # s; far less than a source remembers


def check_recording_path(path: Path) -> None:
    """Raises InputError."""
    if path.exists() or not path.parent.is_dir():
        raise InputError(f"--save-poses {path}: name a new file in a folder that exists.")


def record_stream(source: PoseSource, seconds: float, path: Path) -> Check:
    """Every frame as it arrived, bad ones too, in metres with z up. The file grows as they come."""
    began = written = now()
    frames: list[Pose] = []
    try:
        with path.open("x", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(_COLUMNS)
            while now() - began < seconds:
                wait_for(lambda: now() - began >= seconds, _PIECE)
                new = [pose for pose in source.recent.copy() if pose.time > written]
                writer.writerows((round(pose.time - began, 6), *pose.position, *pose.orientation) for pose in new)
                frames += new
                written = new[-1].time if new else written
    except OSError as error:
        return Check("recording", Verdict.FAIL, f"{path} cannot be written: {error.strerror}.")
    return _describe(frames, began, path)


def _describe(frames: Sequence[Pose], began: float, path: Path) -> Check:
    timing = describe_timing(measure_stream(frames, began, now()))
    advice = f"Fly it with `srlf fly --sim --poses {path}`."
    return Check("recording", Verdict.OK if frames else Verdict.FAIL, f"{len(frames)} frames at {timing}. {advice}")

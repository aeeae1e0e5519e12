import csv
import math
from pathlib import Path

import numpy as np
import pytest
import yaml

from srlf_cli.files.errors import InputError
from srlf_cli.flight.record import LATER_COLUMNS
from srlf_cli.records.log_writer import LogWriter
from tests.support.records import meta, record, simulated, write_log

PUBLISHED_COLUMNS = """t phase x y z vx vy vz yaw ref_x ref_y ref_z ref_vx ref_vy ref_vz ref_yaw
    target_x target_y target_z target_vx target_vy target_vz target_yaw policy_ax policy_ay policy_az policy_yaw_rate
    ax ay az cmd_vx cmd_vy cmd_vz cmd_yaw_rate barrier clearance nearest filter event compute_ms pose_age vbat
    true_x true_y true_z true_clearance link_age interval_ms outcome movers inputs"""


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_metadata_and_each_row_are_on_disk_before_the_log_is_closed(tmp_path):
    with LogWriter(tmp_path / "new" / "run.csv", meta(seed=7)) as writer:
        assert yaml.safe_load((tmp_path / "new" / "run.meta.yaml").read_text())["settings"] == {"seed": 7}
        writer.write(record(x=np.float64(0.1) + 0.2, vbat=math.nan))
        (row,) = rows(writer.path)
    assert list(row) == [*PUBLISHED_COLUMNS.split(), *LATER_COLUMNS]
    assert (row["x"], row["vbat"]) == ("0.30000000000000004", "")


@pytest.mark.parametrize("existing", ["run.csv", "run.meta.yaml"])
def test_overwrites_only_with_force(tmp_path, existing):
    (tmp_path / existing).write_text("precious")
    with pytest.raises(InputError, match="--force"):
        LogWriter(tmp_path / "run.csv", meta())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    LogWriter(tmp_path / "run.csv", meta(), force=True).close()
    assert "precious" not in (tmp_path / existing).read_text()


def test_flights_in_the_same_second_get_their_own_logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    metadata = meta()
    for _ in range(3):
        LogWriter(None, metadata).close()
    assert len(list(Path("logs").glob("run-*.csv"))) == len(list(Path("logs").glob("run-*.meta.yaml"))) == 3


def test_logs_that_differ_only_after_a_dot_do_not_share_metadata(tmp_path):
    write_log(tmp_path / "margin0.1", [record()])
    write_log(tmp_path / "margin0.2", [record()])
    assert len(list(tmp_path.glob("*.meta.yaml"))) == 2


def test_a_place_that_cannot_hold_a_log_is_a_usage_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write the log"):
        LogWriter(tmp_path / "file" / "run.csv", meta())
    with pytest.raises(InputError, match="is a folder"):
        LogWriter(tmp_path, meta(), force=True)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        (" -1", "'-1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("a;=1+1", "a;'=1+1"),
        ("a\t=1\r\n\x1b[2J", r"a\t=1\r\n\x1b[2J"),
        ("wall -x", "wall -x"),
        ('the "big", red box', 'the "big", red box'),
    ],
)
def test_a_name_is_never_a_formula_or_an_escape_code(tmp_path, name, cell):
    assert rows(write_log(tmp_path / "run.csv", [record(nearest=name)]))[0]["nearest"] == cell


def test_shipped_files_are_recorded_without_a_path_of_this_machine():
    metadata, _ = simulated(duration=0.1)
    assert (metadata.policy.path, metadata.arena_path) == ("sppof.onnx", "lab.yaml")
    assert {"srlf", "python", "osqp", "onnxruntime"} <= metadata.versions.keys()

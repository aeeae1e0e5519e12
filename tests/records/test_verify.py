import shutil

import pytest

from srlf_cli.arena.load import load_arena
from srlf_cli.files.errors import InputError
from srlf_cli.files.lookup import find_file
from srlf_cli.records.log_reader import Log
from srlf_cli.records.meta import PolicyFile
from srlf_cli.records.verify import verify
from tests.support.records import save, simulated
from tests.support.saved_files import resaved


@pytest.fixture(scope="module")
def flight():
    return simulated(duration=4.0, disturbance="uniform", detour=False, faults=("pose_lost@8",))


def first_tracking(records):
    return next(tick for tick, each in enumerate(records) if each.phase == "track")


def flown_with(flight, path, sha256=None):
    metadata, records = flight
    policy = PolicyFile(path=str(path), sha256=metadata.policy.sha256 if sha256 is None else sha256)
    return metadata.model_copy(update={"policy": policy}), records


def test_a_flight_with_a_fault_verifies_exactly(tmp_path, flight):
    result = verify(Log(save(tmp_path / "run.csv", *flight)))
    assert (result.agrees, result.ticks, result.largest_gap, result.policy_changed) == (True, len(flight[1]), 0, False)


def test_verifies_after_a_spreadsheet_has_kept_only_15_digits(tmp_path, flight):
    def rounded(cell):
        try:
            return f"{float(cell):.15g}".replace(".", ",")
        except ValueError:
            return cell

    path = save(tmp_path / "run.csv", *flight)
    path.write_bytes(resaved(path.read_text(), lambda rows: [map(rounded, row) for row in rows], delimiter=";"))
    assert verify(Log(path)).agrees


@pytest.mark.parametrize(
    ("column", "value"), [("cmd_vz", 9.0), ("ay", float("nan")), ("filter", "inside"), ("event", "a: b")]
)
def test_names_the_first_tick_and_column_that_differ(tmp_path, flight, column, value):
    metadata, records = flight
    changed = [each._replace(**{column: value}) if tick >= 40 else each for tick, each in enumerate(records)]
    result = verify(Log(save(tmp_path / "run.csv", metadata, changed)))
    assert result.difference[:3] == (40, 2.0, column)


def test_another_room_gives_another_flight(tmp_path, flight):
    assert not verify(Log(save(tmp_path / "run.csv", *flight), load_arena("paper.yaml"))).agrees


def test_notices_a_retrained_policy_at_its_first_tick(tmp_path, flight):
    onnx = pytest.importorskip("onnx")
    model = onnx.load(find_file("sppof.onnx", "policies"))
    weights = max(model.graph.initializer, key=lambda tensor: tensor.ByteSize())
    weights.CopyFrom(onnx.numpy_helper.from_array(onnx.numpy_helper.to_array(weights) * 0.9, weights.name))
    onnx.save(model, tmp_path / "mine.onnx")
    result = verify(Log(save(tmp_path / "run.csv", *flown_with(flight, tmp_path / "mine.onnx"))))
    assert result.policy_changed
    assert result.difference.tick == first_tracking(flight[1])
    assert result.difference.column.startswith("policy_")


def test_a_changed_file_that_flies_the_same_agrees_with_a_warning(tmp_path, flight):
    result = verify(Log(save(tmp_path / "run.csv", *flown_with(flight, "sppof.onnx", "f" * 64))))
    assert (result.agrees, result.policy_changed) == (True, True)


def test_a_policy_that_has_moved_is_found_beside_the_log_or_by_the_flag(tmp_path, flight):
    log = Log(save(tmp_path / "run.csv", *flown_with(flight, r"C:\lab\mine.onnx")))
    with pytest.raises(InputError, match="Name it with --policy"):
        verify(log)
    assert verify(log, "sppof.onnx").agrees
    shutil.copy(find_file("sppof.onnx", "policies"), tmp_path / "mine.onnx")
    assert verify(log).agrees


def test_says_why_a_log_cannot_be_verified(tmp_path, flight):
    path = save(tmp_path / "run.csv", *flight)
    path.write_text(path.read_text().replace(",vx,", ",speed,", 1))
    with pytest.raises(InputError, match="needs the column vx"):
        verify(Log(path))
    (tmp_path / "run.meta.yaml").unlink()
    with pytest.raises(InputError, match=r"needs .*run\.meta\.yaml"):
        verify(Log(path))
    with pytest.raises(InputError, match="calibration"):
        verify(Log(save(tmp_path / "steps.csv", *flown_with(flight, "built-in calibration", ""))))

"""Training several runs: one after another, on local cores, or on a cluster."""

from collections.abc import Sequence

from srlf_cli.files.outputs import write_file
from srlf_cli.flight.errors import FlightError
from srlf_cli.learn.extras import require_extra
from srlf_cli.learn.jobs import run_jobs
from srlf_cli.learn.training.run_folder import CurvePoint, RunFolder
from srlf_cli.views.progress import progress


def train_all(
    folders: Sequence[RunFolder], resume: bool, force: bool, processes: int = 1, cluster: str | None = None
) -> None:
    """With `resume`, finished runs are kept as they are."""
    for folder in folders:
        folder.check(resume, force)
    pending = [folder for folder in folders if force or not folder.finished]
    if not pending:
        return
    require_extra("train")
    for folder in pending:
        folder.prepare(force)
    try:
        if cluster is None and min(processes, len(pending)) == 1:
            for folder in pending:
                _train_here(folder)
        else:
            _train_in_parallel(pending, processes, cluster)
    except KeyboardInterrupt:
        raise FlightError("Training was interrupted. Run the same command with --resume to go on.") from None


def _train_here(folder: RunFolder) -> None:
    from srlf_cli.learn.training.trainer import train

    with progress(folder.run.folder_name, folder.run.steps) as show:
        train(folder, lambda point: show(point.steps, _note(point)))


def _note(point: CurvePoint) -> str:
    return f"return {point.mean_return:.1f}, error {point.rms_error:.3f} m"


def _train_in_parallel(folders: Sequence[RunFolder], processes: int, cluster: str | None) -> None:
    from srlf_cli.learn.training.trainer import train, train_elsewhere

    with progress("runs", len(folders)) as show:
        if cluster is None:
            for done, (index, _) in enumerate(run_jobs(train, folders, processes), start=1):
                show(done, folders[index].run.folder_name)
            return
        runs = [folder.run for folder in folders]
        for done, (index, files) in enumerate(run_jobs(train_elsewhere, runs, cluster=cluster), start=1):
            for name, content in files.items():
                write_file(folders[index].path / name, content)
            show(done, runs[index].folder_name)

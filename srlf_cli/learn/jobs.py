"""Running independent jobs here, on local cores or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, ProcessPoolExecutor, wait
from itertools import islice
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from srlf_cli.files.errors import InputError
from srlf_cli.flight.errors import FlightError
from srlf_cli.learn.extras import require_extra

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 0.1

# Training seeds process-wide generators, so two jobs in threads of one worker would spoil each other's results.
_ONE_JOB_A_PROCESS = threading.Lock()


def run_jobs(
    function: Callable[[Job], Result], jobs: Sequence[Job], processes: int = 1, cluster: str | None = None
) -> Iterator[tuple[int, Result]]:
    """Yields each job's index and result as it finishes."""
    if cluster is not None:
        return _on_cluster(function, jobs, cluster)
    if min(processes, len(jobs)) > 1:
        return _on_cores(function, jobs, min(processes, len(jobs)))
    return enumerate(map(function, jobs))


def _on_cores(function: Callable[[Job], Result], jobs: Sequence[Job], processes: int) -> Iterator[tuple[int, Result]]:
    waiting = iter(enumerate(jobs))
    spawn = multiprocessing.get_context("spawn")  # a fork would copy the locks of onnxruntime's and Rich's threads
    with ProcessPoolExecutor(processes, spawn, _follow_parent) as pool:
        # No more are submitted than can run, so that after Ctrl-C no further job starts.
        running = {pool.submit(function, job): index for index, job in islice(waiting, processes)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                try:
                    yield running.pop(future), future.result()
                    running |= {pool.submit(function, job): index for index, job in islice(waiting, 1)}
                except BrokenExecutor as error:
                    raise FlightError("A worker process was killed, perhaps for memory. Try fewer --jobs.") from error


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it however that ends."""

    def end_with(parent: BaseProcess) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=(multiprocessing.parent_process(),), daemon=True).start()


def _on_cluster(function: Callable[[Job], Result], jobs: Sequence[Job], address: str) -> Iterator[tuple[int, Result]]:
    """The scheduler gives a lost worker's jobs to the others."""
    require_extra("cluster")
    from distributed import KilledWorker

    with _connect(address) as client:
        running = dict(enumerate(client.submit(_alone, function, job, pure=False) for job in jobs))
        staffed_at = time.monotonic()
        try:
            while running:
                for index in [index for index, future in running.items() if future.done()]:
                    yield index, running.pop(index).result()
                if client.nthreads():
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > NO_WORKER_SECONDS:
                    raise FlightError(f"The cluster has no workers. Start one with `dask worker {address}`.")
                time.sleep(_POLL_SECONDS)
        except ImportError as error:
            raise FlightError(f"A worker lacks {error.name}. Install the same srlf and extras on each.") from error
        except (OSError, CancelledError, KilledWorker) as error:
            raise FlightError(f"The cluster at {address} failed: {error}") from error


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise InputError(f"--cluster {address}: {error}. Give an address such as tcp://127.0.0.1:8786.") from error
    except OSError as error:
        raise FlightError(f"No Dask scheduler answers at {address}. Start one with `dask scheduler`.") from error


def _alone(function: Callable[[Job], Result], job: Job) -> Result:
    with _ONE_JOB_A_PROCESS:
        return function(job)

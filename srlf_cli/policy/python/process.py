"""A Python policy's own process, as a network. Nothing that the policy does can reach srlf's interpreter."""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import printable
from srlf_cli.geometry.vectors import Array
from srlf_cli.policy.description import Interface, Term
from srlf_cli.policy.onnx.network import States
from srlf_cli.policy.watchdog import CALL_LIMIT, Watchdog

LOAD_LIMIT = 60.0  # s for its imports and its first call, in which JAX compiles

_CHILD = Path(__file__).with_name("child.py")
_LINES_SHOWN, _BYTES_READ = 10, 4000
_STARTED: States = (np.ones(1),)

_log = logging.getLogger(__name__)


class PolicyError(InputError):
    """The policy has raised an exception, or its process has ended."""


class PythonProcess:
    """With `is_state` the policy is given the interface's inputs as attributes."""

    def __init__(self, path: Path, name: str, interface: Interface, is_state: bool) -> None:
        self._name, self._type, self.blank = path.name, np.float64 if is_state else np.float32, States()
        printed = tempfile.TemporaryFile()  # noqa: SIM115 - a file never blocks the policy, as a pipe would
        command = [sys.executable, "-P", "-u", str(_CHILD), str(path.absolute()), name, f"{LOAD_LIMIT + 5:.0f}"]
        # A session of its own keeps the terminal's Ctrl-C away from it.
        self._child = child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=printed, start_new_session=True
        )
        self.close = weakref.finalize(self, _end, child, printed, path.name)
        self._watchdog = Watchdog(path.name, child.kill)
        self._watchdog.seconds = LOAD_LIMIT
        shapes = {key: _shape(terms, interface.sizes[key]) for key, terms in interface.terms.items()}
        self._layout = pickle.dumps((shapes, is_state))

    @property
    def is_alive(self) -> bool:
        return self._child.poll() is None

    def run(self, observations: Sequence[Array | Sequence[float]], states: States) -> tuple[Array, States]:
        """The policy keeps its own memory, so the states only tell whether an episode has begun."""
        question = self._layout + pickle.dumps((states is not _STARTED, np.concatenate(observations, dtype=self._type)))
        assert self._child.stdin is not None
        assert self._child.stdout is not None
        with self._watchdog:
            try:
                self._child.stdin.write(question)
                self._child.stdin.flush()
                (outputs, has_reset), error = pickle.load(self._child.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._child.kill()
                raise PolicyError(f"{self._name}: its process has ended, with code {self._child.wait()}.") from None
        self._layout, self._watchdog.seconds = b"", CALL_LIMIT
        if error:
            raise PolicyError(f"{self._name}: {error}")
        self.blank = (np.zeros(1),) if has_reset else ()
        return np.array(outputs), _STARTED


def _shape(terms: Sequence[Term], size: int) -> tuple[int, ...]:
    """A named input that is one term of several points, obstacles or gates has a row for each."""
    term, *others = terms
    rows = 3 if term.term == "matrix" else term.count
    if size == 1:
        return ()
    return (rows, size // rows) if not (others or term.pick) and 1 < rows < size == term.size(0) else (size,)


def _end(child: "subprocess.Popen[bytes]", printed: IO[bytes], name: str) -> None:
    with contextlib.suppress(OSError), child:
        child.kill()
    with printed:
        printed.seek(max(printed.seek(0, os.SEEK_END) - _BYTES_READ, 0))
        if lines := printed.read().decode(errors="replace").splitlines()[-_LINES_SHOWN:]:
            _log.warning("The last that %s printed:\n%s", printable(name), "\n".join(map(printable, lines)))

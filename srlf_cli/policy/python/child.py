"""The process that runs a user's Python policy. It is run as a script, and imports nothing of srlf.

Arguments: the file, the name in it, and the seconds after which a call must have ended. It reads pickles: first the
layout, then (whether to reset, the observation's numbers) for each step. It answers each with (result, error).
"""

import importlib.util
import inspect
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np


def main(path: Path, name: str, seconds: int) -> None:
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever the policy prints goes with its errors
    shapes, is_state = pickle.load(questions)
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()])[:-1]
    alarm = getattr(signal, "alarm", lambda _: None)  # ends a policy that spins after srlf has been killed
    act = reset = None
    while questions.peek(1):
        is_first, numbers = pickle.load(questions)
        alarm(seconds)
        try:
            if act is None:
                act, reset = _load(path, name)
            if is_first and reset:
                reset()
            parts = {
                key: part.reshape(shapes[key])[()] for key, part in zip(shapes, np.split(numbers, ends), strict=True)
            }
            result = act(SimpleNamespace(**parts) if is_state else parts.get("", parts))
            answer = (_as_numbers(result), reset is not None), ""
        except (Exception, SystemExit) as error:
            own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            answer = ([], False), f"{type(error).__name__}: {error}" + (f" (line {own[-1].lineno})" if own else "")
        alarm(0)
        pickle.dump(answer, answers)
        answers.flush()


def _load(path: Path, name: str) -> tuple[Callable[[Any], Any], Callable[[], None] | None]:
    sys.argv, sys.path = [str(path)], [str(path.parent), *sys.path]
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(path.stem, module)
    spec.loader.exec_module(module)
    if not hasattr(module, name):
        raise LookupError(f"it defines no `{name}`. Define that function, or name another as {path.name}:NAME")
    named = getattr(module, name)
    policy: Any = named() if inspect.isclass(named) else named
    return getattr(policy, "act", policy), getattr(policy, "reset", getattr(module, "reset", None))


def _as_numbers(result: Any) -> list[float]:
    """The arrays of numpy, torch and JAX all have `tolist`."""
    if result is None:
        raise TypeError("it returned None, and not an action")
    numbers: list[float] = np.ravel(result.tolist() if hasattr(result, "tolist") else result).astype(float).tolist()
    return numbers


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))

"""Loading a policy of either kind."""

import re
from pathlib import Path

from srlf_cli.files.lookup import find_file
from srlf_cli.policy.base import LoadedPolicy
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import load_interface
from srlf_cli.policy.onnx.policy import OnnxPolicy
from srlf_cli.policy.python.policy import PythonPolicy

PYTHON_SOURCE = re.compile(r"(.+\.py)(?::(\w+))?", re.DOTALL)


def load_policy(
    source: str | Path, action_scale: str | None = None, interface: Interface | str | Path | None = None
) -> LoadedPolicy:
    """An ONNX file by path or bare name, or a Python file as `pid.py` or `pid.py:NAME`, which is run.

    `action_scale` is 'physical', 'normalized' or four factors, as '5,5,5,1'. `interface` is a preset's name or a
    file; without it, the one in the policy's metadata applies, or else srlf's own.
    """
    described = interface if interface is None or isinstance(interface, Interface) else load_interface(interface)
    if python := PYTHON_SOURCE.fullmatch(str(source)):
        return PythonPolicy(find_file(python[1], "policies"), python[2], action_scale, described)
    return OnnxPolicy(find_file(source, "policies"), action_scale, described)

"""Compiles the busiest modules into a built wheel, with mypyc. Python imports them in place of their source.

A checkout runs from its source. So does a wheel that was built where they could not be compiled.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

MODULES = {
    "arena": "room",
    "safety": "fallback limits",
    "geometry": "curves neighbours rotations shapes vectors",
    "flight/mission": "tracker",
    "flight/estimation": "capture continuity estimator navigation pose_feed pose_guard",
    "safety/robust": "barrier filter law monitor nominal planes qp shaping tube",
    "records": "assumptions cells summary task_judge",
    "sim": "backend world",
    "sim/sensors": "cameras imu",
    "sim/vehicle": "firmware kalman quadrotor rotors velocity_loop",
}

# Other packages are hidden from mypy, so that what is built does not depend on which of them are installed.
SETUP = """
import sys
from mypyc.build import mypycify
from setuptools import setup

options = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
extensions = mypycify(options + sys.argv[1:], group_name="srlf_cli.compiled", opt_level="2", debug_level="0")
for extension in extensions:
    extension.extra_compile_args.append("-ffp-contract=off")  # a fused multiply-add rounds unlike Python
setup(name="compiled", packages=[], ext_modules=extensions, script_args=["build_ext", "--build-lib", "built"])
"""


class CompileHook(BuildHookInterface):
    def initialize(self, version, build_data):
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable" or sys.platform != "linux":  # the compiled form has been tested on Linux only
            return
        folder = Path(self._folder.name)
        shutil.copytree(Path(self.root, "srlf_cli"), folder / "srlf_cli")
        files = [f"srlf_cli/{package}/{name}.py" for package, names in MODULES.items() for name in names.split()]
        result = subprocess.run([sys.executable, "-P", "-c", SETUP, *files], cwd=folder, capture_output=True, text=True)
        if result.returncode:
            reason = (result.stdout + result.stderr)[-2000:]
            self.app.display_warning(f"srlf will run from its source, which is slower.\n{reason}")
            return
        build_data.update(pure_python=False, infer_tag=True)
        for path in (folder / "built").rglob("*.so"):
            build_data["force_include"][str(path)] = str(path.relative_to(folder / "built"))

    def finalize(self, version, build_data, artifact_path):
        self._folder.cleanup()

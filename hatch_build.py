"""Compiles the modules that srlf_cli/compiled.py lists, with mypyc. Installing runs it; so does python hatch_build.py.

Where that fails, srlf installs all the same and runs from its source.
"""

import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from sysconfig import get_path
from types import SimpleNamespace

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).parent
compiled = SimpleNamespace(**runpy.run_path(str(ROOT / "srlf_cli" / "compiled.py")))

# Other packages are hidden from mypy, so that what is built does not depend on which of them are installed.
SETUP = """
from mypyc.build import mypycify
from setuptools import setup

options = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
extensions = mypycify(options + {files!r}, group_name={library!r}, opt_level="2", debug_level="0")
for extension in extensions:
    extension.extra_compile_args.append("-ffp-contract=off")  # a fused multiply-add rounds unlike Python
setup(name="compiled", packages=[], ext_modules=extensions, script_args=["build_ext", "--build-lib", "built"])
"""


def compile_modules():
    """Returns why nothing was compiled, or an empty string."""
    if compiled.is_current():
        return ""
    shutil.rmtree(compiled.FOLDER, ignore_errors=True)
    if sys.platform != "linux":
        return "The compiled form has been tested on Linux only."
    stamp = compiled.fingerprint()
    script = SETUP.format(files=[name.replace(".", "/") + ".py" for name in compiled.MODULES], library=compiled.LIBRARY)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "srlf_cli", Path(folder, "srlf_cli"), ignore=shutil.ignore_patterns("__pycache__"))
        result = subprocess.run([sys.executable, "-P", "-c", script], cwd=folder, capture_output=True, text=True)
        if result.returncode:
            return (result.stdout + result.stderr)[-2000:] or f"The compiler ended with {result.returncode}."
        compiled.FOLDER.mkdir()
        for path in Path(folder, "built").rglob("*.so"):
            shutil.copy(path, compiled.FOLDER)
    compiled.STAMP.write_text(stamp, encoding="ascii")
    return ""


class CompileHook(BuildHookInterface):
    def initialize(self, version, build_data):
        if reason := compile_modules():
            self.app.display_warning(f"srlf will run from its source, which is slower.\n{reason}")
        elif version != "editable":
            build_data.update(pure_python=False, infer_tag=True)
            build_data["artifacts"].append("/srlf_cli/_compiled/*")


if __name__ == "__main__":
    reason = compile_modules()
    print(reason or "The compiled modules are up to date.")
    # Where all the tools are there, a failure is the source's, and the tests must not go on without the compiled form.
    has_tools = sys.platform == "linux" and shutil.which("gcc") and Path(get_path("include"), "Python.h").exists()
    sys.exit(bool(reason and has_tools))

"""The manual's commands and examples run as they stand. Blocks marked `text` need hardware or minutes."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from srlf_cli.api import check_arena, load_arena
from srlf_cli.commands.app import app
from srlf_cli.policy.interfaces import stored_interface
from tests.support.lab_flight import run_srlf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "policies" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
SHORT_TRAINING = (".learn(120_000)", ".learn(1)")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in found if language in languages]


def assert_runs(line, folder):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "srlf"
    result = run_srlf(*arguments, folder=folder)
    assert result.returncode == 0, f"{line}\n{result.stdout}\n{result.stderr}"


def assert_flags_exist(line):
    _, name, *words = shlex.split(line, comments=True)
    known = {flag for parameter in COMMANDS[name].params for flag in (*parameter.opts, *parameter.secondary_opts)}
    assert {word for word in words if word.startswith("--")} <= known, line


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python", "yaml")], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "logs").mkdir()
    for sample in (ROOT / "logs").glob("run.*"):
        shutil.copy(sample, tmp_path / "logs")
    for language, text in blocks(page, "sh", "python", "yaml"):
        if saved := re.match(r"# (\w+\.(py|yaml))\n", text):
            (tmp_path / saved[1]).write_text(text, encoding="utf-8")
        if language == "sh":
            for line in text.splitlines():
                assert_runs(line, tmp_path)
        elif language == "python":
            subprocess.run([sys.executable, "-c", text.replace(*SHORT_TRAINING)], cwd=tmp_path, timeout=300, check=True)
        elif "bounds:" in text:
            (tmp_path / "room.yaml").write_text(text, encoding="utf-8")
            assert not check_arena(load_arena(tmp_path / "room.yaml")).errors, text
        elif "action:" in text:
            stored_interface(text, page.name)


@each_page
def test_commands_that_cannot_be_run_here_name_real_flags(page):
    for _, text in blocks(page, "text"):
        for line in text.splitlines():
            if line.startswith("srlf "):
                assert_flags_exist(line)


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], target


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example_with_real_flags(name):
    assert "Example: srlf" in CliRunner().invoke(app, [name, "--help"]).stdout
    assert_flags_exist(re.search(r"Example: (.*)", COMMANDS[name].help)[1])


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_no_help_shows_a_python_type(name):
    shown = CliRunner().invoke(app, [*name.split(), "--help"]).stdout
    assert re.search(r"--help +Show this", shown)
    assert not re.search(r"bool|<(str|path|list|int|float)", shown, flags=re.IGNORECASE)


def test_the_sample_log_is_what_todays_code_flies():
    result = CliRunner().invoke(app, ["replay", str(ROOT / "logs" / "run.csv"), "--verify"])
    assert result.exit_code == 0, result.output


def test_the_manual_is_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in PAGES) <= 20_000

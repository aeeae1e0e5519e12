import time

import pytest

from srlf_cli.views import progress


@pytest.fixture
def patience(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_PATIENCE", 0.01)


def test_long_work_shows_its_title_in_a_terminal(patience, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    shown, deadline = "", time.monotonic() + 20
    with progress.working("Checking [the] room"):
        while "Checking [the] room" not in shown and time.monotonic() < deadline:
            time.sleep(0.01)
            shown += capsys.readouterr().err
    assert "Checking [the] room" in shown


def test_a_pipe_gets_no_spinner(patience, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    with progress.working("Checking the room"):
        time.sleep(0.1)
    assert capsys.readouterr() == ("", "")

import io
import logging
import sys
import threading

import fdibench
from fdibench.cli import activity


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "0:00:" in text:
            self.drawn.set()
        return super().write(text)


def test_a_terminal_shows_what_a_long_solve_is_doing(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(activity, "QUIET_SECONDS", 0.0)
    lines, emit = [], activity._Latest.emit
    monkeypatch.setattr(
        activity._Latest, "emit", lambda self, r: (emit(self, r), lines.append(self.line().plain))
    )
    with activity.showing_activity("loading"):
        assert terminal.drawn.wait(60)
        fdibench.solve("nordic", "relaxation")
    assert any("relaxation; SDP of 41 variables, step 3, gap" in line for line in lines)
    assert "verifying the design" in terminal.getvalue()
    assert not logging.getLogger("fdibench").handlers


def test_a_pipe_gets_nothing(monkeypatch, capsys):
    monkeypatch.setattr(activity, "QUIET_SECONDS", 0.0)
    with activity.showing_activity("loading"):
        fdibench.solve("nordic", "relaxation")
    assert capsys.readouterr() == ("", "")

"""Slow stages show themselves, and quick ones do not."""

import io
import sys
import time

import pytest

from mdacorrel._support import progress
from mdacorrel._support.messages import progress_bar
from mdacorrel.analysis import MSD
from mdacorrel.cli import main

from ..systems import on_disk, water


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 0)


def test_the_times_and_the_sums_of_a_run(tmp_path, impatient, capsys):
    u = on_disk(water(4, 20), tmp_path / "run.xtc")
    MSD(u).run()
    assert not capsys.readouterr().err
    MSD(u).run(verbose=True, progressbar_kwargs={"file": (shown := io.StringIO()), "total": 20})
    assert "times:" in shown.getvalue()
    assert "correlating:" in shown.getvalue()
    assert not capsys.readouterr().err


@pytest.mark.parametrize(("terminal", "flags"), [(True, []), (True, ["-q"]), (False, [])])
def test_a_command_shows_them_in_a_terminal(tmp_path, impatient, capsys, monkeypatch, terminal, flags):
    (table := tmp_path / "a.csv").write_text("time (ps),x\n" + "".join(f"{t},{t % 7}\n" for t in range(99)))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["acf", table, "-o", tmp_path / "acf.csv", *flags]) == 0
    assert ("correlating:" in capsys.readouterr().err) == (terminal and not flags)


def test_quick_stages_stay_silent(monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 600)
    with progress.showing_progress(True, {"file": (shown := io.StringIO())}), progress.waiting("opening"):
        assert list(progress.tracked(range(3), 3, "counting", "step")) == [0, 1, 2]
    assert not shown.getvalue().strip()


def test_a_stage_without_steps_shows_its_seconds_while_no_bar_is_open(impatient):
    with progress.showing_progress(True, {"file": (shown := io.StringIO())}):
        with progress_bar(1, verbose=True, file=io.StringIO()), progress.waiting("hidden"):
            time.sleep(0.05)
        with progress.waiting("opening"):
            deadline = time.monotonic() + 20
            while not shown.getvalue() and time.monotonic() < deadline:
                time.sleep(0.01)
    assert shown.getvalue().startswith("opening: ")
    assert shown.getvalue().endswith(" \r")

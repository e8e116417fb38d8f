"""Mistakes get one line, and no file is lost."""

import os
import sys
from pathlib import Path

import pytest

from mdacorrel.cli import _COMMANDS


@pytest.mark.parametrize("name", _COMMANDS)
def test_help_has_an_example(command, name):
    assert f"\n  mdacorrel {name}" in command(f"{name} --help").out


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("acf nowhere.csv", 1, "no file nowhere.csv"),
        ("acf", 1, "one table"),
        ("acf in.csv -acflen 5000", 1, "--n-lags 5000 is too many for 2000 frames"),
        ("acf in.csv -acflen many", 2, "invalid int"),
        ("acf in.csv -fitfn exp", 2, "unrecognized arguments: -fitfn"),
        ("acf in.csv -b 5000", 1, "times run from 0 to 999.5"),
        ("acf in.csv -o in.csv", 1, "it is an input"),
        ("acf in.csv -o no/out.xvg", 1, "no folder no"),
        ("acf in.csv -o out.doc", 1, "suffix"),
        ("acf in.csv --plot out.doc", 1, ".png"),
        ("acf in.csv --cross", 1, "needs 2 columns"),
        ("acf in.csv --step 0", 1, "--step must be"),
        ("velacc WATER -o a.xvg -os a.xvg", 1, "another output"),
        ("velacc PEPTIDE", 1, "no velocities"),
        ("msd", 1, "-s"),
        ("msd -s BOX", 1, "holds no trajectory"),
        ("msd -s in.csv -f in.csv", 1, "Cannot read in.csv"),
        ("msd WATER -f empty.xtc", 1, "Cannot read"),
        ("msd WATER -dt 0.25", 1, "0.1 ps apart"),
        ("msd WATER -dt 2 --step 2", 1, "Give one of them"),
        ("msd WATER --select 'name XX'", 1, "is empty"),
        ("msd WATER --select name OW", 1, "in quotes"),
        ("msd WATER --select 'nme OW'", 1, "Cannot select"),
        ("msd WATER -n two.ndx", 1, "groups of two.ndx are: 0 A, 1 B"),
        ("msd WATER -n two.ndx -g C", 1, "groups of two.ndx"),
        ("msd WATER -n far.ndx", 1, "far.ndx, line 2: there is no atom 61"),
        ("msd WATER -n in.csv", 1, "line 1"),
        ("msd WATER --max-memory lots", 1, "--max-memory 'lots' is not a size"),
        ("rotacf WATER", 1, "ends of the vectors"),
        ("rotacf PEPTIDE --select 'bynum 1:6'", 1, "pairs (-d) or triples"),
        ("dihedrals PEPTIDE --select protein", 1, "--angles"),
        ("dihedrals WATER --angles phi --select all", 1, "no phi"),
        ("viscosity in.csv -T 300 --volume 1000 -c a b", 1, "olumns"),
        ("cluster in.csv WATER -r 1", 1, "either a table"),
        ("cluster in.csv -r 0.01", 1, "--max-clusters"),
        ("convert in.csv", 1, "one to write"),
        ("acv in.csv", 2, "invalid choice"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(command, line, status, message):
    Path("two.ndx").write_text("[ A ]\n1 2\n[ B ]\n3\n")
    Path("far.ndx").write_text("[ A ]\n1 61\n")
    Path("empty.xtc").touch()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    err = command(line, status).err
    assert message in err
    assert err.count("\n") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_input_is_known_through_a_link(command):
    os.link("in.csv", "twin.csv")
    assert "it is an input" in command("acf in.csv -o twin.csv --overwrite", 1).err


def test_old_outputs_are_kept(command):
    for text in ("first", "second"):
        Path("out.csv").write_text(text)
        assert "the old one is now" in command("convert in.csv out.csv").out
    command("convert in.csv out.csv --overwrite")
    assert {path.name: path.read_text() for path in Path().glob("#*")} == {
        "#out.csv.1#": "first",
        "#out.csv.2#": "second",
    }


def test_a_warning_is_one_line(command):
    err = command("acf in.csv -c a -acflen 5").err
    assert err.startswith("warning: ")
    assert err.count("\n") == 1


def test_progress_shows_on_a_terminal_only(command, monkeypatch):
    assert "100%" not in command("msd WATER").err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "100%" in command("msd WATER").err
    assert "100%" not in command("msd WATER -q").err

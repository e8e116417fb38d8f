"""ENTEr ENERgy follows the parameter file and the commands before it, or stops."""

from pathlib import Path

import numpy as np
import pytest

from mdacorrel import CorrelWarning
from mdacorrel.script import ScriptError

from ..analysis import toy
from .conftest import write_dcd

pytest.importorskip("openmm")

USUAL = toy.energy("shift", "vswitch")


@pytest.fixture
def energy(run):
    Path("toy.psf").write_text(toy.psf_text())
    Path("toy.prm").write_text(toy.parameter_text("shift vswitch cutnb 9 ctofnb 7.5 ctonnb 5"))

    def energy(before="", correl="", box=None):
        script = f"read para name toy.prm\n{before}\ncorrel {correl}\nenter e energy\ntraj firstu 1"
        units = {1: write_dcd("toy.dcd", toy.X[None], box=box)}
        return run(script, topology="toy.psf", units=units).series["e"].values.item()

    return energy


def test_options_replace_the_defaults_and_last(energy):
    assert energy() == pytest.approx(USUAL)
    with pytest.warns(CorrelWarning, match="only reports"):
        found = energy("nbonds fswitch rdie eps 4\nupdate cdie e14fac 0.5\nenergy ctofnb 8", "maxt 9 vshift")
    assert found == pytest.approx(toy.energy("fswitch", "vshift", off=8, eps=4, e14fac=0.5))


def test_changed_charges(energy):
    changes = "scalar charge mult 0.5\nscalar charge set -1 sele bynum 2 end"
    charges = np.where(np.arange(12) == 1, -1, toy.CHARGES / 2)
    assert energy(changes) == pytest.approx(toy.energy("shift", "vswitch", charges=charges))
    assert energy(f"{changes}\nread psf name toy.psf") == pytest.approx(USUAL)


def test_images_count_once_there_is_a_crystal(energy):
    crystal = "crystal define cubic 16 16 16 90 90 90\ncrystal build cutoff 9 noper 0"
    assert energy(crystal) == pytest.approx(toy.energy("shift", "vswitch", cell=16 * np.eye(3)))
    assert energy(crystal, box=15.5) == pytest.approx(toy.energy("shift", "vswitch", cell=15.5 * np.eye(3)))
    with pytest.warns(CorrelWarning, match="no periodic images"):
        assert energy(f"{crystal}\ncrystal free", box=16) == pytest.approx(USUAL)
    with pytest.raises(ScriptError, match="more than half the box"):
        energy(crystal, box=14)


@pytest.mark.parametrize(
    ("command", "undoing"),
    [
        ("cons fix sele bynum 1:5 end", "cons fix sele none end"),
        ("cons harm force 1", "cons harm clear"),
        ("cons dihe bynum 1 2 3 4 force 1", "cons cldh"),
        ("skipe vdw", "skipe none"),
        ("gbsw sgamma 0.03", "gbsw reset"),
        ("nbonds group", "nbonds atom"),
    ],
)
def test_what_would_change_it_stops_it_until_undone(energy, command, undoing):
    with pytest.raises(ScriptError, match=r"line 5: .*cannot follow"):
        energy(command)
    assert energy(f"{command}\n{undoing}") == pytest.approx(USUAL)


def test_an_unknown_option_matters_to_the_energy_alone(energy, run):
    with pytest.raises(ScriptError, match=r"TRUNC \(<script>, line 2\)"):
        energy("nbonds trunc")
    assert len(run("nbonds trunc\ncorrel\nenter d dist bynu 1 2\ntraj firstu 51").series["d"]) == 40


def test_parameters_in_the_script(energy):
    block = "set e -0.5\nread rtf name absent.rtf\nread para card append\n* more\n*\nnonb\nion 0 {} 2.2\nend"
    assert energy(block.format("@e")) == pytest.approx(USUAL)
    with pytest.raises(ScriptError, match="<script>, line 8: 'ION 0 DEEP"):
        energy(block.format("deep"))


@pytest.mark.filterwarnings("ignore:.*only reports")
@pytest.mark.parametrize("reading", ["traj firstu 1\ntraj read", "read coor file unit 1"])
def test_the_energy_command_sets_its_result(energy, run, reading):
    energy(box=None)
    units = {1: write_dcd("boxed.dcd", toy.X[None], box=15.5)}
    script = f"""read para name toy.prm
        crystal define cubic 20 20 20 90 90 90
        crystal build noper 0
        {reading}
        set edge ?xtla
        energy fshift
        scalar charge set 0
        nbonds novdw
        coor init
        crystal free
        calc e = ?ener"""
    found = run(script, topology="toy.psf", units=units)
    assert found.parameters["edge"] == "15.5"
    assert found.substitutions["ener"] == pytest.approx(
        toy.energy("fshift", "vswitch", cell=15.5 * np.eye(3))
    )
    with pytest.raises(ScriptError, match=r"ENER is not known.*undefined"):
        run(f"{script}\nenergy\necho ?ener", topology="toy.psf", units=units)


def test_a_crystal_that_is_not_built_is_said(energy):
    with pytest.warns(CorrelWarning, match="only after CRYStal BUILd"):
        energy("crystal define cubic 16 16 16 90 90 90")

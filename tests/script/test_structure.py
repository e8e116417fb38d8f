"""Selections and coordinate sets, against MDAnalysis."""

from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysisTests import datafiles
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import CorrelWarning
from mdacorrel.data import DCD, PSF
from mdacorrel.script import ScriptError
from mdacorrel.script._errors import Limits
from mdacorrel.script._selection import select
from mdacorrel.script._structure import Structure


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("ALL", "all"),
        ("NONE .OR. LONE", "not all"),
        ("SEGID M* .AND. ISEG 1 .AND. INITIAL", "all"),
        ("RESID 27 : 29 .AND. TYPE CA", "resid 27:29 and name CA"),
        ("TYPE N .OR. RESNAME TRP .AND. .NOT. HYDROGEN", "name N or (resname TRP and not name H*)"),
        ("(IRES 2:3).AND..NOT.(TYPE C*.OR.TYPE H*)", "resid 27:28 and not name C* H*"),
        ("ATOM * 26:27 H%", "resid 26:27 and name H?"),
        ("TYPE HB#", "name HB HB1 HB2 HB3"),
        ("TYPE C%+", "name C?1 C?2 C?3"),
        ("TYPE C : CB", "name C CA CAY CAT CB"),
        ("CHEMICAL NH1", "type NH1"),
        ("BYNUM 3:9 .OR. BYNU 20", "bynum 3:9 20"),
        (".BYRES. TYPE NE1", "resname TRP"),
        (".BONDED. ATOM MAIN 28 CA", "resid 28 and name N HA CB C"),
        ("TYPE NE1 .AROUND. 4.0", "name NE1 or around 4 name NE1"),
        (".BYRES. TYPE NE1 .AROUND. 2", "resid 28 or around 2 resid 28"),
        ("TYPE CA .SUBSET. 2:3", "name CA and resid 27:28"),
        ("PROP ABS CHARGE .GT. 0.4", "prop abs charge > 0.4"),
        ("PROPERTY MASS GE 14", "prop mass >= 14"),
    ],
)
def test_selections(peptide, ours, theirs):
    chosen = select(ours, Structure.of(peptide), Limits(9, 9, 99))
    assert_array_equal(np.flatnonzero(chosen), peptide.select_atoms(theirs).ix)


def test_points_groups_and_results(run, peptide):
    point = " ".join(map(str, peptide.atoms[30].position))
    found = run(f"define a sele point {point} cut 3 end\ndefine b sele(a)end", topology=peptide).substitutions
    near = peptide.select_atoms(f"point {point} 3")
    assert (found["NSEL"], found["SELTYPE"], found["SELRESI"]) == (
        len(near),
        near[0].name,
        str(near[0].resid),
    )
    # The methylene CB of the first residue, a methionine, is a group.
    found = run("define a sele .bygroup. atom * 1 cb end", topology=datafiles.PSF).substitutions
    assert (found["NSEL"], found["NRES"]) == (3, 214)


def test_resids_with_letters(run):
    Path("letters.psf").write_text(Path(PSF).read_text().replace("MAIN 29 ", "MAIN 28A"))
    script = "define a sele resid 28a end\nset a ?nsel\ndefine b sele resid 28:28b .and. type ca end"
    result = run(script, topology="letters.psf")
    assert (result.parameters["a"], result.substitutions["NSEL"]) == ("7", 2)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("define a sele name ca end", "Atoms go by TYPE"),
        ("define a sele type ca type n end", "out of place"),
        ("define a sele (type ca end", "parenthesis"),
        ("define a sele type ca", "no END"),
        ("define a sele type ca .around. 3 end", "undefined"),
        ("correl\nenter a dipo sele resid 1 end", "holds no atoms"),
        ("correl\nenter a atom x main 28 cx", "That residue has N HN CA"),
        ("correl\nenter a atom x main 1 ca", "26 to 30"),
        ("correl\nenter a atom x 28 ca", "from 1 to 5"),
        ("correl\nenter a atom x prot 28 ca", "the segments are MAIN"),
        ("correl\nenter a atom x bynum 0", "from 1 to 73"),
        ("correl\nenter a angle bynum 1 2 3 4", "3 at a time"),
    ],
)
def test_mistakes(run, script, message):
    with pytest.raises(ScriptError, match=message):
        run(script)


@pytest.mark.parametrize(("form", "suffix", "digits"), [("card", "crd", 5), ("pdb", "pdb", 3)])
@pytest.mark.parametrize("extended", ["", "ioformat extended"])
def test_average_structure_is_written_and_read(run, xyz, form, suffix, digits, extended):
    run(f"{extended}\ncoor dyna firstu 51 nunit 1\nwrite coor {form} name mean.{suffix}\n* mean")
    assert_allclose(mda.Universe(f"mean.{suffix}").atoms.positions, xyz.mean(0), atol=10.0**-digits)
    script = f"read coor {form} resid name mean.{suffix}\ncoor swap\n"
    script += "correl\nenter f fluc xyz bynu 9\ntraj firstu 51"
    for topology in (PSF, None):
        assert_allclose(
            run(script, topology=topology).series["f"], xyz[:, 8] - xyz[:, 8].mean(0), atol=10.0**-digits
        )
    rmsf = np.sqrt(xyz.var(0).sum(1))
    count = run(f"read coor name mean.{suffix}\ndefine a sele prop wmain gt 4 end").substitutions["NSEL"]
    assert count == (rmsf.round(digits) > 4).sum()


def test_the_average_is_the_same_from_several_processes(run, all_frames):
    script = "coor dyna comp firstu 51\ncorrel\nenter f fluc xyz bynu 9\ntraj firstu 51"
    series = run(script, units={51: DCD}, n_workers=2, backend="multiprocessing").series["f"]
    assert_allclose(series, all_frames[:, 8] - all_frames[:, 8].mean(0), atol=1e-10)


def test_coordinates_in_the_script_fill_only_their_atoms(run, xyz):
    card = "read coor card comp\n* one atom\n*\n    1\n"
    card += "    1    3 TRP  CA     1.00000   2.00000   3.00000 MAIN 28\n"
    card += "correl\nenter f fluc xyz main 28 {}\nenter p atom xyz main 28 ca\ntraj firstu 51"
    series = run(card.format("ca")).series
    assert_allclose(series["f"], np.asarray(series["p"]) - [1, 2, 3])
    with pytest.raises(ScriptError, match="comparison coordinates of TRP28:CB are undefined"):
        run(card.format("cb"))


def test_the_first_frame_is_the_reference_of_last_resort(run, xyz):
    with pytest.warns(CorrelWarning, match="first frame"):
        series = run("correl\nenter f fluc x bynu 1\ntraj firstu 51 begin 30").series
    assert_allclose(series["f"], xyz[2:, 0, 0] - xyz[2, 0, 0])


def test_the_main_set_ends_as_the_last_frame(run, xyz):
    script = "correl\nenter t time\ntraj firstu 51\ncoor copy comp\nenter f fluc x bynu 1\ntraj firstu 51"
    assert_allclose(run(script).series["f"], xyz[:, 0, 0] - xyz[-1, 0, 0])


def test_a_universe_is_left_alone(run, peptide):
    reader, charges = peptide.trajectory, peptide.atoms.charges
    result = run(
        "scalar charge set 0 sele resid 28 end\ncorrel\nenter d dipo sele resid 28 end\ntraj firstu 51",
        topology=peptide,
    )
    assert not np.any(result.series["d"].values)
    assert peptide.trajectory is reader
    assert_array_equal(peptide.atoms.charges, charges)

"""What stands before CORREL is carried out, or cannot matter, or stops the script where it would."""

from itertools import product
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.rms import rmsd
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

from mdacorrel import CorrelWarning
from mdacorrel.cli import main
from mdacorrel.data import PSF
from mdacorrel.script import ScriptError

FRAMES = "read coor file unit 51 ifile 30\ncoor copy comp\nread coor file unit 51 ifile 2\n"
DISTANCE = "\ncorrel\nenter d dist bynu 1 9\ntraj firstu 51"
RMS = "\ncorrel\nenter r rms\ntraj firstu 51"
BUILD = """read sequence card
    * a peptide
    *
    5
    ala ala trp
    ala ala
    generate main first ace last ct3 setup
    read sequence tip3 0
    patch disu main 1 main 2
    autogenerate angles dihedrals
    ic param
    ic edit
    dihe 1 n 1 ca 1 c 2 n 180
    end
    ic build
    hbuild
    delete atom sele resn tip3 end
    """


@pytest.fixture
def written(run):
    def written(script, options=""):
        run(f"{script}\nioformat exte\nwrite coor card {options} name out.crd\n* out")
        return np.loadtxt("out.crd", skiprows=3, usecols=(4, 5, 6))

    return written


def test_statistics_and_rms(run, peptide, xyz):
    ix, m = peptide.select_atoms("resid 28").ix, peptide.select_atoms("resid 28").masses
    script = "scalar wmain = mass\ncoor rms mass sele resid 28 end\ncoor stat mass sele resid 28 end"
    found = run(FRAMES + script).substitutions
    for axis, values in zip("XYZW", [*xyz[1, ix].T, m], strict=True):
        expected = values.min(), values.max(), np.average(values, weights=m)
        assert_allclose([found[axis + name] for name in ("MIN", "MAX", "AVE")], expected)
    assert found["RMS"] == pytest.approx(rmsd(xyz[1, ix], xyz[29, ix], weights=m))
    assert found["NSEL"] == len(ix)
    assert run(FRAMES + "coor stat comp").substitutions["XAVE"] == pytest.approx(xyz[29, :, 0].mean())
    assert run("scalar mass stat sele resid 28 end").substitutions["STOT"] == pytest.approx(m.sum())


def test_totals_and_a_title_from_a_file(run, peptide):
    Path("t.txt").write_text("* from a file\n*\n")
    found = run("echo ?cgtot\nscalar charge add 0.1\nread title name t.txt\nwrite title unit 6").substitutions
    assert run.printed == "0\n FROM A FILE\n"
    assert (found["CGTOT"], found["MASST"]) == pytest.approx((7.3, peptide.atoms.total_mass()))
    with pytest.raises(ScriptError, match="not text"):
        run("echo \0")


def test_translation(written, xyz):
    script = "coor translate xdir 1 zdir -2 fact 3 sele bynu 1:4 end\ncoor trans ydir 7 dist 0.5"
    assert_allclose(written(FRAMES + script) - xyz[1], [[3, 0.5, -6]] * 4 + [[0, 0.5, 0]] * 69, atol=1e-9)


def test_orientation(run, written, peptide, xyz):
    ix, m = peptide.select_atoms("name C*").ix, peptide.select_atoms("name C*").masses
    x = written(FRAMES + "coor orient mass sele type c* end")
    assert_allclose(np.average(x[ix], 0, m), 0, atol=1e-9)
    spread = np.cov(x[ix].T, aweights=m)
    assert_allclose(spread, np.diag(np.linalg.eigvalsh(spread)[::-1]), atol=1e-8)
    assert rmsd(x, xyz[1], superposition=True) < 1e-5
    assert_allclose(written(FRAMES + "coor orient noro comp", "comp"), xyz[29] - xyz[29].mean(0), atol=1e-9)
    fit, best = FRAMES + "coor orient rms sele type c* end", rmsd(xyz[1, ix], xyz[29, ix], superposition=True)
    assert rmsd(written(fit)[ix], xyz[29, ix]) == pytest.approx(best)
    assert run(fit).substitutions["RMS"] == pytest.approx(best)


def test_the_signs_of_the_axes_get_a_warning_where_they_matter(run):
    start = FRAMES + "coor orient\ncoor copy comp"
    run(f"{start}{RMS} orient")
    with pytest.warns(CorrelWarning, match="line 4 may point two axes"):
        run(start + RMS)


def test_the_second_comparison_set(written, xyz):
    script = FRAMES + "coor copy comp second\ncoor init\ncoor copy second"
    assert_allclose(written(script), xyz[1], atol=1e-9)
    assert_allclose(written(script, "comp"), xyz[29], atol=1e-9)


def test_successive_sets_of_coordinates_in_one_file(run, written, xyz):
    run(FRAMES + "write coor pdb name a.pdb\nwrite coor pdb comp name b.pdb")
    Path("both.pdb").write_text(Path("a.pdb").read_text() + Path("b.pdb").read_text())
    for count, frame in ((1, 1), (2, 29), (3, 1)):
        found = written("open read unit 1 name both.pdb" + "\nread coor pdb unit 1" * count)
        assert_allclose(found, xyz[frame], atol=1e-3)


def test_a_defined_crystal_has_charmm_s_orientation(run, xyz):
    """Its vectors are the rows of the symmetric square root of the metric."""
    upright = triclinic_vectors([7, 8, 9, 70, 110, 60], dtype=np.float64)
    shifts = np.array(list(product(range(-5, 6), repeat=3))) @ sqrtm(upright @ upright.T).real
    images = (xyz[:, 0] - xyz[:, 70])[:, None] + shifts
    nearest = images[np.arange(40), np.linalg.norm(images, axis=2).argmin(1)]
    script = "crystal define tric 7 8 9 70 110 60\ncorrel\nenter v vecm bynu 1 71\ntraj firstu 51"
    assert_allclose(run(script).series["v"], nearest, atol=1e-9)


def test_show_lists_the_atoms(run):
    assert run("define a sele (resid 28 .and. type n*)show end").substitutions["NSEL"] == 2
    assert "MAIN 28   TRP   N NE1\n" in run.printed
    assert run("define show sele type ca end\ndefine a sele show show end").substitutions["NSEL"] == 5


@pytest.mark.parametrize(
    "command",
    ["coor stat", "coor rgyr", "cons fix", "shake bonh", "image byres", "print coor", "scalar x show"],
)
def test_every_selection_is_counted(run, command):
    result = run.quietly(f"define a sele all end\n{command} sele type ca end\nset n ?nsel")
    assert result.parameters["n"] == "5"


CRYSTAL = "crystal define cubic 9 9 9 90 90 90\n"


@pytest.mark.parametrize(
    ("command", "use", "cause"),
    [
        ("energy", "calc e = ?elec", "line 4, which is not carried out"),
        ("energy", "calc e = ?ener", "line 4 needs the force field"),
        ("coor rgyr", "if ?rgyr gt 1 stop", "line 4"),
        ("quick 1 2", "write title unit 6\n* ?dist", "line 4"),
        ("coor stat\ncoor init\ncoor stat", "echo ?xave", "line 6 has coordinates"),
        ("coor rms\ncoor init comp\ncoor rms", "echo ?rms", "line 6 has coordinates"),
        ("define a sele all end\nshake sele prop fbeta gt 0 end", "echo ?nsel", "line 5 fails"),
        ("scalar mass stat\nscalar fbeta stat", "echo ?stot", "line 5"),
        ("coor stat\ncoor stat sele prop fbeta gt 0 end", "echo ?zmax", "line 5 fails"),
        ("coor orient", "echo ?xmov", "line 4"),
        (CRYSTAL + "crystal free", "echo ?xtla", "freed"),
        ("coor dist weight cut 3", "define a sele prop wmain gt 0 end", "line 4"),
        ("coor hbond firstu 51", "write coor pdb name a.pdb", "line 4"),
        ("read coor card name absent.crd\ncoor orient\ncoor copy comp", RMS, "no file absent.crd"),
        ("coor init comp\nread coor file comp append unit 51", RMS, "APPEnd"),
        ("generate main", "echo ?nbond", "SET it"),
        ("read coor card comp unit 8", RMS, "Unit 8 is not open"),
        ("open read unit 1 name $NOT_SET/a.crd\nread coor comp unit 1", RMS, "NOT_SET in"),
        ("vibran\nread normal name absent.mod\nend", "correl\nenter m mode 1", "no file absent.mod"),
        (CRYSTAL + "coor trans xdir 30\nimage byres\nupdate\ncoor swap", RMS, "line 7, CHARMM would move"),
        (
            CRYSTAL + "crystal build noper 1\n(-x,y+1/2,-z)",
            "correl\nenter v vecm bynu 1 2\ntraj firstu 51",
            "symmetry",
        ),
        (
            "define a sele all end\nset n ?nres\ncalc m = @n\ngenerate b",
            "echo @m",
            "before the structure was",
        ),
        ("define a sele all end\ngenerate b", "define b sele a end", "before the structure was"),
        ("hbuild sele resid 28 end\ncoor swap", RMS, "line 4"),
    ],
)
def test_what_is_lost_stops_the_script_only_where_it_is_used(run, xyz, command, use, cause):
    series = run.quietly(FRAMES + command + DISTANCE).series["d"]
    assert_allclose(series, np.linalg.norm(xyz[:, 0] - xyz[:, 8], axis=1))
    with pytest.raises(ScriptError, match=f"not known: .*{cause}") as caught:
        run.quietly(f"{FRAMES}{command}\n{use}")
    assert caught.value.line > 4 + command.count("\n")


def test_what_is_lost_can_be_set_again(run, xyz):
    script = f"read coor card name absent.crd\ncoor stat\n{FRAMES}coor orient noro\ncoor stat\n{CRYSTAL}"
    result = run(f"{script}set x ?xmax\nimage byseg\nupdate\ncoor swap\ncoor swap{RMS}")
    assert float(result.parameters["x"]) == pytest.approx(xyz[1, :, 0].max() - xyz[1, :, 0].mean(), rel=1e-5)
    assert result.series["r"][29] == 0


def test_a_title_that_is_only_a_comment_goes_on(run):
    with pytest.warns(CorrelWarning, match="only reports|title line stays"):
        run(FRAMES + "energy\nwrite coor pdb name a.pdb\n* energy ?ener")
    assert Path("a.pdb").read_text().startswith("REMARK  ENERGY ?ENER")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("coor copy comp images", "'IMAGES' is not supported"),
        ("coor translate axis dist 1 xdir 1", "'AXIS' is not supported"),
        ("read coor file unit 51 continue", "'CONTINUE' is not supported"),
        ("coor dist unit 20", "cannot be written"),
        ("crystal write card unit 20", "not supported"),
        ("crystal define tric 9 9 9 10 10 170", "No cell"),
        ("traj read", "needs its files"),
        ("traj write", "not supported"),
        ("traj firstu 51 begin 400\ntraj read\ntraj read", "no frame left"),
        ("traj firstu 51 images\ntraj read", "'IMAGES' is not supported"),
        ("coor rotate phi 9", "needs an axis"),
        ("energy unit 20", "cannot be written"),
        ("delete atom sele resid 28 end", "no longer has"),
        (DISTANCE + "\npatch a", "after a series has been measured"),
    ],
)
def test_what_stops_at_once(run, command, message):
    with pytest.raises(ScriptError, match=message):
        run(FRAMES + command)


def test_building_is_passed_over_with_one_note_if_the_topology_is_given(run):
    result = run(f"{BUILD}set n ?nres\ntraj iread 51 nread 1 skip 10{DISTANCE}")
    assert (len(result.series["d"]), result.parameters["n"]) == (40, "5")
    assert len(result.notes) == run.printed.count("NOTE") == 1
    for command in (BUILD, "generate main", "patch a", "ic build"):
        with pytest.raises(ScriptError, match="READ PSF"):
            run.bare(command)


def test_units_beyond_stop_are_not_needed(run, xyz):
    script = "correl\nenter x atom x bynu 1\ntraj firstu 51 nunit 999999999 stop {}"
    u = mda.Universe(PSF, np.float32(xyz))
    u.atoms.write("a.ncdf", frames="all")
    assert len(run(script.format(409)).series["x"]) == 40
    assert len(run.quietly(script.format(40), units={51: "a.ncdf"}).series["x"]) == 40
    with pytest.raises(ScriptError, match="Unit 52 is not open"):
        run(script.format(410))


def test_a_loop_around_a_trajectory_meets_a_limit(run):
    for body in ("traj query unit 51", "read coor file unit 51", DISTANCE, "coor dyna firstu 51"):
        with pytest.raises(ScriptError, match="max_repeats"):
            run(f"label a\n{body}\ngoto a", max_repeats=3)
    loop = "label a\nincr i\ndefine x sele bynu @i end\ntraj query unit 51\ncorrel\nenter x gyra\n"
    run(loop + "traj firstu 51 sele x end\nif i lt 6 goto a", max_repeats=1, parameters={"i": 0})


@pytest.mark.parametrize(
    ("script", "units"),
    [
        ("open read unit 8 name a.dat\nopen write unit 9 name a.dat\nwrite title unit 9\n* x", {}),
        ("open write unit 9 name a.dat\nopen read unit 8 name a.dat\nclose unit 9", {}),
        ("open write unit 9 name a.dat\nopen read unit 8 name a.dat\nwrite title unit 9\n* x", {}),
        ("open unit 8 name a.dat\ncorrel\nenter a zero\nread a unit 8 dumb\nwrite a unit 8 dumb", {}),
        ("write title name a.dat\n* x", {8: "a.dat"}),
        ("write title unit 9\n* x", {8: "a.dat", 9: "a.dat"}),
        ("open read unit 8 name b\nclose unit 8\nopen write unit 8 name b\nclose unit 8", {8: "a.dat"}),
    ],
)
def test_a_file_that_is_open_for_reading_or_given_is_never_overwritten(run, script, units):
    Path("a.dat").write_text("1\n2\n")
    with pytest.raises(ScriptError, match="is an input"):
        run(script, units=units)
    assert [path.read_text() for path in Path().iterdir()] == ["1\n2\n"]


def test_a_file_that_would_be_deleted_counts_as_gone(run):
    line = "open append unit 1 name a.dat\nwrite title unit 1\n*{}\nclose unit 1 {}\n"
    with pytest.warns(CorrelWarning, match="never deletes"):
        run(
            line.format("a", "disp delete")
            + "open read unit 2 name a.dat\necho ?iostat\nclose unit 2\n"
            + line.format("b", "")
        )
    assert (Path("a.dat").read_text(), run.printed) == ("B\n", "-1\n")


def test_echo_and_colons_on_the_command_line(run, capsys):
    Path("a.inp").write_text("* title\n*\ncalc m = -\n  2 * @n ! twice\nCorrel\necho @m @p\n")
    assert main(["run", "a.inp", "N:40", "p=a:b", "--echo"]) == 0
    assert [line for line in capsys.readouterr().out.splitlines() if line.strip()] == [
        " CHARMM>    calc m = -",
        " CHARMM>      2 * @n ! twice",
        " CHARMM>    Correl",
        " CORREL>    echo @m @p",
        "80 A:B",
    ]


def test_frames_are_read_one_by_one(run, xyz):
    loop = "set i 1\nlabel next\ntraj read\ncoor rms\nset r@i ?rms\nincr i\nif @i le 3 goto next"
    found = run(f"traj iread 51 nread 1 skip 20\ntraj read comp\n{loop}").parameters
    right = [rmsd(xyz[1], xyz[frame]) for frame in (3, 5, 7)]
    assert_allclose([float(found[f"r{i}"]) for i in "123"], right, rtol=1e-5)


def test_a_rotation_is_left_handed(run, xyz):
    script = FRAMES + "coor rotate zdir 2 xcen 1 phi 90 sele bynum 1 end\ncoor stat sele bynum 1 end"
    with pytest.warns(CorrelWarning, match="left-handed"):
        found = run(script).substitutions
    x, y, z = xyz[1, 0]
    assert_allclose([found[f"{axis}ave"] for axis in "xyz"], [1 + y, 1 - x, z])


def test_a_selection_counts_in_a_trajectory_that_is_only_prepared(run):
    assert run("define a sele all end\ntraj firstu 51 sele type CA end").substitutions["nsel"] == 5


def test_a_file_that_is_opened_without_read_or_write_is_an_input(run):
    Path("start.crd").write_text("kept")
    with pytest.raises(ScriptError, match="open for reading on unit 3"):
        run("open unit 3 card name start.crd\nopen write unit 4 name start.crd")
    run("open unit 3 card name start.crd\nwrite title unit 3\n* new")
    assert Path("start.crd").read_text() == " NEW\n"

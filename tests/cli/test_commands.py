"""Each command gives what the library gives."""

from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
import tidynamics
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel import data
from mdacorrel.analysis import (
    FCA,
    MSD,
    Dihedral,
    DihedralACF,
    DipoleACF,
    Fluctuation,
    RotationalACF,
    VelocityACF,
)
from mdacorrel.cli.series import _TYPES

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")


@pytest.fixture
def u(water_files):
    return mda.Universe(water_files / "water.pqr", water_files / "water.trr")


def assert_holds(path, expected):
    found, expected = mc.read_series(path), mc.as_series(expected)
    assert_allclose(np.ravel(found), np.ravel(expected), atol=1e-10)
    assert_allclose(found.times, expected.times, atol=1e-9)


def is_picture(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def test_demo(command):
    assert command("demo").out.count("correlation time =") == 3
    assert is_picture("mdacorrel-demo/demo.png")
    assert mc.read_series("mdacorrel-demo/indole_p2.csv")[0] == pytest.approx(1)


def test_acf_has_a_function_for_each_column(command):
    table = np.loadtxt("in.csv", delimiter=",", skiprows=1)[:, 1:]
    out = command("acf in.csv -o out.xvg").out
    each = np.transpose([tidynamics.acf(column)[:512] for column in table.T])
    assert_allclose(
        np.loadtxt("out.xvg", comments=["#", "@"])[:, :4],
        np.c_[0.5 * np.arange(512), each / each[0]],
        atol=1e-12,
    )
    assert [line.split(" = ")[0] for line in out.splitlines()[-3:]] == [
        f"correlation time of {c}" for c in "abc"
    ]
    assert "mdacorrel acf in.csv -o out.xvg" in Path("out.xvg").read_text()


def test_acf_options(command):
    series = mc.read_series("in.csv")
    command("acf -f in.csv -P 2 -acflen 30 -b 10 -e 500 --step 2 --fit exponential --plot")
    assert_holds("acf.xvg", mc.correlate(series[20:1001:2], legendre=2, n_lags=30))
    assert is_picture("acf.png")
    command("acf in.csv -c b 1 --cross -subav -nonormalize -o cross.npz")
    assert_holds("cross.npz", mc.correlate(series[:, 1], series[:, 0], subtract_mean=True, normalize=False))


def test_rotacf_with_selections_and_index_groups(command, u):
    command("rotacf WATER --bonds OW H --whole")
    assert_holds(
        "rotacf.xvg",
        RotationalACF(u.atoms[::3][np.arange(2 * len(u.residues)) // 2], u.select_atoms("name H*")).run(),
    )
    command('rotacf WATER --select "name OW" "name HW1" -P 1 -acflen 20')
    assert_holds("rotacf.xvg", RotationalACF(u.atoms[::3], u.atoms[1::3], legendre=1, n_lags=20).run())
    Path("i.ndx").write_text("[ OH ]\n1 2 1 3\r\n4 5 ; two waters\n[ Planes ]\n1 2 3 4 5 6\n")
    assert "as pairs" in command("rotacf WATER -n i.ndx -g oh").out
    assert_holds("rotacf.xvg", RotationalACF(u.atoms[[0, 1, 0, 2, 3, 4]]).run())
    assert "as triples" in command("rotacf WATER -n i.ndx -g 1").out
    assert_holds("rotacf.xvg", RotationalACF(u.atoms[:6], normal=True).run())


def test_velacc(command, u):
    assert "cm²/s" in command("velacc WATER -m -os dos.csv --plot").out
    vacf = VelocityACF(u, mass=True).run()
    assert_holds("vac.xvg", vacf)
    assert_holds("dos.csv", mc.density_of_states(vacf))


def test_msd(command, u):
    out = command("msd WATER -mol -lateral z -rmcomm -b 1 -e 15 -beginfit 1 -endfit 3 --workers 2 --plot").out
    msd = MSD(u, compound="residues", axes="xy", remove_drift=True).run(start=10, stop=151)
    assert_holds("msd.xvg", msd)
    assert str(mc.einstein_diffusion(msd, fit_range=(1, 3))) in out


def test_the_lags_reach_the_end_of_the_fit(command, u):
    out = command("msd WATER -beginfit 1 -endfit 15").out
    assert str(mc.einstein_diffusion(MSD(u, n_lags=151).run(), fit_range=(1, 15))) in out
    assert "--n-lags" in command("msd WATER -beginfit 1 -endfit 15 --n-lags 50", status=1).err


def test_msd_on_a_scheduler(command, u, client):
    command(f"msd WATER --scheduler {client.scheduler.address} --max-memory 10MB")
    assert_holds("msd.xvg", MSD(u).run())


def test_dipoles(command, u):
    assert "correlation time" in command("dipoles WATER").out
    assert_holds("dipcorr.xvg", DipoleACF(u).run())
    command("dipoles WATER --total -os ir.xvg")
    assert_holds("ir.xvg", mc.infrared_spectrum(DipoleACF(u, compound=None).run()))


def test_dihedrals(command):
    chi1 = mda.Universe(data.PSF, data.DCD).residues[2].chi1_selection()
    command("dihedrals PEPTIDE --angles chi1 --series chi1.dat")
    assert_holds("dihcorr.xvg", DihedralACF(chi1).run())
    assert_holds("chi1.dat", Dihedral(chi1).run())


def test_viscosity(command, u):
    stress = mc.read_series("in.csv").rename(components=["Pres-XY", "Pres-XZ", "Pres-YZ"], unit="bar")
    mc.write_series(stress, "p.xvg")
    expected = mc.shear_viscosity(stress, volume=u.trajectory.ts.volume, temperature=300)
    assert "mPa s" in command("viscosity -f p.xvg -s BOX -T 300 --plot").out
    assert_allclose(mc.read_series("viscosity.xvg"), expected.running, rtol=1e-4)


def test_spectrum_finds_a_line(command):
    times = 0.002 * np.arange(1000)
    mc.write_series(mc.TimeSeries(np.cos(2 * np.pi * 50 * times), dt=0.002, name="bond"), "bond.dat")
    assert "highest at 50 ± 0.25 THz" in command("spectrum bond.dat --unit THz --window hann --plot").out
    assert "highest at 50 ± 0.5 THz" in command("spectrum bond.dat --unit THz --correlate -acflen 500").out


def test_cluster(command):
    out = command(
        "cluster PEPTIDE --angles chi1 -r 60 --centers c.txt --members m.txt --stability --plot"
    ).out
    found = mc.art2(Dihedral(mda.Universe(data.PSF, data.DCD).residues[2].chi1_selection()).run(), 60, True)
    assert_array_equal(mc.read_series("clusters.xvg"), found.labels)
    assert f"{found.n_clusters} clusters of 2500 frames" in out
    assert_allclose(mc.charmmio.read_centers("c.txt"), found.centers, atol=1e-3)
    command("cluster in.csv -r 6")
    assert_array_equal(mc.read_series("clusters.xvg"), mc.art2(mc.read_series("in.csv"), 6).labels)


def test_convert(command):
    command("convert in.csv out.xvg.gz -c c a")
    assert_holds("out.xvg.gz", mc.read_series("in.csv")[:, [2, 0]])
    command("convert in.csv -o card.crd --to card")
    assert "NSER:   3" in Path("card.crd").read_text()


def test_series(command):
    u = mda.Universe(data.PSF, data.DCD)
    assert " Å" in command("series gyration PEPTIDE --select backbone --mass --plot").out.splitlines()[-1]
    expected = [u.select_atoms("backbone").radius_of_gyration() for _ in u.trajectory]
    assert_allclose(mc.read_series("series.xvg"), expected, rtol=1e-6)
    command(
        "series fluctuation PEPTIDE --select 'name CA' --with reference=3 component=r -e 8 --orient backbone"
    )
    assert_holds(
        "series.xvg", Fluctuation(u.select_atoms("name CA"), 3, component="r").run(stop=20, orient="backbone")
    )


@pytest.mark.parametrize("name", _TYPES)
def test_every_series_type_runs(command, name):
    if name == "surface-area":
        pytest.importorskip("freesasa")
    sizes = {
        "bond": 2,
        "distance": 2,
        "vector": 2,
        "dot-product": 2,
        "cross-product": 2,
        "angle": 3,
        "plane-normal": 3,
    }
    sizes |= {"hydrogen-bond": 3, "dihedral": 4, "improper": 4, "sugar-pucker": 5, "ring-pucker": 6}
    system = "WATER" if name in ("velocity", "temperature", "cell") else "PEPTIDE"
    extra = "--with cutoff=30" if name == "density" else ""
    command(f"series {name} {system} --select 'bynum 1:{sizes.get(name, 30)}' --step 100 {extra}")
    assert len(mc.read_series("series.xvg")) == (2 if system == "WATER" else 25)


def test_fca(command):
    out = command("fca PEPTIDE --modes 3 --animate mode.pdb --vectors v.csv --plot -T 400").out
    found = FCA(mda.Universe(data.PSF, data.DCD).select_atoms("name CA"), 3).run()
    assert_holds("fca.xvg", found)
    assert_allclose(np.asarray(mc.read_series("v.csv")).T, found.results.modes.modes, atol=1e-10)
    assert len(mda.Universe("mode2.pdb").trajectory) == 30
    assert "nats below" in out
    command("fca in.csv --modes 2")
    assert_holds("fca.xvg", mc.full_correlation_analysis(mc.read_series("in.csv"), 2).projections)

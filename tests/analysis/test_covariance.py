import shutil
import tracemalloc
from functools import cache

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.align import rotation_matrix
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.lib.distances import calc_bonds, calc_dihedrals
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.harness import ONE_THREAD, process
from mdacorrel import CorrelWarning, covariance_matrix, data
from mdacorrel.analysis import (
    MSD,
    RMSD,
    Collection,
    Covariance,
    Dihedral,
    Distance,
    DotProduct,
    Fluctuation,
    Gyration,
    Inertia,
    Position,
    SeriesAnalysis,
    Time,
    UserSeries,
    Vector,
    Velocity,
)

from ..systems import CUBE, SKEWED, each_frame, load, particles, water, water_motion, wrapped, write


def fitted(atoms, on=None, weights=None, frame=0):
    """Positions superposed by MDAnalysis, frame by frame."""
    on = atoms if on is None else on
    atoms.universe.trajectory[frame]
    goal = np.average(np.float64(on.positions), axis=0, weights=weights)
    target = on.positions - goal

    def measure():
        middle = np.average(np.float64(on.positions), axis=0, weights=weights)
        rotation = rotation_matrix(on.positions - middle, target, weights=weights)[0]
        return (atoms.positions - middle) @ rotation.T + goal

    return each_frame(atoms.universe, measure)


def plain(*series):
    return np.cov(np.hstack([np.reshape(each, (len(each), -1)) for each in series]).T, bias=True)


@cache
def fitted_backbone(mass=False):
    atoms = mda.Universe(data.PSF, data.DCD).select_atoms("backbone")
    return fitted(atoms, weights=atoms.masses if mass else None)


def test_atoms_are_fitted(peptide, backend):
    atoms, positions = peptide.select_atoms("backbone"), fitted_backbone()
    found = Covariance(atoms).run(**backend).results
    assert_allclose(found.covariance, plain(positions), atol=1e-7)
    assert_allclose(found.covariance.mean, positions.mean(0).ravel(), atol=1e-7)
    assert_allclose(found.reference, positions[0], atol=1e-7)
    assert (found.covariance.n_frames, found.covariance.unit) == (2500, "Å^2")
    assert found.covariance.members[-1] == "ALA30:O"
    assert_array_equal(found.covariance.masses, atoms.masses)


def test_the_options_of_the_fit(adk):
    atoms, core = adk.select_atoms("resid 1:6"), adk.select_atoms("name CA")
    heavy = atoms.select_atoms("not name H*")
    cases = [
        (Covariance(atoms, orient_mass=True).run(reference=7), fitted(atoms, None, atoms.masses, 7)),
        (Covariance(atoms).run(orient=core), fitted(atoms, core)),
        (Covariance(atoms).run(select="not name H*"), fitted(heavy)),
        (Covariance(atoms, orient=False).run(), each_frame(adk, lambda: atoms.positions)),
        (Covariance(Position(atoms)).run(orient=core), fitted(atoms, core)),
    ]
    for analysis, positions in cases:
        assert_allclose(analysis.results.covariance, plain(positions), atol=1e-6)
    assert_array_equal(cases[2][0].results.indices, heavy.indices)
    assert cases[3][0].results.reference is None


@pytest.mark.skipif(shutil.which("gmx") is None, reason="needs GROMACS")
def test_mass_weighted_eigenvalues_against_gmx_covar(peptide, tmp_path):
    u = mda.Merge(peptide.select_atoms("backbone"))
    load(u, Position(peptide.select_atoms("backbone")).run(step=5).results.timeseries)
    u.atoms.names = ["C", "O"] * 10  # GROMACS goes by name, and takes N and CA for united atoms
    u.atoms.masses = [12.0107, 15.9994] * 10
    u.atoms.write(tmp_path / "start.pdb")
    write(u, tmp_path / "run.trr")
    command = ["gmx", "covar", "-s", "start.pdb", "-f", "run.trr", "-mwa", "-nopbc", "-xvg", "none"]
    process(command, stdin="0\n0\n", cwd=tmp_path, **ONE_THREAD)
    expected = 100 * np.loadtxt(tmp_path / "eigenval.xvg")[:, 1]
    found = Covariance(u, orient_mass=True).run().results.covariance.entropy(400).eigenvalues
    assert len(found) == 3 * len(u.atoms) - 6
    assert_allclose(found, expected[: len(found)], rtol=1e-3, atol=1e-4)


def test_a_molecule_split_by_the_boundary(peptide):
    positions = Position(peptide).run(step=25).results.timeseries
    expected = Covariance(load(peptide, positions)).run().results.covariance
    split = load(peptide, wrapped(positions, SKEWED), box=SKEWED)
    assert_allclose(Covariance(split).run().results.covariance, expected, atol=1e-4)
    with pytest.warns(CorrelWarning, match="periodic images"):
        Covariance(split, orient=False).run()


def test_series_of_several_kinds_keep_their_own_options(backend):
    u = water(4, 60)
    a, b = u.atoms[0:6:3], u.atoms[6::3]
    analysis = Covariance(Distance(a, b), [Distance(a, b, pbc=False), Collection(Velocity(a))]).run(**backend)
    expected = plain(
        each_frame(u, lambda: calc_bonds(a, b, box=u.dimensions)),
        each_frame(u, lambda: calc_bonds(a, b)),
        each_frame(u, lambda: a.velocities),
    )
    assert_allclose(analysis.results.covariance, expected, atol=1e-4)
    assert analysis.results.covariance.unit == "mixed"


def test_series_that_depend_on_order(backend):
    u, paths = water(4, 60), water_motion(4, 60)[0]
    parts = Position(u.atoms[:1], unwrap=True), Fluctuation(u.atoms[3:4]), Vector(u.atoms[7:9])
    found = Covariance(*parts).run(**backend).results.covariance
    assert_allclose(found, plain(paths[:, 0], paths[:, 3], paths[:, 7] - paths[:, 8]), atol=1e-4)
    assert found.members == ("position", "fluctuation", "vector")


def test_other_series_as_they_are_on_their_own(peptide):
    atoms = peptide.select_atoms("name CA")
    plain_ones = [
        Gyration(peptide),
        RMSD(atoms, reference=9),
        UserSeries(peptide, lambda positions: positions[0]),
    ]
    ordered = [Time(peptide), Inertia(peptide), DotProduct(atoms[:2], kind="fluctuation")]
    for parts in (plain_ones, plain_ones + ordered):
        found = Covariance(parts).run(step=50, n_parts=3).results.covariance
        assert_allclose(found, plain(*(part.run(step=50).results.timeseries for part in parts)), atol=1e-9)


def test_a_users_series_that_depends_on_order():
    class Travelled(SeriesAnalysis):
        def _formula(self, view):
            return view.velocities(self._atoms)

        def _join(self, values, joined):
            return values.cumsum(axis=0)

    u = water(1, 30)
    found = Covariance(Travelled(u, np.array([0]))).run(n_parts=3).results.covariance
    assert_allclose(found, plain(each_frame(u, lambda: u.atoms[0].velocity).cumsum(axis=0)))


def test_in_a_collection(adk, backend):
    atoms, bend = adk.select_atoms("name CA")[:9], adk.select_atoms("name CA")[16:20]
    lengths, turn = Distance(atoms[:4], atoms[5:]), Dihedral(bend)
    of_atoms, of_series = Covariance(atoms), Covariance(lengths, turn)
    Collection(of_atoms, lengths, turn, of_series).run(**backend)
    assert_allclose(of_atoms.results.covariance, plain(fitted(atoms)), atol=1e-7)
    expected = covariance_matrix(Collection(lengths, turn))
    assert_allclose(of_series.results.covariance, expected, atol=1e-10)
    assert of_series.results.covariance.columns == expected.columns
    angles = each_frame(adk, lambda: np.degrees(calc_dihedrals(*bend.positions)))
    assert expected.matrix[-1, -1] == pytest.approx(angles.var(), rel=1e-5)


def test_frame_by_frame_and_twice(adk):
    atoms = adk.select_atoms("name CA")[:9]
    analysis = Covariance(atoms)
    expected = analysis.run().run(start=3).results.covariance
    assert_allclose(AnalysisBase.run(analysis, start=3).results.covariance, expected, atol=1e-12)


def test_the_series_is_not_kept():
    positions = np.random.default_rng(0).normal(1000, 1, size=(20_000, 40, 3))
    analysis = Covariance(Position(particles(positions)))
    analysis.run(stop=5)
    tracemalloc.start()
    analysis.run(max_memory="8MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6 < positions.nbytes / 2
    assert_allclose(analysis.results.covariance, plain(np.float32(positions)), atol=1e-11)


def test_missing_masses_stop_only_the_entropy():
    u = particles(np.random.default_rng(0).normal(size=(50, 4, 3)))
    u.del_TopologyAttr("masses")
    found = Covariance(u).run().results.covariance
    with pytest.raises(ValueError, match="masses="):
        found.entropy(300)


def test_a_blown_up_frame():
    positions = np.random.default_rng(0).normal(size=(50, 4, 3))
    positions[31, 2] = np.nan
    with pytest.raises(ValueError, match="frame 31"):
        Covariance(particles(positions, box=CUBE)).run(start=1)


@pytest.mark.parametrize(
    ("job", "error", "message"),
    [
        (lambda u: Covariance(), ValueError, "given none"),
        (lambda u: Covariance("name OW"), TypeError, "select_atoms"),
        (lambda u: Covariance(u.atoms, Velocity(u)), TypeError, r"Position\(atoms\)"),
        (lambda u: Covariance(MSD(u)), TypeError, "MSD is not one"),
        (lambda u: Covariance(Velocity(u), Velocity(water(1, 3))), ValueError, "different Universes"),
        (lambda u: Covariance(Velocity(u), orient=True), ValueError, r"run\(orient"),
        (lambda u: Covariance(u, orient="name OW"), TypeError, r"run\(orient"),
        (lambda u: Covariance(u, orient=False, orient_mass=True), ValueError, "orient is False"),
        (lambda u: Covariance(u.atoms[:2]).run(), ValueError, "at least 3 atoms"),
        (lambda u: Covariance(u).run(stop=1), ValueError, "at least 2 frames"),
        (lambda u: Covariance(u).run(max_memory=1000), MemoryError, "18 columns.*fewer atoms"),
    ],
)
def test_bad_input(job, error, message):
    with pytest.raises(error, match=message):
        job(water(2, 5))

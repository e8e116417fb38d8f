"""Shells, sums over groups and surfaces, against brute force, MDAnalysis and MDTraj."""

import itertools

import mdtraj
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.lib.distances import distance_array, minimize_vectors
from MDAnalysis.lib.mdamath import triclinic_vectors
from MDAnalysisTests.datafiles import DCD, PSF
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import CorrelWarning
from mdacorrel.analysis import Dipole, GroupDipole, GroupVelocity, ShellDipole, ShellMembership, SurfaceArea
from mdacorrel.geometry.neighbours import Surroundings

from ..systems import CUBE, SKEWED, each_frame, particles, water

DEBYE = 4.80320471


def values(analysis, **options):
    return analysis.run(**options).results.timeseries


@given(st.sampled_from([SKEWED, CUBE, (9, 10, 30, 91, 62, 44)]), st.floats(1, 15), st.integers(0, 99))
def test_the_nearest_image_is_that_of_a_search_of_all(box, reach, seed):
    cell, rng = triclinic_vectors(box, dtype=np.float64), np.random.default_rng(seed)
    points, others = rng.uniform(-1, 2, (3, 3)) @ cell, rng.uniform(-1, 2, (20, 3)) @ cell
    images = points[:, None] + np.array(list(itertools.product(range(-5, 6), repeat=3))) @ cell
    expected = np.linalg.norm(others[:, None, None] - images, axis=-1).min(2)
    distances, partners, vectors = Surroundings(points, cell, reach).nearest(others)
    near = expected.min(1) < reach
    assert_allclose(distances, np.where(near, expected.min(1), np.inf))
    assert_array_equal(partners[near], expected.argmin(1)[near])
    assert_allclose(np.linalg.norm(vectors, axis=1)[near], distances[near])


def test_the_first_shell_of_a_protein_matches_mdanalysis(solvated):
    protein, oxygens = solvated.select_atoms("protein"), solvated.select_atoms("name OW")
    around = solvated.select_atoms("name OW and around 4.75 protein", updating=True)
    expected = [np.isin(oxygens.indices, around.indices) for _ in solvated.trajectory[:2]]
    assert_array_equal(values(ShellMembership(protein, oxygens), stop=2), expected)
    ours = ShellDipole(protein, oxygens).run(stop=2).results
    assert_array_equal(np.asarray(ours.count), 4 * np.sum(expected, axis=1))
    dipoles = values(Dipole(solvated.select_atoms("resname SOL"), compound="residues"), stop=2)
    assert_allclose(ours.timeseries, np.einsum("fm,fmi->fi", expected, dipoles), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "low", "high"),
    [
        ({}, 0, 4.75),
        ({"shell": 2, "thickness": 3.5}, 3.5, 7),
        ({"shell": 2, "bounds": [4, 8, 9]}, 4, 8),
        ({"shell": "bulk", "n_shells": 2, "thickness": 4}, 8, np.inf),
    ],
)
@pytest.mark.parametrize("pbc", [True, False])
def test_shells_match_brute_force(options, low, high, pbc):
    u = water(60, 6)
    solute, solvent = u.atoms[:6], u.atoms[6:]
    box, options = u.dimensions if pbc else None, options | {"pbc": pbc}
    distances = each_frame(u, lambda: distance_array(solvent.positions, solute.positions, box=box).min(1))
    positions, by_residue = each_frame(u, lambda: solvent.positions), distances.reshape(6, -1, 3).min(2)
    for compound, nearest in (("atoms", distances), ("residues", by_residue.repeat(3, axis=1))):
        inside = (low <= nearest) & (nearest < high)
        assert_array_equal(values(ShellMembership(solute, compound=compound, **options)), inside)
        one = ShellMembership(solute, u, atoms=solvent[[40, 7]], compound=compound, **options)
        assert_array_equal(values(one), inside[:, [40, 7]])
        charges, masses = inside * solvent.charges, inside * solvent.masses
        expected = np.einsum("fa,fai->fi", charges, positions)
        ours = ShellDipole(solute, compound=compound, origin=True, like_charmm=True, **options).run().results
        assert_allclose(ours.timeseries, DEBYE * expected, atol=1e-4)
        assert_array_equal(np.asarray(ours.count), inside.sum(1))
        centers = np.einsum("fa,fai->fi", masses, positions) / np.maximum(masses.sum(1), 1e-9)[:, None]
        ours = ShellDipole(solute, compound=compound, mass=True, like_charmm=True, **options)
        assert_allclose(values(ours), DEBYE * (expected - charges.sum(1)[:, None] * centers), atol=1e-4)


def test_ions_are_taken_next_to_the_solute():
    u = particles([[[1, 1, 1], [19, 1, 1], [4, 1, 1], [13, 1, 1], [8, 1, 1]]], box=CUBE)
    u.add_TopologyAttr("charges", [0, 1, -1, 1, -1])
    assert_allclose(values(ShellDipole(u.atoms[0])), [[-5 * DEBYE, 0, 0]], atol=1e-6)
    assert_allclose(values(ShellDipole(u.atoms[0], like_charmm=True)), [[15 * DEBYE, 0, 0]], atol=1e-6)
    assert_allclose(values(ShellDipole(u.atoms[0], shell="bulk")), [[-15 * DEBYE, 0, 0]], atol=1e-6)
    assert_array_equal(values(ShellDipole(u.atoms[0], thickness=1)), [[0, 0, 0]])
    assert_array_equal(values(ShellMembership(u.atoms[0], thickness=3, shell=2, pbc=False)), [[0, 1, 0, 0]])


def test_a_fit_turns_the_dipole_and_keeps_the_shell():
    u = water(60, 6)
    plain, fitted = (ShellDipole(u.atoms[:3]).run(**fit).results for fit in ({}, {"orient": "resid 1"}))
    assert_array_equal(plain.count.values, fitted.count.values)
    own = [values(Dipole(u.atoms[:3]), **fit) for fit in ({}, {"orient": "resid 1"})]
    assert_allclose((plain.timeseries * own[0]).sum(1), (fitted.timeseries * own[1]).sum(1), atol=1e-9)


def test_shells_that_cannot_be():
    u = water(4, 2)
    for options, message in (
        ({"shell": 0}, "1 for the first"),
        ({"shell": 3, "n_shells": 2}, "no shell 3"),
        ({"bounds": [4, 3]}, "rising"),
        ({"bounds": [4], "thickness": 3}, "Leave those out"),
    ):
        with pytest.raises(ValueError, match=message):
            ShellDipole(u.atoms[:3], **options)
    with pytest.raises(ValueError, match="solvent is empty"):
        ShellDipole(u)
    with pytest.raises(ValueError, match="does not include SOL1:OW"):
        ShellMembership(u.atoms[:3], atoms=u.atoms[0]).run()
    with pytest.warns(CorrelWarning, match="does not include SOL1:OW"):
        assert not values(ShellMembership(u.atoms[:3], atoms=u.atoms[[0, 5]], thickness=30))[:, 0].any()


def test_group_dipoles_match_mdanalysis(adk):
    atoms = adk.residues[:25].atoms  # some are charged
    expected = DEBYE * each_frame(adk, lambda: atoms.dipole_vector(compound="residues", center="mass"))
    assert_allclose(values(GroupDipole(atoms, mass=True)), expected.sum(1), atol=1e-3)
    assert_allclose(values(GroupDipole(atoms, mass=True, average=True)), expected.mean(1), atol=1e-4)
    groups = [adk.atoms[:30], adk.atoms[20:45]]
    expected = [
        each_frame(adk, lambda g=g: g.charges @ (g.positions - g.center_of_geometry())) for g in groups
    ]
    assert_allclose(values(GroupDipole(groups, total=False)), DEBYE * np.stack(expected, 1), atol=1e-4)


def test_a_group_of_several_molecules_is_brought_together():
    u = particles(np.random.default_rng(0).uniform(0, 20, (5, 8, 3)), box=CUBE)
    u.add_TopologyAttr("charges", [1, -1] * 4)
    a, b = u.atoms[::2], u.atoms[1::2]
    expected = each_frame(u, lambda: minimize_vectors(a.positions - b.positions, u.dimensions).sum(0))
    assert_allclose(
        values(GroupDipole([u.atoms[at : at + 2] for at in (0, 2, 4, 6)])), DEBYE * expected, atol=1e-4
    )


def test_group_velocities():
    u = water(6, 5)
    velocities = each_frame(u, lambda: u.atoms.velocities).reshape(5, 6, 3, 3)
    assert_allclose(values(GroupVelocity(u)), velocities.mean(2).sum(1), atol=1e-12)
    expected = np.average(velocities, axis=2, weights=u.atoms.masses[:3])
    assert_allclose(values(GroupVelocity(list(u.residues), mass=True)), expected.sum(1))
    assert_allclose(values(GroupVelocity(u, mass=True, total=False), select="resid 2:3"), expected[:, 1:3])


def test_the_surface_of_a_protein_matches_mdtraj(adk):
    pytest.importorskip("freesasa")
    atoms = adk.residues[:12].atoms
    radii = {"H": 1.1, "C": 1.7, "N": 1.55, "O": 1.52, "S": 1.8}
    frames = mdtraj.load(DCD, top=PSF, atom_indices=atoms.indices)
    in_nm = {element: radius / 10 for element, radius in radii.items()}
    theirs = [mdtraj.shrake_rupley(frames[at], 0.14, 20000, "residue", in_nm)[0] for at in (0, 60)]
    ours = values(SurfaceArea(atoms, compound="residues"), step=60)
    assert_allclose(ours, 100 * np.array(theirs), atol=0.4)
    assert_allclose(values(SurfaceArea(atoms, radii=radii), step=60), ours.sum(1))
    third = adk.residues[2].atoms
    assert_allclose(values(SurfaceArea(third, context=atoms - third), step=60), ours[:, 2])
    assert_allclose(values(SurfaceArea(third), select="resid 1:12", step=60), ours[:, 2])
    assert (values(SurfaceArea(third), step=60) > 1.5 * ours[:, 2]).all()


def test_two_spheres_across_the_boundary():
    pytest.importorskip("freesasa")
    u = particles([[[1, 5, 5], [18, 5, 5], [9, 9, 9]]], box=CUBE)
    whole, options = 4 * np.pi * 3**2, {"radii": [2, 2, 0], "probe": 1, "compound": "atoms", "n_slices": 1000}
    assert_allclose(values(SurfaceArea(u, **options))[0], [0.75 * whole, 0.75 * whole, 0], rtol=1e-4)
    assert_allclose(values(SurfaceArea(u, pbc=False, **options))[0], [whole, whole, 0])
    assert_allclose(values(SurfaceArea(u, contact=True, **options))[0, 0], 0.75 * 4 * np.pi * 2**2, rtol=1e-4)
    assert_allclose(values(SurfaceArea(u, context=u.atoms[1], like_charmm=True, **options))[0], [0, whole, 0])
    assert not values(SurfaceArea(u.atoms[0], context=u.atoms[1], radii=2, like_charmm=True)).any()


def test_radii_by_name_and_missing_ones(solvated):
    pytest.importorskip("freesasa")
    u = water(1, 2)
    assert_allclose(values(SurfaceArea(u, radii={"OW": 2, "H": 0}, probe=0)), 16 * np.pi)
    with pytest.raises(ValueError, match="no radius as given for SOL1:HW1, SOL1:HW2"):
        SurfaceArea(u, radii={"O": 2}).run()
    with pytest.raises(ValueError, match="no radius by element for atom 0"):
        SurfaceArea(particles(np.ones((1, 1, 3)))).run()
    tip4p = solvated.select_atoms("resname SOL")[:4]
    assert values(SurfaceArea(tip4p), stop=1) == values(SurfaceArea(tip4p[:3]), stop=1)

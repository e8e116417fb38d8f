"""Size, deviations, modes, axes and rings, against MDAnalysis, MDTraj and shapes with known answers."""

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.analysis import nuclinfo, rms
from MDAnalysis.lib.distances import distance_array, self_distance_array
from MDAnalysisTests.datafiles import DCD, PSF, RNA_PDB, RNA_PSF
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from mdacorrel import CorrelWarning, full_correlation_analysis
from mdacorrel.analysis import (
    FCA,
    RMSD,
    Collection,
    Density,
    DistanceRMSD,
    Gyration,
    HelixAxis,
    Inertia,
    ModeProjection,
    Position,
    RingPucker,
    SugarPucker,
)

from ..systems import each_frame, load, particles, water, wrapped

SIMULATED = (120, 120, 120, 90, 90, 90)


def values(analysis, **options):
    return analysis.run(**options).results.timeseries


def turning(shape, rotations):
    return np.array([rotation.apply(shape) for rotation in rotations])


def test_gyration_matches_mdanalysis_and_mdtraj(adk):
    assert_allclose(
        values(Gyration(adk, mass=True)), each_frame(adk, adk.atoms.radius_of_gyration), rtol=1e-6
    )
    ca = mdtraj.load(DCD, top=PSF, atom_indices=adk.select_atoms("name CA").indices)
    assert_allclose(values(Gyration(adk), select="name CA"), 10 * mdtraj.compute_rg(ca), rtol=1e-6)


def test_gyration_within_a_cutoff():
    u = particles([[[1, 0, 0], [-1, 0, 0], [0, 5, 0], [0, -5, 0]]], masses=[1, 1, 3, 3])
    assert_allclose(values(Gyration(u, cutoff=5)), np.sqrt(13))
    assert_allclose(values(Gyration(u, cutoff=2, mass=True)), 1)
    assert_allclose(values(Gyration(u, cutoff=2, mass=True, like_charmm=True)), np.sqrt(2 / 8))
    assert values(Gyration(u, cutoff=0.5)) == 0


def test_density_counts_periodic_images(solvated):
    u, volume = solvated, 4 / 3 * np.pi * 30**3
    oxygens, site = u.select_atoms("name OW"), u.atoms[100:101]

    def count(point, box):
        return (distance_array(point, oxygens.positions, box=box) <= 30).sum() / volume

    expected = each_frame(u, lambda: count(np.zeros(3), u.dimensions))
    assert_allclose(values(Density(oxygens, cutoff=30)), expected)
    expected = each_frame(u, lambda: count(np.full(3, 9.0), None))
    assert_allclose(values(Density(oxygens, cutoff=30, center=(9, 9, 9), pbc=False)), expected)
    expected = each_frame(u, lambda: count(site.positions, u.dimensions))
    assert_allclose(values(Density(oxygens, cutoff=30, center=site), orient="name CA"), expected)
    expected = each_frame(u, lambda: u.atoms.total_mass() / u.trajectory.ts.volume)
    assert_allclose(values(Density(u, mass=True)), expected, rtol=1e-6)
    with pytest.raises(ValueError, match="overlaps its own periodic image"):
        Density(u, cutoff=45).run()
    with pytest.raises(ValueError, match=r"no periodic box\. Give cutoff="):
        Density(water(box=None)).run()


def test_rmsd_matches_mdanalysis_and_mdtraj(adk):
    ca, core = adk.select_atoms("name CA"), "backbone and resid 1:29"
    trajectory = mdtraj.load(DCD, top=PSF, atom_indices=ca.indices)
    assert_allclose(values(RMSD(ca))[1:], 10 * mdtraj.rmsd(trajectory, trajectory)[1:], atol=2e-3)
    assert values(RMSD(ca))[0] < 1e-12
    theirs = rms.RMSD(adk, select=core, groupselections=["name CA"], ref_frame=40).run().results.rmsd
    assert_allclose(values(RMSD(adk, 40), select=core), theirs[:, 2], atol=1e-5)
    assert_allclose(values(RMSD(ca), orient=core, reference=40), theirs[:, 3], atol=1e-5)
    assert_allclose(values(RMSD(ca, 40, orient=True), orient=core), values(RMSD(ca, 40)), atol=1e-9)
    theirs = rms.RMSD(adk, weights="mass").run().results.rmsd[:, 2]
    assert_allclose(values(RMSD(adk, mda.Universe(PSF, DCD), mass=True)), theirs, atol=1e-5)
    start = ca.positions
    assert_allclose(
        values(RMSD(ca, start, orient=False)), each_frame(adk, lambda: rms.rmsd(ca.positions, start))
    )


def test_rmsd_s_fit_moves_no_other_series_and_never_mirrors(adk):
    position = Position(adk.atoms[:3])
    Collection(RMSD(adk), position).run()
    assert_allclose(position.results.timeseries, values(Position(adk.atoms[:3])))
    shape = np.random.default_rng(0).normal(size=(6, 3))
    expected = rms.rmsd(shape, -shape, superposition=True)
    assert_allclose(values(RMSD(particles([shape, -shape])))[1], expected, rtol=1e-6)


@given(
    st.integers(2, 12),
    st.sampled_from([(1, 1, 1), (1, 1, 0), (1, 0, 0), (1, 1e-3, 1e-3)]),
    st.sampled_from([0, 1e-4, 1e-2, 1, 30]),
    st.sampled_from([0, 1000]),
    st.integers(0, 99),
)
def test_the_fitted_rmsd_keeps_its_digits_for_any_shape(count, extent, noise, offset, seed):
    rng = np.random.default_rng(seed)
    shape = rng.normal(0, 5, (count, 3)) * extent
    u = particles(turning(shape, Rotation.random(4, seed)) + rng.normal(offset, noise, (4, count, 3)))
    reference, expected = shape - shape.mean(0), []
    for points in each_frame(u, lambda: u.atoms.positions):
        points -= points.mean(0)
        left, _, right = np.linalg.svd(points.T @ reference)
        turned = points @ left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        expected.append(np.sqrt(((turned - reference) ** 2).sum() / count))
    assert_allclose(values(RMSD(u, shape)), expected, rtol=1e-8, atol=1e-10)


def test_distance_rmsd(adk):
    a, b = adk.atoms[:40], adk.atoms[500:520]
    for ours, measure in (
        (DistanceRMSD(a), lambda: self_distance_array(a.positions)),
        (DistanceRMSD(a, b), lambda: distance_array(a.positions, b.positions).ravel()),
    ):
        distances = each_frame(adk, measure)
        assert_allclose(values(ours), np.sqrt(((distances - distances[0]) ** 2).mean(1)), atol=1e-5)


def test_projections_follow_the_manual():
    u = water(5, 8, box=None)
    modes, roots = np.random.default_rng(0).normal(size=(3, 15, 3)), np.sqrt(u.atoms.masses)[:, None]
    x, v = each_frame(u, lambda: u.atoms.positions), each_frame(u, lambda: u.atoms.velocities)
    expected = np.einsum("fai,mai->fm", roots * (x - x[2]), modes)
    series = ModeProjection(u, modes.reshape(3, 45), reference=2).run().results.series
    assert_allclose(np.asarray(series), expected)
    assert series.unit == "Å u^0.5"
    assert_allclose(values(ModeProjection(u, modes, 1), reference=2), expected[:, 1])
    assert_allclose(values(ModeProjection(u, modes[0], velocities=True)), (roots * v * modes[0]).sum((1, 2)))
    expected = ((x - x[0]) * modes[2])[:, ::3].sum((1, 2))
    assert_allclose(values(ModeProjection(u, modes[2].ravel(), mass=False), select="name OW"), expected)
    assert_allclose(values(ModeProjection(u.atoms[::3], modes, [2], mass=False)), expected)
    with pytest.raises(ValueError, match="no mode 3: they are numbered from 0 to 2"):
        ModeProjection(u, modes, 3)
    with pytest.raises(ValueError, match="one mode in each row"):
        ModeProjection(u, modes.reshape(3, 45).T)


def test_projections_on_a_normal_mode_file(tmp_path):
    u, modes = water(1, 4, box=None), np.random.default_rng(0).normal(size=(2, 9))
    lines = ["* modes", "*", f"{2:5d}{9:5d}{3:5d}" + f"{0:5d}" * 17]
    for row in (u.atoms.masses, [1.0, 2.0], *modes):
        lines += ["".join(f"{value:20.12E}" for value in row[at : at + 6]) for at in range(0, len(row), 6)]
    (path := tmp_path / "water.mod").write_text("\n".join(lines) + "\n")
    assert_allclose(values(ModeProjection(u, path)), values(ModeProjection(u, modes)), atol=1e-10)


@pytest.mark.parametrize("mass", [False, True])
def test_fca_modes_give_their_own_projections(peptide, mass):
    atoms, fit = peptide.select_atoms("backbone"), {"orient": "backbone", "step": 5}
    found = full_correlation_analysis(Position(atoms).run(**fit), 2, masses=atoms.masses if mass else None)
    for modes in (found, found.pca):
        series = ModeProjection(atoms, modes).run(**fit).results.series
        assert_allclose(series.values, modes.projections.values, atol=1e-9)
        assert (series.unit, series.members) == (modes.projections.unit, modes.projections.members)
    fca = FCA(atoms, 2, mass=mass).run(step=5)
    later = {"orient": atoms, "orient_mass": mass, "start": 1000, "step": 5}
    ours = values(ModeProjection(atoms, fca), reference=fca.results.reference, **later)
    assert_allclose(ours, fca.results.timeseries[200:], atol=1e-9)
    for options in ({}, later):
        with pytest.warns(CorrelWarning, match="not fitted as the data of the modes were"):
            ModeProjection(atoms, fca).run(**options)
    with pytest.raises(ValueError, match=f"made with mass={mass}"):
        ModeProjection(atoms, found, mass=not mass)


@given(
    st.integers(5, 30),
    st.sampled_from([(100, 1.5, 2.3), (-120, 2.0, 1.9), (36, 3.4, 9.0)]),
    st.integers(0, 99),
)
def test_the_axis_of_an_ideal_helix(count, kind, seed):
    (twist, rise, radius), k = kind, np.arange(count)
    helix = np.column_stack(
        [radius * np.cos(np.radians(twist * k)), radius * np.sin(np.radians(twist * k)), rise * k]
    )
    rotations = Rotation.random(3, seed)
    assert_allclose(
        values(HelixAxis(particles(turning(helix, rotations)))), rotations.apply([0, 0, 1]), atol=2e-4
    )


@pytest.mark.parametrize("names", ["CA", "N CA C"])
def test_the_axis_of_a_real_helix_matches_a_general_minimiser(adk, names):
    atoms = adk.select_atoms(f"resid 161:174 and name {names}")
    for axis, _ in zip(values(HelixAxis(atoms), step=30), adk.trajectory[::30], strict=True):
        points = np.float64(atoms.positions) - atoms.center_of_geometry()

        def misfit(line, points=points):
            return np.linalg.norm(
                np.cross(points - line[3:], line[:3] / np.linalg.norm(line[:3])), axis=1
            ).var()

        line = minimize(misfit, [*(points[-1] - points[0]) / 20, 0, 0, 0], tol=1e-10).x[:3]
        assert_allclose(axis, line / np.linalg.norm(line), atol=1e-5)
    with pytest.raises(ValueError, match="5 atoms"):
        HelixAxis(atoms[:4]).run()


def test_inertia_matches_mdanalysis(adk):
    expected = each_frame(adk, lambda: np.linalg.eigvalsh(adk.atoms.moment_of_inertia()))
    assert_allclose(values(Inertia(adk, "moments")), expected, rtol=1e-6)
    theirs, ours = (
        each_frame(adk, adk.atoms.principal_axes)[:, ::-1],
        values(Inertia(adk, "axes", like_charmm=True)),
    )
    assert_allclose(np.abs((ours * theirs).sum(2)), 1, atol=1e-8)
    assert_allclose(values(Inertia(adk)), ours[:, 0])


def cross_shape(x, y, z):
    return np.concatenate([np.diag([x, y, z]), -np.diag([x, y, z])])


@pytest.mark.parametrize("spin", [[0.1, 0.2, 0.05], [1.2, 0, 0]])
def test_the_axes_of_a_rigid_rotor_turn_with_it(spin):
    """Even at 69 degrees a frame, where each minor axis lands nearer to where the other was."""
    rotations = Rotation.from_rotvec(np.outer(np.arange(60), spin))
    u = particles(turning(cross_shape(3, 2, 1), rotations))
    assert_allclose(values(Inertia(u, "axes"), n_parts=7), rotations.as_matrix().swapaxes(1, 2), atol=1e-5)
    assert_allclose(values(Inertia(u, "moments")), np.tile([10, 20, 26], (60, 1)), rtol=1e-6)


def test_minor_axes_keep_their_identity_when_their_moments_cross():
    rotations = Rotation.from_rotvec(np.outer(np.arange(40), [0.1, 0.2, 0.05]))
    shapes = [cross_shape(5, 2 + change, 2 - change) for change in 0.5 * np.cos(0.3 * np.arange(40))]
    u = particles([rotation.apply(shape) for rotation, shape in zip(rotations, shapes, strict=True)])
    expected = rotations.as_matrix().swapaxes(1, 2)
    assert_allclose(values(Inertia(u, "axes"), n_parts=7), expected, atol=1e-4)
    assert_allclose(np.abs(values(Inertia(u, "axes", like_charmm=True))[10, 1] @ expected[10, 2]), 1)


def six_ring(size, theta, phi):
    """By Cremer and Pople's inverse formula, numbered clockwise as seen from above."""
    j, (theta, phi) = np.arange(6), np.radians([theta, phi])
    z = np.sin(theta) * np.cos(phi + 2 * np.pi * j / 3) / np.sqrt(3) + np.cos(theta) * (-1) ** j / np.sqrt(6)
    return np.column_stack([1.45 * np.sin(np.pi * j / 3), 1.45 * np.cos(np.pi * j / 3), size * z])


def test_a_chair_and_a_boat():
    flat = six_ring(0, 0, 0)
    chair, boat = (flat + np.outer(z, [0, 0, 1]) for z in ([0.25, -0.25] * 3, [0.6, 0, 0, 0.6, 0, 0]))
    found = values(RingPucker(particles([chair, chair * [1, 1, -1], boat])))
    assert_allclose(found[:, :2], [[0.25 * 6**0.5, 0], [0.25 * 6**0.5, 180], [0.48**0.5, 90]], atol=1e-5)
    assert_allclose(np.cos(np.radians(found[2, 2])), 1)


@given(st.floats(0.1, 0.8), st.floats(5, 175), st.floats(1, 359), st.integers(0, 99))
def test_any_six_ring(size, theta, phi, seed):
    u = particles(turning(six_ring(size, theta, phi), Rotation.random(1, seed)))
    assert_allclose(values(RingPucker(u))[0], [size, theta, phi], atol=5e-3)
    assert_allclose(values(RingPucker(u, component="theta", radians=True)), np.radians(theta), atol=1e-4)


def test_phases_are_averaged_round_the_circle():
    u = particles([np.concatenate([six_ring(0.5, 80, 350), six_ring(0.7, 100, 30)])])
    assert_allclose(values(RingPucker(u, average=True))[0], [0.6, 90, 10], atol=1e-4)
    assert_allclose(values(RingPucker(u, average=True, radians=True, component="phi")), np.pi / 18, atol=1e-5)
    assert_allclose(values(RingPucker(u, average=True, circular=False))[0, 2], 190, atol=1e-4)


def test_sugar_puckers_match_mdanalysis(adk):
    u = mda.Universe(RNA_PSF, RNA_PDB)
    residues = u.select_atoms("segid RNAA").residues[:8]
    for method, peer in (("cremer-pople", nuclinfo.phase_cp), ("altona", nuclinfo.phase_as)):
        ours = values(SugarPucker(residues, method=method))[0]
        try:
            expected = [np.asarray(peer(u, "RNAA", number)).item() for number in residues.resids]
        except TypeError:
            pytest.skip("this MDAnalysis' nuclinfo does not work with this NumPy")
        assert_allclose(ours[:, 0], expected, atol=2e-3)
        low, high = (30, 50) if method == "altona" else (0.3, 0.5)
        assert ((low < ours[:, 1]) & (ours[:, 1] < high)).all()
    columns = [residues.atoms.select_atoms(f"name {name}'") for name in ("O4", "C1", "C2", "C3", "C4")]
    assert_allclose(values(SugarPucker(*columns, method="altona"))[0], ours)
    assert_allclose(values(SugarPucker([residues[2], residues[0]], method="altona"))[0], ours[[2, 0]])
    assert SugarPucker(u).run().results.series.members[0].endswith(f"{residues[0].resname}1")
    with pytest.raises(ValueError, match="MET1 does not have one each of the atoms O4'"):
        SugarPucker(adk.residues[0])


def test_the_amplitudes_of_a_five_ring():
    j = np.arange(5)
    heights = np.sqrt(2 / 5) * 0.4 * np.cos(np.radians(72) + 4 * np.pi * j / 5)
    u = particles(
        [np.column_stack([1.25 * np.sin(0.4 * np.pi * j), 1.25 * np.cos(0.4 * np.pi * j), heights])]
    )
    assert_allclose(values(SugarPucker(u))[0], [162, 0.4], atol=1e-4)
    torsions = np.array([u.atoms[(j[:4] + first) % 5].dihedral.value() for first in range(1, 6)])
    a, b = 0.4 * torsions @ np.cos(0.8 * np.pi * j), -0.4 * torsions @ np.sin(0.8 * np.pi * j)
    expected = [np.degrees(np.arctan2(b, a)), np.hypot(a, b)]
    assert_allclose(values(SugarPucker(u, method="altona"))[0], expected, atol=1e-4)


def test_distance_rmsd_takes_a_reference_in_the_order_of_its_atoms(adk):
    a, b = adk.atoms[500:520], adk.atoms[:40]
    for reference in (a + b, (a + b).positions):
        assert_allclose(values(DistanceRMSD(a, b, reference=reference)), values(DistanceRMSD(a, b)))


def test_a_reference_as_large_as_both_the_fit_and_the_group_goes_by_its_names(adk):
    nitrogens = adk.select_atoms("name N")
    ours = values(RMSD(nitrogens), orient="name CA", reference=nitrogens)
    assert_allclose(ours, values(RMSD(nitrogens), orient="name CA"), atol=1e-6)


def test_a_reference_with_its_atoms_in_another_order_gets_a_warning(adk):
    heavy = adk.select_atoms("not name H*")
    order = np.lexsort((~np.isin(heavy.names, ["N", "CA", "C", "O"]), heavy.resids))  # as the PDB has them
    with pytest.warns(CorrelWarning, match="MET1:CB is paired with MET1:C of the reference"):
        RMSD(heavy, mda.Merge(heavy[order])).run()
    assert values(RMSD(heavy[order], mda.Merge(heavy[order])))[0] < 1e-5


@pytest.mark.parametrize("box", [None, (150, 150, 150, 90, 90, 90)])
def test_the_cell_of_a_crystal_structure_does_not_rearrange_its_chains(adk, box):
    dimer = mda.Merge(adk.atoms, adk.atoms)
    x = np.concatenate([adk.atoms.positions, adk.atoms.positions + np.array([40, 0, 0])])
    crystal = load(dimer.copy(), [x], box=(60, 70, 80, 90, 90, 90))
    other_run = load(dimer.copy(), wrapped([x - 20], SIMULATED), box=SIMULATED)
    u = load(dimer, [x, x], box=box)
    for reference in (crystal, other_run):
        assert values(RMSD(u.select_atoms("name CA"), reference)).max() < 1e-3
        assert values(RMSD(u.atoms[3341:], reference), orient=u.atoms[:3341]).max() < 1e-3

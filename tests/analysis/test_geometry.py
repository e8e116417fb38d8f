"""The geometric series against MDAnalysis and MDTraj, and across the periodic boundary."""

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.analysis import align, dihedrals
from MDAnalysis.lib.distances import calc_angles, calc_bonds, calc_dihedrals
from MDAnalysisTests.datafiles import DCD, GRO, PSF, TRR
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import CorrelWarning
from mdacorrel.analysis import (
    Angle,
    Bond,
    Dihedral,
    Dipole,
    Distance,
    Fluctuation,
    Improper,
    PlaneNormal,
    Position,
    Vector,
    Velocity,
)

from ..systems import CUBE, SKEWED, each_frame, load, particles, water, water_motion, wrapped


def values(analysis, **options):
    return analysis.run(**options).results.timeseries


def test_dihedrals_match_mdanalysis_and_mdtraj(adk, backend):
    groups = [residue.phi_selection() for residue in adk.residues[1:30]]
    ours = Dihedral(groups).run(**backend)
    assert_allclose(ours.results.timeseries, dihedrals.Dihedral(groups).run().results.angles, atol=1e-4)
    theirs = mdtraj.compute_dihedrals(mdtraj.load(DCD, top=PSF), [g.indices for g in groups], periodic=False)
    assert_allclose(ours.results.timeseries, np.degrees(theirs), atol=1e-3)
    series = ours.results.series
    assert (series.unit, series.dt, series.t0, series.members[0]) == (
        "deg",
        1.0,
        1.0,
        "MET1:C-ARG2:N-ARG2:CA-ARG2:C",
    )
    assert_allclose(ours.times, [ts.time for ts in adk.trajectory], rtol=2e-7)


@pytest.mark.parametrize(
    ("kind", "size", "peer", "scale"),
    [
        (Bond, 2, calc_bonds, 1),
        (Distance, 2, calc_bonds, 1),
        (Angle, 3, calc_angles, 180 / np.pi),
        (Dihedral, 4, calc_dihedrals, 180 / np.pi),
        (Improper, 4, calc_dihedrals, 180 / np.pi),
    ],
)
def test_distant_atoms_in_a_triclinic_box_match_mdanalysis(solvated, kind, size, peer, scale):
    groups = [solvated.atoms[rows] for rows in np.random.default_rng(1).choice(47681, (size, 50), False)]
    expected = each_frame(solvated, lambda: peer(*(g.positions for g in groups), box=solvated.dimensions))
    assert_allclose(values(kind(*groups)), expected * scale, atol=5e-3)
    expected = each_frame(solvated, lambda: peer(*(g.positions for g in groups)))
    assert_allclose(values(kind(*groups, pbc=False)), expected * scale, atol=5e-3)


def test_every_way_to_give_tuples_is_alike(adk):
    angles = adk.angles[:7]
    expected = each_frame(adk, lambda: np.degrees(angles.values()))
    columns = [angles.atom1, angles.atom2, angles.atom3]
    for given in (
        [angles],
        columns,
        [adk.atoms[angles.indices.ravel()]],
        [[a.atoms for a in angles]],
        [list(angles)],
    ):
        assert_allclose(values(Angle(*given)), expected, atol=1e-4)
    assert_allclose(values(Angle(*angles[0].atoms)), expected[:, 0], atol=1e-4)
    assert_allclose(values(Angle(angles[0])), expected[:, 0], atol=1e-4)


def test_mean_of_dihedrals_across_180():
    def frame(degrees):
        return [
            [1, 0, 0],
            [0, 0, 0],
            [0, 0, 1],
            [np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 1],
        ]

    u = particles([frame(179) + frame(-177), frame(10) + frame(50)])
    assert_allclose(values(Dihedral(u, average=True)), [-179, 30], atol=1e-4)
    assert_allclose(values(Dihedral(u, average=True, circular=False)), [1, 30], atol=1e-4)


def test_components_means_and_masses(adk):
    atoms = adk.residues[3].atoms
    x = each_frame(adk, lambda: atoms.positions)
    assert_array_equal(values(Position(atoms)), x)
    assert_array_equal(values(Position(atoms, component="Y")), x[..., 1])
    assert_allclose(values(Position(atoms, average=True)), x.mean(1))
    assert_allclose(values(Position(atoms, average=True, mass=True)), each_frame(adk, atoms.center_of_mass))
    assert_allclose(values(Position(atoms, component="r", average=True)), np.linalg.norm(x, axis=2).mean(1))
    assert_allclose(values(Vector(atoms[1:], atoms[:-1])), np.diff(x, axis=1))
    assert_allclose(values(PlaneNormal(atoms[:3])), np.cross(x[:, 0] - x[:, 1], x[:, 1] - x[:, 2]))
    centers = each_frame(adk, lambda: adk.atoms.center_of_mass(compound="residues"))
    assert_allclose(values(Position(adk, compound="residues")), centers, atol=1e-5)


def test_velocities_match_mdanalysis(solvated, backend):
    atoms = solvated.residues[300:303].atoms  # TIP4P, with massless sites
    v = each_frame(solvated, lambda: atoms.velocities)
    assert_array_equal(values(Velocity(atoms), **backend), v)
    momenta = (v * atoms.masses[:, None]).reshape(10, 3, 4, 3).sum(2)
    assert_allclose(values(Velocity(atoms, compound="molecules")), momenta / atoms.masses[:4].sum())
    assert_allclose(values(Vector(atoms[:2], velocities=True)), v[:, 0] - v[:, 1])


def test_fluctuation_from_each_kind_of_reference(adk, backend):
    atoms = adk.select_atoms("name CA")
    x = each_frame(adk, lambda: atoms.positions)
    assert_allclose(values(Fluctuation(atoms), **backend), x - x.mean(0), atol=1e-12)
    other = mda.Universe(PSF, DCD)
    other.trajectory[5]
    forms = (5, other, other.select_atoms("name CA"), x[5], other.atoms.positions, mda.Merge(other.atoms[3:]))
    for reference in forms:
        assert_allclose(values(Fluctuation(atoms, reference)), x - x[5])
        assert_allclose(values(Fluctuation(atoms), reference=reference), x - x[5])
    assert_allclose(values(Fluctuation(atoms, x[5]), select="resid 3:4"), (x - x[5])[:, 2:4])
    with pytest.warns(CorrelWarning, match="reference= of run.. has no effect"):
        assert_allclose(values(Fluctuation(atoms, "average"), reference=5), x - x.mean(0), atol=1e-12)
    mean = np.average(np.linalg.norm(x - x[5], axis=2), axis=1)
    assert_allclose(values(Fluctuation(atoms, 5, component="r", average=True, mass=True)), mean)
    with pytest.raises(ValueError, match=r"no position for MET1:CA.*all 3341 atoms"):
        Fluctuation(atoms, x[5, :-1]).run()


@pytest.mark.parametrize("mass", [False, True])
def test_orient_matches_aligntraj(adk, backend, mass):
    moved, reference = mda.Universe(PSF, DCD), mda.Universe(PSF, DCD)
    reference.trajectory[40]
    align.AlignTraj(
        moved, reference, select="backbone", weights="mass" if mass else None, in_memory=True
    ).run()
    options = {"orient": "backbone", "orient_mass": mass, "reference": reference, **backend}
    x = each_frame(moved, lambda: moved.atoms[::50].positions)
    assert_allclose(values(Position(adk.atoms[::50]), **options), x, atol=2e-5)
    assert_allclose(values(Vector(adk.atoms[50], adk.atoms[100]), **options), x[:, 1] - x[:, 2], atol=2e-5)


def test_orient_rotates_velocities():
    from scipy.spatial.transform import Rotation

    body, speeds = np.random.default_rng(0).normal(size=(2, 5, 3))
    turns = Rotation.random(8, 1).as_matrix()
    u = particles(body @ turns + 3, velocities=speeds @ turns)
    assert_allclose(values(Velocity(u), orient=True, reference=body), np.tile(speeds, (8, 1, 1)), atol=1e-5)


@pytest.mark.parametrize("box", [(60, 62, 64, 90, 90, 90), (80, 80, 80, 60, 60, 90)])
@pytest.mark.parametrize("bonds", [True, False])
def test_a_split_protein_gives_what_the_whole_one_does(adk, box, bonds):
    x = each_frame(adk, lambda: adk.atoms.positions)[::10]
    whole, split = load(adk.copy(), x), load(adk.copy(), wrapped(x, box), box=box)
    if not bonds:
        split.del_TopologyAttr("bonds")
    for options in ({"orient": "name CA and resid 20:120"}, {"orient": "name CA", "reference": x[3]}):
        ours, expected = (
            values(Fluctuation(u.atoms[::7], options.get("reference", 0)), **options) for u in (split, whole)
        )
        assert_allclose(ours, expected, atol=1e-4)
    assert_allclose(values(Dipole(split)), values(Dipole(whole)), atol=5e-3)
    assert_allclose(values(Fluctuation(split)), values(Fluctuation(whole)), atol=1e-4)
    assert_allclose(values(Fluctuation(split, x[2])), values(Fluctuation(whole, x[2])), atol=1e-4)


def test_a_topology_without_bonds_is_made_whole_alike(solvated):
    bare = mda.Universe(GRO, TRR)
    ours, expected = (values(Position(u.select_atoms("name CA")), orient="name CA") for u in (bare, solvated))
    assert_allclose(ours, expected, atol=1e-6)
    assert np.linalg.norm(np.diff(ours, axis=1), axis=2).max() < 4.1


def test_solvent_in_a_fitted_frame_lies_around_the_solute(solvated):
    protein, oxygens = solvated.select_atoms("name CA"), solvated.select_atoms("name OW")[::100]
    middle = values(Position(protein, average=True), orient=protein)
    around = values(Position(oxygens), orient=protein) - middle[:, None]
    unfitted = values(Position(protein, average=True))
    expected = [
        calc_bonds(np.tile(unfitted[ts.frame], (len(oxygens), 1)), oxygens.positions, ts.dimensions)
        for ts in solvated.trajectory
    ]
    assert_allclose(np.linalg.norm(around, axis=2), expected, atol=1e-3)


@pytest.mark.parametrize("box", [CUBE, SKEWED])
def test_unwrapping_gives_the_true_path(box, backend):
    true = water_motion()[0]
    path = values(Position(water(box=box), unwrap=True), **backend)
    assert_allclose(path - path[0], true - true[0], atol=1e-4)
    lengths = values(Position(water(box=box), unwrap=True, component="r"), **backend)
    assert_allclose(lengths, np.linalg.norm(path, axis=2))


def test_dipoles_match_mdanalysis(adk):
    debye = 4.80320471
    expected = each_frame(adk, lambda: adk.atoms.dipole_vector(compound="residues"))
    assert_allclose(values(Dipole(adk, compound="residues", mass=True)), debye * expected, atol=2e-4)
    charges, x = adk.atoms.charges.astype(float), each_frame(adk, lambda: adk.atoms.positions)
    assert_allclose(values(Dipole(adk, origin=True)), debye * charges @ x, rtol=1e-8)
    assert_allclose(values(Dipole(adk)), debye * charges @ (x - x.mean(1, keepdims=True)), rtol=1e-8)


def test_tip4p_sites_go_with_their_molecules(solvated):
    waters = solvated.select_atoms("resname SOL").residues[:400].atoms
    x = each_frame(solvated, lambda: waters.positions)[:3] + 7.0
    boxes = each_frame(solvated, lambda: solvated.dimensions.copy())[:3]
    u = load(mda.Merge(waters), wrapped(x, boxes), box=boxes)
    assert_allclose(np.linalg.norm(values(Dipole(u, compound="residues")), axis=2), 2.177, atol=0.01)
    assert np.linalg.norm(values(Dipole(u, compound="residues", pbc=False)), axis=2).max() > 50


def test_caps_end_a_chain_in_a_topology_without_bonds():
    u = mda.Universe.empty(6, n_residues=6, atom_resindex=np.arange(6))
    u.add_TopologyAttr("names", ["C", "CA", "N"] * 2)
    u.add_TopologyAttr("resnames", ["ACE", "ALA", "NME"] * 2)
    u.add_TopologyAttr("resids", np.arange(1, 7))
    u.add_TopologyAttr("masses", np.ones(6))
    x = np.arange(18.0).reshape(1, 6, 3)
    assert_allclose(values(Position(load(u, x), compound="molecules")), x.reshape(1, 2, 3, 3).mean(2))

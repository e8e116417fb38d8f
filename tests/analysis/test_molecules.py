"""Molecules from bonds and from distances, groups across a face of the box, and pairs within molecules."""

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.align import rotation_matrix
from MDAnalysis.lib.distances import calc_bonds
from MDAnalysisTests import datafiles as files
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import CorrelWarning
from mdacorrel import analysis as a

from ..systems import CUBE, SKEWED, each_frame, load, particles, water, water_motion, wrapped

DEBYE = 4.80320471


def values(analysis, **options):
    return analysis.run(**options).results.timeseries


def system(points, residues=0, box=CUBE, **attributes):
    """Two like frames, or those given. By default all atoms share one residue, as in an XYZ file."""
    points = np.array([points] * 2 if np.ndim(points) == 2 else points, dtype=float)
    residues = np.broadcast_to(residues, points.shape[1])
    u = mda.Universe.empty(len(residues), residues.max() + 1, atom_resindex=residues)
    for name, column in attributes.items():
        u.add_TopologyAttr(name, column)
    return load(u, points if box is None else wrapped(points, box), box=box)


def sizes(atoms):
    return sorted(np.bincount(a.find_molecules(atoms)).tolist())


def waters_on_a_grid(edge=3, spacing=5.0):
    corners = spacing * np.indices([edge] * 3).reshape(3, -1).T - 0.3
    return (corners[:, None] + [[0, 0, 0], [0.96, 0, 0], [-0.24, 0.93, 0]]).reshape(-1, 3)


def test_a_gro_file_has_the_molecules_of_its_run_input(solvated):
    assert_array_equal(a.find_molecules(mda.Universe(files.GRO)), solvated.atoms.molnums)
    assert_array_equal(a.find_molecules(solvated), solvated.atoms.molnums)


def test_beads_and_alternate_locations_keep_their_molecules():
    martini = mda.Universe(files.Martini_membrane_gro)
    assert_array_equal(a.find_molecules(martini), martini.atoms.resindices)
    crystal = mda.Universe(files.PDB_full).select_atoms("protein")
    assert len(set(zip(a.find_molecules(crystal), crystal.segids, strict=True))) == len(crystal.segments)


def test_a_file_without_residues_has_its_molecules_guessed_and_says_so():
    x = waters_on_a_grid()
    u = system(x, names=["O", "H", "H"] * 27, masses=[16, 1, 1] * 27, box=(15, 15, 15, 90, 90, 90))
    with pytest.warns(CorrelWarning, match="distances make 27 molecules"):
        analysis = a.Position(u, compound="molecules").run()
    expected = np.average(x.reshape(27, 3, 3), axis=1, weights=[16, 1, 1])
    assert_allclose(analysis.results.timeseries[0] % 15, expected % 15, atol=1e-5)
    assert len(analysis.assumptions) == 1
    with pytest.raises(ValueError, match="strict"):
        a.MSD(u, compound="fragments").run(strict=True)
    with pytest.warns(CorrelWarning, match="holds 27 separate molecules"):
        a.MSD(u, compound="residues").run()


def test_atoms_of_unknown_elements_are_not_chained():
    u = system(waters_on_a_grid(), masses=np.ones(81))
    with pytest.warns(CorrelWarning, match="each is taken for a molecule"):
        assert values(a.Position(u, compound="molecules")).shape == (2, 81, 3)


def test_a_network_without_end_is_no_molecule():
    chain = np.outer(np.arange(14), [20 / 14, 0, 0])
    assert sizes(system(chain, names=["C"] * 14)) == [1] * 14
    assert sizes(system(chain[:-2], names=["C"] * 12)) == [12]


@pytest.mark.parametrize("names", [None, ["NA", "CL"] * 3, ["NA1", "CL1", "NA2", "CL2", "NA3", "CL3"]])
def test_ions_that_share_a_residue_are_free(names):
    x = np.r_[[[1, 1, 1], [2, 1, 1]], 8 + np.outer(np.arange(6), [1.5, 1.5, 1.0])]
    named = {} if names is None else {"names": ["C", "O", *names]}
    assert sizes(system(x, [0, 0] + [1] * 6, bonds=[(0, 1)], masses=np.full(8, 10.0), **named)) == [1] * 6 + [
        2
    ]
    if names is not None:
        assert sizes(system(x, [0, 0] + [1] * 6, **named)) == [1] * 6 + [2]


def test_molecule_numbers_of_lammps_hold_chains_of_beads_but_zero_does_not():
    chains = np.outer(np.arange(30), [0.97, 0, 0]) + np.array([[0, 0, 0], [0, 1, 0], [0, 5, 0]])[:, None]
    u = system(chains.reshape(90, 3), np.repeat([0, 1, 2], 30), resids=[1, 2, 0], masses=np.ones(90))
    assert sizes(u) == [1] * 30 + [30, 30]
    assert_allclose(values(a.Gyration(u.atoms[:30])), chains[0, :, 0].std(), rtol=1e-6)


def test_rigid_molecules_without_bonds_beside_bonded_ones():
    x = np.r_[[[9, 9, 9], [9, 9, 10.5]], waters_on_a_grid(2)]
    masses, residues = [12.011] * 2 + [15.9994, 1.008, 1.008] * 8, np.r_[0, 0, np.arange(24) // 3 + 1]
    assert sizes(system(x, residues, bonds=[(0, 1)], masses=masses)) == [2] + [3] * 8


@pytest.mark.parametrize("selection", ["name CA", "name N CA C O", "not name OT*"])
def test_two_chains_without_termini_or_bonds_stay_two(adk, selection):
    part = adk.select_atoms(f"resid 1:20 and ({selection})")
    x = np.r_[part.positions, part.positions + np.array([0, 0, 45])]
    residues = np.r_[part.resindices, part.resindices + 20]
    u = system(x, residues, (90,) * 6, names=np.tile(part.names, 2), resids=np.arange(40) + 1)
    assert sizes(u) == [len(part)] * 2


def test_a_particle_without_bonds_is_whole_wherever_it_lies():
    grid = 2.8 * (np.indices((9, 9, 9)).reshape(3, -1).T - 4)
    ball = grid[np.linalg.norm(grid, axis=1) < 11.3]
    u = system([ball + 15, ball, ball + np.array([3, 28, 11])], box=(30, 30, 30, 90, 90, 90))
    assert_allclose(values(a.Gyration(u)), np.sqrt((ball**2).sum(1).mean()), rtol=1e-6)


@pytest.mark.parametrize("shape", ["ring", "cone", "slab"])
def test_a_wide_or_lopsided_particle_is_cut_at_its_gap(shape):
    x, y, z = grid = 1.5 * (np.indices((17, 17, 17)).reshape(3, -1) - 8)
    radii = np.hypot(x, y)
    inside = {"ring": (abs(radii - 12) < 1) & (z == 0), "cone": radii <= (z + 12) / 3, "slab": radii < 5}[
        shape
    ]
    body = grid.T[inside]
    u = system([body + 15, body + 3], box=(30, 30, 30, 90, 90, 90), names=["Au"] * len(body))
    assert_allclose(values(a.Gyration(u)), np.sqrt(body.var(0).sum()), rtol=1e-6)
    assert_allclose(values(a.Position(u, average=True)) % 30, body.mean(0) + np.c_[[15, 3]], atol=1e-5)


def test_unbonded_atoms_across_the_whole_box_have_no_certain_shape():
    u = system(np.random.default_rng(0).uniform(0, 20, (200, 3)))
    with pytest.warns(CorrelWarning, match="reach across the whole box"):
        a.Gyration(u).run()


@pytest.mark.parametrize("middle", [4, 30, 57])
def test_the_centre_of_a_bilayer_s_heads_lies_in_the_bilayer(middle):
    """The heads are closer to each other through the water."""
    lipid = np.outer(np.linspace(19, 2, 6), [0, 0, 1])
    x = [side * lipid + [4 * i, 4 * j, middle] for i in range(5) for j in range(5) for side in (1, -1)]
    bonds = [(at, at + 1) for at in range(300) if at % 6 < 5]
    box = (20, 20, 60, 90, 90, 90)
    u = system(np.concatenate(x), np.arange(300) // 6, box, bonds=bonds, masses=np.ones(300))
    for atoms in (u.atoms, u.atoms[::6]):
        for options in ({"compound": "group"}, {"average": True}, {"compound": "segments", "unwrap": True}):
            assert_allclose(values(a.Position(atoms, **options)) % 60, [[8, 8, middle]] * 2, atol=1e-5)


def salt(points, charges, segments=0, box=CUBE):
    count = len(charges)
    segments = np.broadcast_to(segments, count)
    u = mda.Universe.empty(
        count, count, segments.max() + 1, atom_resindex=np.arange(count), residue_segindex=segments
    )
    u.add_TopologyAttr("charges", charges)
    u.add_TopologyAttr("masses", np.arange(count) + 1.0)
    return load(u, points if box is None else wrapped(points, box), box=box)


@pytest.mark.parametrize("box", [CUBE, SKEWED])
@pytest.mark.parametrize("options", [{}, {"mass": True}, {"origin": True}, {"compound": "segments"}])
def test_the_dipole_of_free_ions_follows_their_paths(box, options):
    x = 10 + np.random.default_rng(0).normal(0, 0.8, (300, 7, 3)).cumsum(0)
    charges, segments = [1, -1, 2, -1, 1, 1, -1], [0, 0, 0, 1, 1, 1, 1]
    expected = values(a.Dipole(salt(x, charges, segments, None), **options))
    assert_allclose(
        values(a.Dipole(salt(x, charges, segments, box), **options), n_parts=7), expected, atol=1e-3
    )


def test_free_ions_are_followed_in_a_fitted_frame_and_in_a_mean():
    from scipy.spatial.transform import Rotation

    rng = np.random.default_rng(0)
    body = rng.normal(size=(4, 3)) @ Rotation.random(100, 1).as_matrix()
    x = 10 + np.concatenate([body, rng.normal(0, 0.8, (100, 4, 3)).cumsum(0)], axis=1)
    free, boxed = (salt(x, [0.5, 0, 0, 0, 1, -1, 1, -1], [0] * 6 + [1] * 2, box) for box in (None, CUBE))
    ours, expected = (
        values(a.Dipole(u, compound="segments", average=True), orient=u.atoms[:4]) for u in (boxed, free)
    )
    assert_allclose(ours, expected, atol=1e-3)


def test_each_charged_compound_is_gathered_for_itself():
    pair = np.array([[0, 0, 0], [3.0, 0, 0]])
    x = np.concatenate([pair + np.array([place, 5, 5]) for place in (0, 9, 18.5)])
    u = salt([x] * 4, [1, -1] * 3, np.arange(6) // 2)
    assert_allclose(values(a.Dipole(u, compound="segments"))[..., 0], -3 * DEBYE, rtol=1e-6)
    found = a.DipoleACF(u, compound="segments", normalize=False).run().results.correlation
    assert_allclose(found, (3 * DEBYE) ** 2, rtol=1e-6)


def test_ions_that_cannot_be_followed_get_a_warning():
    u = salt(np.random.default_rng(0).uniform(0, 20, (20, 12, 3)), [1, -1] * 6)
    with pytest.warns(CorrelWarning, match="nearly half the box"):
        a.Dipole(u).run()
    with pytest.warns(CorrelWarning, match="free ions"):
        a.GroupDipole([u.atoms]).run()


def polymer(lengths):
    """A zigzag of 12 bonds of 3 Å, whose ends are so far apart."""
    rises, places = np.asarray(lengths)[:, None] / 12, np.arange(13)
    x = np.stack([rises * places, np.sqrt(9 - rises**2) * (places % 2), 0 * rises * places], axis=2) + 3
    return system(x, bonds=[(at, at + 1) for at in range(12)])


def test_the_ends_of_a_long_chain_are_measured_through_it():
    lengths = np.linspace(5, 30, 40)
    ends = polymer(lengths).atoms[[12, 0]]
    assert_allclose(values(a.Distance(ends, whole=True)), lengths, rtol=1e-6)
    assert_allclose(values(a.Vector(ends, whole=True))[:, 0], lengths, rtol=1e-6)
    assert_allclose(a.RotationalACF(ends, legendre=1, whole=True).run().results.correlation, 1)
    for kind in (a.Distance, a.Vector, a.RotationalACF):
        with pytest.warns(CorrelWarning, match="within their molecule in frame.*whole=True"):
            kind(ends).run()
    assert_allclose(values(a.Distance(ends), stop=5), lengths[:5], rtol=1e-6)


def test_a_brief_stretch_beyond_half_the_box_is_noticed():
    lengths = np.full(400, 7.0)
    lengths[100:105] = [8.5, 9.9, 11, 9.9, 8.5]
    with pytest.warns(CorrelWarning, match="whole=True"):
        a.Distance(polymer(lengths).atoms[[0, 12]]).run()


def test_whole_keeps_the_minimum_image_between_molecules():
    u = water()
    first, second = u.atoms[:30], u.atoms[30:]
    expected = each_frame(u, lambda: calc_bonds(first.positions, second.positions, u.dimensions))
    assert_allclose(values(a.Distance(first, second, whole=True)), expected, atol=1e-4)
    ours = a.RotationalACF(u.bonds, whole=True, n_lags=150, max_memory=100_000).run().results.correlation
    assert_allclose(ours, a.RotationalACF(u.bonds, n_lags=150).run().results.correlation, atol=1e-9)


def test_bonds_across_a_box_that_is_not_stated_get_a_warning():
    u = water()
    load(u, wrapped(water_motion()[0][100:], CUBE))
    for analysis in (a.Vector(u.bonds), a.Dipole(u, compound="residues")):
        with pytest.warns(CorrelWarning, match=r"Å long.*Give box="):
            analysis.run()


@pytest.mark.parametrize("bonds", [True, False])
def test_pairs_out_of_step_get_a_warning(adk, bonds):
    if not bonds:
        adk.del_TopologyAttr("bonds")
    n, h = adk.select_atoms("name N"), adk.select_atoms("name HN")
    for groups in ([adk.select_atoms("name N HN and resid 1:120")], [n[: len(h)], h]):
        with pytest.warns(CorrelWarning, match="out of step.*find_bonds"):
            a.RotationalACF(*groups).run(stop=4)
    helix = [adk.select_atoms(text) for text in ("name O and resid 161:170", "name HN and resid 165:174")]
    assert values(a.Vector(*helix), stop=2).shape == (2, 10, 3)


@pytest.mark.parametrize("topology", [files.PSF, files.PDB_small, files.TPR, files.GRO])
def test_amides_are_found_whatever_their_hydrogens_are_called(topology):
    protein = mda.Universe(topology).select_atoms("protein")
    h = protein.select_atoms("name H HN")
    pairs = a.find_bonds(protein, "N", "H")
    assert_array_equal(pairs.indices.T, [h.residues.atoms.select_atoms("name N").indices, h.indices])
    assert_array_equal(a.find_bonds(protein, "H", "N").indices, pairs.indices[:, ::-1])
    assert_array_equal(a.find_bonds(protein.select_atoms("backbone"), "N", "H").indices, pairs.indices)


def test_bonds_by_other_names(adk):
    assert len(a.find_bonds(adk, "CA", "H")) == 214 + len(adk.select_atoms("resname GLY and name CA"))
    assert len(a.find_bonds(adk, "N", "HT*")) == 3
    assert_allclose(values(a.Bond(a.find_bonds(adk, "C", "N")), stop=2), np.full((2, 213), 1.34), atol=0.15)
    with pytest.raises(ValueError, match=r"named 'XY'.*N, HT1"):
        a.find_bonds(adk, "XY", "H")
    with pytest.raises(ValueError, match="No atom 'O' of the selection is bonded to an atom 'N'"):
        a.find_bonds(adk, "O", "N")


def test_a_constructor_s_reference_is_fitted_like_the_frames(adk):
    target = mda.Universe(files.PSF, files.DCD)
    target.trajectory[-1]
    target.atoms.rotateby(70, [1, 2, 3]).translate([30, 0, 0])
    lid, fit = adk.select_atoms("name CA and resid 122:159"), {"orient": "name CA and resid 1:29", "step": 97}
    assert_allclose(
        values(a.RMSD(lid, target), reference=0, **fit), values(a.RMSD(lid, target), **fit), atol=1e-5
    )
    assert_allclose(values(a.Fluctuation(lid, target), reference=0, **fit)[-1], 0, atol=1e-4)
    with pytest.warns(CorrelWarning, match="lacks the atoms of the fit"):
        a.RMSD(lid, lid.positions).run(reference=0, **fit)


def test_atoms_on_one_spot_share_the_area_of_the_largest():
    pytest.importorskip("freesasa")
    u = particles([[[0, 0, 0], [0, 0, 0], [0, 0, 0], [2, 0, 0]]])
    first, last = values(a.SurfaceArea(u.atoms[2:], radii=2.0, compound="atoms"))[0]
    found = values(a.SurfaceArea(u, radii=[2, 1, 2, 2], compound="atoms"))[0]
    assert_allclose(found, [first / 2, 0, first / 2, last])


@pytest.mark.parametrize(
    "make",
    [
        lambda u: a.Dihedral(u, circular=False),
        lambda u: a.RingPucker(u, circular=False),
        lambda u: a.Dipole(u, mass=True, origin=True),
        lambda u: a.ShellDipole(u.atoms[:3], mass=True, origin=True),
        lambda u: a.GroupDipole([u.atoms], compound="molecules"),
        lambda u: a.HydrogenBond(u.atoms[:3], exponents=(12, 6)),
        lambda u: a.Distance(u.bonds, whole=True, pbc=False),
        lambda u: a.RotationalACF(u.bonds, whole=True, pbc=False),
        lambda u: a.Position(u, unwrap=True, pbc=False),
        lambda u: a.MSD(u, unwrap="toroidal", pbc=False),
        lambda u: a.MSD(u, normalize=True),
        lambda u: a.MSD(u, subtract_mean=True),
        lambda u: a.Gyration(u).run(reference=0),
        lambda u: a.RMSD(u, 1).run(reference=0),
        lambda u: a.Gyration(u).run(velocity_unit="A/fs"),
        lambda u: a.Covariance(u.atoms[:3], orient_mass=True).run(orient="resid 1"),
    ],
)
def test_an_option_without_effect_gets_a_warning(make):
    with pytest.warns(CorrelWarning, match="has no effect"):
        make(water(4, 5))


@pytest.mark.parametrize("box", [CUBE, SKEWED])
def test_a_crystal_with_sites_on_the_faces_stays_on_them(box):
    sites = np.indices((5, 5, 5)).reshape(3, -1).T / 5 @ mda.lib.mdamath.triclinic_vectors(box)
    moves = np.random.default_rng(0).normal(0, 0.1, (40, 125, 3))
    u = system(sites + moves, np.arange(125), box, masses=np.full(125, 40.0))
    rmsd = np.sqrt((moves**2).sum(2).mean(1))
    assert_allclose(values(a.RMSD(u, sites, orient=False)), rmsd, atol=1e-5)
    assert_allclose(values(a.RMSD(u, sites)), rmsd, rtol=0.04)
    assert_allclose(values(a.RMSD(u))[1:], np.sqrt(((moves[1:] - moves[0]) ** 2).sum(2).mean(1)), rtol=0.04)
    assert_allclose(a.AverageStructure(u).run().results.rmsf, np.sqrt(moves.var(0).sum(1)), atol=1e-5)
    for orient in (True, False):
        matrix = a.Covariance(u, orient=orient).run().results.covariance.matrix
        assert_allclose(np.trace(matrix), moves.var(0).sum(), rtol=0.03)


def test_the_average_structure_of_a_broken_protein(solvated):
    protein = solvated.select_atoms("protein")
    frames = np.array([protein.unwrap(compound="fragments", inplace=False) for _ in solvated.trajectory[:3]])
    frames -= frames.mean(1, keepdims=True)
    fitted = np.array([points @ rotation_matrix(points, frames[0])[0].T for points in frames])
    found = a.AverageStructure(protein).run(orient=protein, stop=3).results.rmsf
    assert_allclose(found, np.sqrt(fitted.var(0).sum(1)), atol=1e-3)


def test_a_chain_that_is_bonded_to_its_own_image_takes_minimum_images():
    step, beads = CUBE[0] / 12, np.arange(12)
    u = system(np.outer(step * beads, [1, 0, 0]), bonds=[(i, (i + 1) % 12) for i in range(12)])
    for whole in (False, True):
        assert_allclose(values(a.Distance(u.atoms, u.atoms[beads - 2], whole=whole)), 2 * step, rtol=1e-5)


def test_chains_of_nameless_beads_that_touch_stay_apart():
    chain = np.outer(1.5 * np.arange(6), [1, 0, 0])
    u = system(np.r_[chain, chain[:, [1, 0, 2]] + [3, -3, 1.6]], np.arange(12) // 6, masses=np.full(12, 12.0))
    assert sizes(u) == [6, 6]


def test_the_dipole_of_wrapped_ions_without_a_box_is_doubted():
    rng = np.random.default_rng(0)
    paths = rng.uniform(0, 20, (20, 3)) + rng.normal(0, 0.2, (100, 20, 3)).cumsum(0)
    options = {"residues": np.arange(20), "box": None, "charges": [1, -1] * 10}
    expected = DEBYE * (paths[:, ::2] - paths[:, 1::2]).sum(1)
    assert_allclose(values(a.Dipole(system(paths, **options))), expected, atol=1e-3)
    with pytest.warns(CorrelWarning, match="box="):
        a.Dipole(system(paths % 20, **options)).run()


def test_torsions_that_slip_out_of_step_are_noticed():
    u = mda.Universe(files.PSF, files.DCD)
    side_chains = u.select_atoms("name N CA CB CG")
    with pytest.warns(CorrelWarning, match="out of step"):
        a.Dihedral(side_chains[:400]).run(stop=2)
    complete = u.select_atoms("name CG").residues.atoms & side_chains
    assert values(a.Dihedral(complete), stop=2).shape == (2, len(complete) // 4)
    assert values(a.Dihedral(u.select_atoms("name CA")[:200]), stop=2).shape == (2, 50)

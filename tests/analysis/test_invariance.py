"""No result changes when the atoms are wrapped, shifted or put in another order, with bonds or without."""

from functools import cache
from importlib.util import find_spec

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose

from mdacorrel import analysis as a
from mdacorrel import data

from ..systems import load, water_motion, water_topology

BOXES = [(52, 54, 56, 90, 90, 90), (58, 58, 58, 60, 60, 90)]
N_FRAMES = 12


@cache
def droplet():
    """A peptide with 8 waters and 4 ions around it, on continuous paths."""
    peptide, rng = mda.Universe(data.PSF, data.DCD), np.random.default_rng(0)
    x = np.array([peptide.atoms.positions - peptide.atoms.centroid() for _ in peptide.trajectory[:N_FRAMES]])
    corners = 16 * np.indices((2, 2, 2)).reshape(3, 8).T - 8.0
    waters = water_motion(8, N_FRAMES)[0].reshape(N_FRAMES, 8, 3, 3)
    waters = (waters - waters[0, :, :1] + corners[:, None]).reshape(N_FRAMES, 24, 3)
    ions = 13 * np.r_[np.eye(3)[:2], -np.eye(3)[:2]] + rng.normal(0, 0.2, (N_FRAMES, 4, 3)).cumsum(0)
    salt = mda.Universe.empty(4, 4, atom_resindex=np.arange(4), trajectory=True)
    for name, column in {"names": ["NA", "CL"], "resnames": ["NA", "CL"], "masses": [22.99, 35.45]}.items():
        salt.add_TopologyAttr(name, 2 * column)
    salt.add_TopologyAttr("charges", [1, -1, 1, -1])
    salt.add_TopologyAttr("resids", np.arange(1, 5))
    salt.add_TopologyAttr("bonds", [])
    u = mda.Merge(peptide.atoms, load(water_topology(8), waters).atoms, salt.atoms)
    drift = rng.normal(0, 1.0, (N_FRAMES, 1, 3)).cumsum(0)
    x = np.concatenate([x, waters, ions], axis=1) + drift
    return u, x, rng.normal(size=x.shape)


def rearranged(box, seed, *, wrap=False, shift=False, shuffle=False, bonds=True):
    """The atoms in their original order, of a Universe that has them otherwise; and the shift."""
    (model, x, v), rng = droplet(), np.random.default_rng(seed)
    count, cell = len(model.atoms), triclinic_vectors(box, np.float64)
    order = rng.permutation(count) if shuffle else np.arange(count)
    offset = rng.uniform(-40, 40, 3) * shift
    x = x + offset
    if wrap:
        x = x - np.floor(x @ np.linalg.inv(cell)) @ cell
    u = mda.Universe.empty(count, len(model.residues), atom_resindex=model.atoms.resindices[order])
    for name in ("names", "masses", "charges"):
        u.add_TopologyAttr(name, getattr(model.atoms, name)[order])
    u.add_TopologyAttr("resnames", model.residues.resnames)
    u.add_TopologyAttr("resids", np.arange(len(model.residues)) + 1)
    if bonds:
        u.add_TopologyAttr("bonds", np.argsort(order)[model.bonds.indices])
    return load(u, x[:, order], velocities=v[:, order], box=box).atoms[np.argsort(order)], offset


def analyses(atoms):
    """Those whose values must stay as they are, and those that are places in the box."""
    protein, water, solvent = atoms[:-28], atoms[-28:-4], atoms[-28:]
    ca, o, h1, h2 = protein[protein.names == "CA"], water[::3], water[1::3], water[2::3]
    rings = [protein[:6]]
    modes = np.random.default_rng(0).normal(size=(2, len(ca), 3))
    same = [
        *(kind(ca[:-1], ca[1:]) for kind in (a.Distance, a.Bond, a.Vector, a.HydrogenBond, a.RotationalACF)),
        a.Distance(ca[0], ca[-1], whole=True),
        *(kind(h1, o, h2) for kind in (a.Angle, a.PlaneNormal, a.RotationalACF)),
        *(kind([ca[:4], ca[1:5]]) for kind in (a.Dihedral, a.Improper, a.DihedralACF)),
        *(kind(h1, o, h2, o) for kind in (a.DotProduct, a.CrossProduct)),
        a.DotProduct(o, h1, kind="fluctuation"),
        a.Fluctuation(solvent, 0),
        a.Fluctuation(ca),
        a.RingPucker(rings, component="q"),
        a.SugarPucker([protein[:5]]),
        *(a.Gyration(group, mass=True) for group in (protein, solvent, atoms)),
        *(kind(group) for kind in (a.RMSD, a.DistanceRMSD) for group in (ca, ca + o)),
        a.ModeProjection(ca, modes),
        a.Inertia(solvent, "moments"),
        a.HelixAxis(ca),
        a.Density(o, cutoff=14, center=ca),
        *(a.Dipole(group, mass=True) for group in (protein, water, solvent, atoms)),
        a.Dipole(atoms, compound="residues"),
        a.GroupDipole([protein, water, atoms[-4:-2]], total=False),
        a.ShellDipole(protein, water, thickness=8),
        a.ShellMembership(protein, o, atoms=o, thickness=8),
        a.Velocity(atoms, compound="residues"),
        a.GroupVelocity(water),
        a.Temperature(atoms, degrees_of_freedom="atoms"),
        a.UserSeries(solvent, lambda points: points - points[0]),
        a.LipidOrder(o, h1),
        a.Cell(atoms),
        *(a.MSD(atoms, compound=compound) for compound in ("atoms", "residues", "fragments", "group")),
        a.MSD(o, remove_drift=protein),
        a.MSD(o, within=a.Shell(protein, 12)),
        a.VelocityACF(atoms, compound="molecules", mass=True),
        a.VelocityACF(atoms, from_positions=True),
        *(a.DipoleACF(atoms, compound=compound) for compound in ("residues", "fragments", None)),
        *([a.SurfaceArea(ca, context=o, radii=3.0)] if find_spec("freesasa") else []),
    ]
    places = [a.Position(atoms, compound="residues"), a.Position(solvent, average=True)]
    return same, places + [a.Position(solvent, compound="group", unwrap=unwrap) for unwrap in (False, True)]


def numbers(atoms):
    same, places = analyses(atoms)
    scattering, hove = a.IntermediateScattering(atoms[-28:], 0.5), a.VanHove(atoms, compound="residues")
    a.Collection(same, places, scattering, hove).run()
    fitted = [
        a.Position(atoms),
        a.Position(atoms[-28:], compound="group"),
        a.Dipole(atoms),
        a.RMSD(atoms[-28:]),
    ]
    covariance = a.Covariance(atoms[:12])
    a.Collection(fitted, covariance).run(
        orient=atoms[:-28], reference=droplet()[1][0, np.argsort(atoms.indices)]
    )
    found = [
        np.asarray(each.results.get("correlation", each.results.get("series"))) for each in same + fitted
    ]
    names = [*map(repr, same + fitted), "Covariance", "coherent", "incoherent", "non-Gaussian"]
    others = (
        covariance.results.covariance,
        scattering.results.coherent,
        scattering.results.incoherent,
        hove.results.non_gaussian,
    )
    return (
        names,
        [*found, *map(np.asarray, others)],
        [each.results.timeseries for each in places],
    )


@cache
def original(box):
    return numbers(rearranged(box, 0)[0])


@pytest.mark.parametrize("bonds", [True, False])
@settings(max_examples=6, phases=[Phase.generate])
@given(st.sampled_from(BOXES), st.integers(0, 999), st.booleans(), st.booleans())
def test_wrapping_shifting_and_the_order_of_atoms_change_nothing(bonds, box, seed, unshifted, in_order):
    atoms, offset = rearranged(box, seed, wrap=True, shift=not unshifted, shuffle=not in_order, bonds=bonds)
    (names, values, places), (_, expected, expected_places) = numbers(atoms), original(box)
    for name, ours, theirs in zip(names, values, expected, strict=True):
        assert_allclose(ours, theirs, atol=2e-4 * max(1, np.abs(theirs).max()), err_msg=name)
    for ours, theirs in zip(places, expected_places, strict=True):
        cells = (ours - theirs - offset) @ np.linalg.inv(triclinic_vectors(box, np.float64))
        assert_allclose(cells, np.rint(cells), atol=1e-5)

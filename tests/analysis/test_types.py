"""Products, hydrogen bonds, temperature, cells and users' functions; and all the types together."""

import io
import struct
from importlib.util import find_spec

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.distances import calc_angles, calc_bonds
from MDAnalysisTests.datafiles import DCD_TRICLINIC, PSF_TRICLINIC
from numpy.testing import assert_allclose, assert_array_equal
from openmm.app import NoCutoff

from mdacorrel import CorrelWarning, analysis, data
from mdacorrel.analysis import (
    Cell,
    Collection,
    CrossProduct,
    DotProduct,
    HydrogenBond,
    Temperature,
    Time,
    UserSeries,
    Zero,
)

from ..systems import SKEWED, each_frame, load, particles, water, wrapped
from .charmm import parameter_text


def values(analysis, **options):
    return analysis.run(**options).results.timeseries


def direction(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.parametrize(
    ("kind", "product"), [(DotProduct, lambda u, v: (u * v).sum(-1)), (CrossProduct, np.cross)]
)
def test_products_follow_the_manual(kind, product):
    u = water(4, 9, box=None)
    x, v = each_frame(u, lambda: u.atoms.positions), each_frame(u, lambda: u.atoms.velocities)
    for options, vectors in (
        ({}, x),
        ({"velocities": True}, v),
        ({"reference": 3}, x - x[3]),
        ({"kind": "fluctuation"}, x - x.mean(0)),
        ({"kind": "vector"}, x[:, ::2] - x[:, 1::2]),
        ({"kind": "vector", "velocities": True}, v[:, ::2] - v[:, 1::2]),
    ):
        first, second = vectors[:, ::2], vectors[:, 1::2]
        assert_allclose(values(kind(u, **options)), product(first, second), atol=1e-10)
        assert_allclose(
            values(kind(u, average=True, **options)), product(first.mean(1), second.mean(1)), atol=1e-10
        )
    means = [np.average(x[:, side::2], axis=1, weights=u.atoms.masses[side::2]) for side in (0, 1)]
    ours = kind(u.atoms[::2], u.atoms[1::2], average=True, mass=True, normalize=True)
    assert_allclose(values(ours), product(*map(direction, means)), atol=1e-12)
    assert_allclose(values(kind(*(u.atoms[at::4] for at in range(4)))), values(kind(u, kind="vector")))
    assert not values(kind(u, reference=0, normalize=True))[0].any()


def test_hydrogen_bond_geometry_matches_mdanalysis(solvated):
    u = solvated
    d, h = (u.select_atoms(f"resid 165:170 and name {name}") for name in ("N", "H"))
    a, c = (u.select_atoms(f"resid 161:166 and name {name}") for name in ("O", "C"))
    distances = each_frame(u, lambda: calc_bonds(d.positions, a.positions, box=u.dimensions))
    for groups in ((d, a), (d, h, a), (d, h, a, c)):
        assert_allclose(values(HydrogenBond(*groups)), distances, atol=1e-4)
    for quantity, groups in (("hydrogen_angle", (d, h, a)), ("acceptor_angle", (h, a, c))):
        expected = each_frame(u, lambda g=groups: calc_angles(*(x.positions for x in g), box=u.dimensions))
        assert_allclose(values(HydrogenBond(d, h, a, c, quantity=quantity)), np.degrees(expected), atol=5e-3)
    assert_allclose(values(HydrogenBond(d[0] + h[0] + a[0])), distances[:, 0], atol=1e-4)


def test_hydrogen_bond_energy():
    def energy(distance, at_hydrogen=0, at_acceptor=0, size=4, **options):
        """D, H, A and AA in a plane, with H as far from D as from A."""
        half, beyond = np.radians(at_hydrogen / 2), np.radians(at_acceptor - at_hydrogen / 2)
        points = [[0, 0], [distance / 2, distance / 2 * np.tan(half)], [distance, 0]]
        u = particles([np.pad([*points, [distance + np.cos(beyond), np.sin(beyond)]], ((0, 0), (0, 1)))])
        atoms = u.atoms[[0, 2]] if size == 2 else u.atoms[:size]
        return values(HydrogenBond(atoms, quantity="energy", well_depth=-10, r_min=2.8, **options))[0]

    def radial(r):
        return -10 * (6 * (2.8 / r) ** 10 - 5 * (2.8 / r) ** 12)

    def switch(x, on, off):
        return (off - x) ** 2 * (off + 2 * x - 3 * on) / (off - on) ** 3

    cos = np.cos(np.radians(np.arange(91)))
    for ours, expected in (
        (energy(2.8), -10),
        (energy(3.2, 30, 60), radial(3.2) * cos[30] ** 4 * cos[60] ** 2),
        (energy(3.2, 30, 60, size=3), radial(3.2) * cos[30] ** 4),
        (energy(3.2, 30, 60, size=2, exponents=(6, 4)), -10 * (3 * (2.8 / 3.2) ** 4 - 2 * (2.8 / 3.2) ** 6)),
        (energy(3.7), radial(3.7) * switch(3.7**2, 3.5**2, 4**2)),
        (energy(2.8, 55), -10 * cos[55] ** 4 * switch(cos[55] ** 2, cos[50] ** 2, cos[70] ** 2)),
        (energy(4.5, switch_distances=None), radial(4.5)),
    ):
        assert_allclose(ours, expected, rtol=1e-5)
    assert energy(4.1) == energy(2.8, 75) == energy(2.8, 0, 100) == 0


def test_hydrogen_bonds_that_cannot_be():
    atoms = water(2, 2).atoms
    with pytest.raises(ValueError, match="not 6"):
        HydrogenBond(atoms)
    assert values(HydrogenBond(atoms, size=3)).shape == (2, 2)
    with pytest.raises(ValueError, match="needs 4 atoms, not 3"):
        HydrogenBond(atoms[:3], quantity="acceptor_angle")
    with pytest.raises(ValueError, match="OW-HW1-OW has no parameters"):
        HydrogenBond(atoms[[0, 1, 3]], quantity="energy")
    with pytest.raises(ValueError, match="the larger first"):
        HydrogenBond(atoms[:2], quantity="energy", well_depth=1, r_min=3, exponents=(10, 12))


def test_the_temperature_of_a_gromacs_run(solvated):
    """Rigid TIP4P, a protein with all bonds constrained and four ions, held at 300 K."""
    protein, waters = solvated.select_atoms("protein"), solvated.select_atoms("resname SOL")
    count = 6 * waters.n_residues + 3 * len(protein) - len(protein.bonds) + 3 * 4 - 3
    assert_allclose(values(Temperature(solvated, degrees_of_freedom=count)), 300, atol=5)
    with pytest.warns(CorrelWarning, match="3 for each are assumed"):
        assert_allclose(values(Temperature(waters)), 200, atol=4)


def test_the_three_cases_of_ndegf(tmp_path):
    """A velocity DCD is in AKMA units, in which m v^2 is in kcal/mol."""
    u, akma = water(2, 2), np.random.default_rng(0).normal(size=(3, 6, 3)).astype("<f4")
    records = [
        struct.pack("<4s9if10i", b"VELD", 3, 1, 1, 3, 0, 0, 0, 9, 0, 0.02, *[0] * 9, 36),
        struct.pack("<i80s", 1, b"*"),
        struct.pack("<i", 6),
        *(axis.tobytes() for frame in akma for axis in frame.T),
    ]
    (path := tmp_path / "run.vel").write_bytes(
        b"".join(struct.pack(f"<i{len(r)}si", len(r), r, len(r)) for r in records)
    )
    u.load_new(str(path), format="VELDCD")
    each = u.atoms.masses * (akma**2).sum(2) / 0.001987191
    assert_allclose(values(Temperature(u)), each.sum(1) / 9, rtol=1e-5)
    for given, count in ((5, 5), ("atoms", 6), ("file", 9)):
        ours = values(Temperature(u, degrees_of_freedom=given), select="name OW")
        assert_allclose(ours, each[:, ::3].sum(1) / count, rtol=1e-5)
    with pytest.warns(CorrelWarning, match="3 for each"):
        Temperature(u).run(select="name OW")
    with pytest.raises(ValueError, match="does not state"):
        Temperature(water(2, 2), degrees_of_freedom="file").run()
    assert_array_equal(values(Zero(u, n_components=2)), np.zeros((3, 2)))


def test_cells_match_mdanalysis_and_charmm_s_record(solvated):
    expected = each_frame(solvated, lambda: solvated.dimensions.copy())
    assert_allclose(values(Cell(solvated)), expected, rtol=1e-6)
    for column, name in enumerate(("a", "B", "c", "alpha", "BETA", "gamma")):
        series = Cell(solvated, name).run(orient="name CA").results.series
        assert_allclose(np.asarray(series), expected[:, column], rtol=1e-6)
        assert series.unit == ("Å" if column < 3 else "deg")
    volumes = each_frame(solvated, lambda: solvated.trajectory.ts.volume)
    assert_allclose(values(Cell(solvated, "volume")), volumes, rtol=1e-6)
    u, record = (
        mda.Universe(PSF_TRICLINIC, DCD_TRICLINIC),
        [30.8418, 14.5786, 31.7801, 9.6263, -2.6082, 32.6701],
    )
    assert_allclose(values(Cell(u, "shape"))[0], record, atol=1e-4)
    assert_allclose(
        values(Cell(particles(np.ones((1, 1, 3)), box=u.dimensions), "shape"))[0], record, atol=1e-4
    )
    with pytest.raises(ValueError, match="Frame 0 has no periodic box"):
        Cell(water(box=None)).run()


def test_time(peptide):
    assert_allclose(values(Time(peptide), start=2, stop=9, step=3), [1.2, 2.4, 3.6])
    assert_allclose(values(Time(peptide, akma=True), stop=2, dt=1), [0, 20.454828])


def test_a_user_s_function():
    u = water(3, 7, box=None)
    x, v = each_frame(u, lambda: u.atoms.positions), each_frame(u, lambda: u.atoms.velocities)
    series = UserSeries(u, np.ptp, unit="Å").run(select="name OW").results.series
    assert_allclose(np.asarray(series), np.ptp(x[:, ::3], axis=(1, 2)))
    assert (series.name, series.unit) == ("ptp", "Å")
    assert_allclose(values(UserSeries(np.cross, u, needs=("positions", "velocities"))), np.cross(x, v))
    assert_allclose(values(UserSeries(u, lambda block: block.mean(1), vectorized=True)), x.mean(1))
    assert_allclose(
        values(UserSeries(water(1, 2), np.linalg.det, needs="cell")), values(Cell(water(1, 2), "volume"))
    )
    with pytest.raises(TypeError, match="for frame 0 it gave None"):
        UserSeries(u, lambda points: None).run()
    with pytest.raises(ValueError, match="the same shape in every frame"):
        UserSeries(u, lambda points: np.ones(1 + int(points[0, 0] != x[0, 0, 0]))).run(n_parts=7)
    with pytest.raises(ValueError, match="one of these for each frame"):
        UserSeries(u, lambda block: block.mean(0), vectorized=True).run()


def test_missing_masses_and_charges_name_the_atoms():
    u = water(2, 2)
    u.atoms[4].mass = np.nan
    for make in (analysis.Inertia, Temperature, lambda u: analysis.ModeProjection(u, np.ones(18))):
        with pytest.raises(ValueError, match="no masses for SOL2:HW1"):
            make(u).run()
    u.del_TopologyAttr("charges")
    for made in (analysis.GroupDipole(u.atoms[3:]), analysis.ShellDipole(u.atoms[:3])):
        with pytest.raises(ValueError, match="no charges for SOL2:OW"):
            made.run()


def moving_peptide(box=None, shift=0.0):
    """The demo peptide with velocities; with a box, drifting through it and split by it."""
    source = mda.Universe(data.PSF, data.DCD)
    positions = np.array([source.atoms.positions - source.atoms.centroid() for _ in source.trajectory[:18]])
    velocities = np.gradient(positions, axis=0)
    positions = positions + shift * np.arange(18)[:, None, None]
    positions = positions if box is None else wrapped(positions, box)
    return load(mda.Universe(data.PSF), positions, velocities=velocities, box=box, dt=0.4)


def group_properties(u):
    """The types that do not depend on where the molecule is."""
    a, parameters = analysis, analysis.ForceField(io.StringIO(parameter_text(u)))
    backbone, tryptophan = u.select_atoms("name N CA C"), u.residues[2].atoms
    five, six = (
        sum(tryptophan.select_atoms(f"name {name}") for name in names.split())
        for names in ("CG CD1 NE1 CE2 CD2", "CD2 CE2 CZ2 CH2 CZ3 CE3")
    )
    return [
        a.DotProduct(backbone[:12], kind="vector", average=True, normalize=True),
        a.CrossProduct(backbone[:12], kind="fluctuation"),
        a.HydrogenBond(u.atoms[[6, 7, 5]], quantity="energy", well_depth=8, r_min=2.9, switch_angles=None),
        a.Gyration(u, mass=True, cutoff=6),
        a.Density(u, cutoff=5, center=tryptophan),
        a.RMSD(backbone),
        a.RMSD(u, orient=False),
        a.DistanceRMSD(backbone),
        a.ModeProjection(u, np.random.default_rng(0).normal(size=(2, 73, 3))),
        a.Temperature(u, degrees_of_freedom=184),
        a.HelixAxis(backbone),
        a.Inertia(u, "axes"),
        a.Inertia(u, "moments"),
        a.SugarPucker([five], component="amplitude"),
        a.RingPucker(six, component="q"),
        *([a.SurfaceArea(tryptophan, context=u.atoms, n_slices=10)] if find_spec("freesasa") else []),
        a.GroupDipole([u.atoms[:9], u.atoms[30:50]], mass=True),
        a.GroupVelocity(u),
        a.ShellDipole(u.residues[0], compound="atoms"),
        a.ShellMembership(u.residues[0], compound="atoms"),
        a.Energy(u.dihedrals, parameters),
        a.Time(u),
        a.Zero(u),
        a.UserSeries(u, lambda points: points.std(0)),
    ]


BOX = (40.0, 42.0, 44.0, *SKEWED[3:])


def test_a_split_molecule_gives_the_same_series():
    whole, split = (Collection(group_properties(moving_peptide(box, 0.5))).run() for box in (None, BOX))
    for one, other in zip(whole, split, strict=True):
        expected = one.results.timeseries
        assert_allclose(
            other.results.timeseries, expected, atol=2e-4 * np.abs(expected).max(), err_msg=repr(one)
        )


def everything(u):
    vacuum = analysis.ForceField(io.StringIO(parameter_text(u)), nonbondedMethod=NoCutoff)
    others = [analysis.Cell(u), analysis.Energy(u, vacuum)]
    others += [analysis.OnsagerMachlup(u, 2, forcefield=vacuum, forces_at="start")]
    return Collection(group_properties(u), others)


@pytest.mark.parametrize("fit", [{}, {"orient": "name CA"}], ids=["as read", "fitted"])
def test_every_type_in_one_collection_on_every_back_end(backend, fit):
    u = moving_peptide(BOX, 0.5)
    for alone, together in zip(everything(u), everything(u).run(**backend, **fit), strict=True):
        expected = values(alone, **fit)
        assert np.isfinite(expected).all()
        assert_allclose(together.results.timeseries, expected, rtol=1e-9, atol=1e-9, err_msg=repr(alone))

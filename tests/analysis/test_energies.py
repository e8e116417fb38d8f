"""Energies against OpenMM driven by hand and the force field's formulas; the Onsager-Machlup score."""

import io

import MDAnalysis as mda
import numpy as np
import openmm
import pytest
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.mdamath import triclinic_vectors
from MDAnalysisTests.datafiles import DCD_TRICLINIC, PSF_TRICLINIC
from numpy.testing import assert_allclose
from openmm import app, unit

from mdacorrel import CorrelWarning, data
from mdacorrel.analysis import (
    Angle,
    Bond,
    Cell,
    Dihedral,
    Energy,
    ForceField,
    Gyration,
    Improper,
    OnsagerMachlup,
    Position,
    SurfaceArea,
)

from ..systems import each_frame, load, particles, wrapped
from .charmm import TIP3P, number, parameter_text

FEW = {"stop": 5}


def values(analysis, **options):
    return analysis.run(**options).results.timeseries


@pytest.fixture
def prm(peptide, tmp_path):
    (path := tmp_path / "made-up.prm").write_text(parameter_text(peptide))
    return str(path)


@pytest.fixture
def system(prm):
    return app.CharmmPsfFile(str(data.PSF)).createSystem(app.CharmmParameterSet(prm))


def states(system, positions, cells=None, groups=-1):
    """The energies in kJ/mol and the forces in kJ/(mol Å)."""
    platform = openmm.Platform.getPlatformByName("Reference")
    context, found = openmm.Context(system, openmm.VerletIntegrator(1), platform), []
    for frame, points in enumerate(positions):
        if cells is not None:
            context.setPeriodicBoxVectors(*app.internal.unitcell.reducePeriodicBoxVectors(cells[frame] / 10))
        context.setPositions(points / 10)
        found.append(context.getState(getEnergy=True, getForces=True, groups=groups))
    energies = [state.getPotentialEnergy().value_in_unit(unit.kilojoule_per_mole) for state in found]
    return np.array(energies), np.array([state.getForces(asNumpy=True)._value / 10 for state in found])


def test_the_total_matches_openmm(peptide, prm, system):
    expected = states(system, values(Position(peptide), **FEW))[0]
    for forcefield in (prm, [prm], system, ForceField(prm, psf=data.PSF), app.CharmmParameterSet(prm)):
        assert_allclose(values(Energy(peptide, forcefield), **FEW), expected, rtol=1e-10)
    assert_allclose(values(Energy(peptide, prm), orient="name CA", **FEW), expected, rtol=1e-10)
    assert_allclose(values(Energy(peptide, ForceField(prm, platform="CPU")), **FEW), expected, rtol=1e-4)
    solvated = ForceField(prm, implicitSolvent=app.OBC2)
    assert (values(Energy(peptide, solvated), **FEW) < expected - 10).all()


@pytest.mark.parametrize(("kind", "group"), [("bonds", 0), ("angles", 1), ("dihedrals", 2), ("impropers", 4)])
def test_terms_add_up_to_openmm_s_groups(peptide, prm, system, kind, group):
    expected = states(system, values(Position(peptide), **FEW), groups={group})[0]
    terms = getattr(peptide, kind)
    ours = values(Energy(terms, prm), **FEW)
    assert ours.shape == (5, len(terms))
    assert_allclose(ours.sum(1), expected, rtol=1e-9)
    assert_allclose(values(Energy(terms, system), **FEW), ours, atol=1e-9)


def test_terms_follow_charmm_s_formulas_and_need_no_psf_entry(peptide, prm):
    atoms = peptide.select_atoms("resid 26 and name N") + peptide.select_atoms("resid 30 and name CA")
    k, length = number(atoms.types, 200, 400), number(atoms.types, 1.0, 1.5)
    expected = 4.184 * k * (values(Bond(atoms), **FEW) - length) ** 2
    assert_allclose(values(Energy(Bond(atoms), prm), **FEW), expected)
    phi = [residue.phi_selection() for residue in peptide.residues[1:3]]
    angles, k = np.radians(values(Dihedral(phi), **FEW)), number(phi[0].types[1:3], 0.1, 2)
    expected = 4.184 * (k * (1 + np.cos(3 * angles)) + 0.3 * (1 + np.cos(angles - np.radians(40))))
    series = Energy(Dihedral(phi, average=True), prm).run(**FEW).results.series
    assert_allclose(np.asarray(series), expected.mean(1))
    assert (series.name, series.unit) == ("dihedral energy", "kJ/mol")


def test_a_system_s_other_torsions():
    u = particles(np.random.default_rng(0).normal(size=(4, 5, 3)))
    system, powers, bonds = openmm.System(), openmm.RBTorsionForce(), openmm.HarmonicBondForce()
    custom = openmm.CustomTorsionForce("scale*k*cos(w)^2; w=theta-0.3;")
    custom.addGlobalParameter("scale", 0.5)
    custom.addPerTorsionParameter("k")
    custom.addTorsion(3, 2, 1, 0, [7.0])
    powers.addTorsion(0, 1, 2, 3, 1, 2, 3, 4, 5, 6)
    for _ in range(5):
        system.addParticle(1)
    for atom in range(4):
        bonds.addBond(atom, atom + 1, 0.1, 0)
    for force in (powers, custom, bonds):
        system.addForce(force)
    ours = values(Energy(Dihedral([u.atoms[:4], u.atoms[1:]]), system))
    assert_allclose(ours, np.column_stack([states(system, values(Position(u)))[0], np.zeros(4)]))
    with pytest.raises(ValueError, match="no dihedral parameters for atom 0-atom 2-atom 1-atom 3"):
        Energy(Dihedral(u.atoms[[0, 2, 1, 3]]), system).run()


def test_a_periodic_system_in_charmm_s_own_axes(tmp_path):
    """CHARMM's cell is a symmetric matrix, and this one is far from OpenMM's reduced form."""
    u = mda.Universe(PSF_TRICLINIC, DCD_TRICLINIC)
    forcefield = ForceField(io.StringIO(TIP3P), cutoff=7.0, switch=6.0)
    ours = values(Energy(u, forcefield), stop=3)
    assert (np.abs(ours / 125 + 35) < 3).all()  # kJ/mol for each water of a liquid
    shape = values(Cell(u, "shape"), stop=3)[:, [[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
    box = values(Cell(u), stop=3)
    upright = np.array([triclinic_vectors(row, dtype=np.float64) for row in box])
    turned = values(Position(u), stop=3) @ np.linalg.solve(shape, upright)
    other = load(mda.Universe(PSF_TRICLINIC), wrapped(turned, box), box=box)
    assert_allclose(values(Energy(other, forcefield)), ours, atol=0.05)
    psf = app.CharmmPsfFile(PSF_TRICLINIC)
    psf.setBox(*box[0, :3] / 10, *np.radians(box[0, 3:]))
    options = {"nonbondedCutoff": 0.7 * unit.nanometer, "switchDistance": 0.6 * unit.nanometer}
    (path := tmp_path / "tip3p.str").write_text(TIP3P, encoding="utf-8")
    system = psf.createSystem(app.CharmmParameterSet(str(path)), nonbondedMethod=app.PME, **options)
    energies, forces = states(system, turned, upright)
    assert_allclose(ours, energies, rtol=1e-7)

    forces = forces @ np.linalg.solve(upright, shape)
    moves = np.diff(values(Position(u, unwrap=True), stop=3), axis=0) / u.trajectory.dt
    expected = ((moves - 100 * forces[1:] / (5 * u.atoms.masses[:, None])) ** 2).sum((1, 2)).cumsum()
    assert_allclose(values(OnsagerMachlup(u, 5, forcefield=forcefield), stop=3)[1:], expected, rtol=1e-5)
    # A forked worker would wait for ever for the threads that OpenMM's Ewald sum has just started here.
    assert_allclose(values(Energy(u, forcefield), stop=3, backend="multiprocessing", n_parts=1), ours)
    with pytest.raises(ValueError, match="cutoff of 12 Å is more than half the box"):
        Energy(u, io.StringIO(TIP3P)).run(start=1)
    with pytest.raises(ValueError, match="cannot evaluate frame 1: The periodic box size has decreased"):
        Energy(u, io.StringIO(TIP3P)).run()
    with pytest.raises(ValueError, match="Frame 0 has no periodic box"):
        Energy(load(mda.Universe(PSF_TRICLINIC), turned), system).run()


@pytest.mark.parametrize("extra", ["", "NBFIX\nNH1 O -0.2 3.1"])
def test_radii_come_from_files_or_a_system(peptide, tmp_path, extra):
    pytest.importorskip("freesasa")
    (path := tmp_path / "a.prm").write_text(parameter_text(peptide, extra))
    system = app.CharmmPsfFile(str(data.PSF)).createSystem(app.CharmmParameterSet(str(path)))
    radii = {name: number([name], 0.9, 1.6) for name in peptide.atoms.types}
    expected = values(SurfaceArea(peptide, radii=[radii[name] for name in peptide.atoms.types]), stop=1)
    for forcefield in (path, system):
        assert_allclose(values(SurfaceArea(peptide, forcefield=forcefield), stop=1), expected)


def test_missing_parameters_name_the_atoms(peptide, prm, system, adk, tmp_path):
    text = parameter_text(peptide)

    def without(start):
        return io.StringIO("\n".join(line for line in text.splitlines() if not line.startswith(start)))

    with pytest.raises(
        ValueError, match=r"no angle parameters for ALA26:CAY-ALA26:HY1-ALA26:HY2 \(types CT3 HA3"
    ):
        Energy(Angle(peptide.atoms[:3]), prm).run()
    with pytest.raises(ValueError, match="no improper parameters for ALA26:CAY"):
        Energy(Improper(peptide.atoms[[0, 20, 30, 40]]), system).run()
    with pytest.raises(ValueError, match="no Lennard-Jones parameters for TRP28:NE1"):
        Energy(peptide, without("NY 0")).run()
    with pytest.raises(ValueError, match=r"Missing bond type for .*NE1.*Add the parameter file"):
        Energy(peptide, without("H NY")).run()
    with pytest.raises(ValueError, match="is for 73 atoms, but the Universe has 3341"):
        Energy(adk, system).run()
    with pytest.raises(ValueError, match="need a PSF file"):
        Energy(particles(np.ones((2, 73, 3))), prm).run()
    with pytest.raises(ValueError, match="no force-field atom types"):
        Energy(Bond(particles(np.ones((2, 2, 3)))), prm).run()
    with pytest.raises(ValueError, match="holds no CHARMM parameters"):
        ForceField(io.StringIO("some notes"))
    with pytest.raises(ValueError, match="cannot be read as a CHARMM force field"):
        ForceField(io.StringIO("BONDS\nC O stiff 1.2"))
    with pytest.raises(FileNotFoundError):
        ForceField(tmp_path / "absent.prm")


def test_what_has_no_energy_is_refused(peptide, system):
    with pytest.raises(ValueError, match="that of all 73 atoms, not of 10"):
        Energy(peptide.atoms[:10], system)
    with pytest.raises(TypeError, match="Gyration has no energy"):
        Energy(Gyration(peptide), system)
    with pytest.raises(TypeError, match="not NoneType"):
        Energy(peptide, None)
    with pytest.raises(ValueError, match="used as it is"):
        ForceField(system, cutoff=9)
    with pytest.warns(CorrelWarning, match="select does not narrow"):
        Energy(peptide, system).run(select="resid 28", stop=1)


def drifting(noise):
    """Overdamped particles in a harmonic well, with a friction of 5/ps and Euler steps of 0.02 ps."""
    rng, masses = np.random.default_rng(3), np.array([12.0, 1.0, 16.0])
    path = [rng.normal(size=(3, 3))]
    for kick in rng.normal(0, noise, (11, 3, 3)):
        path.append(path[-1] + 0.02 * (100 * -2 * path[-1] / (5 * masses[:, None]) + kick))
    u = particles(path, masses=masses)
    return u.load_new(np.float32(path), format=MemoryReader, dt=0.02, forces=np.float32(path) * -2)


def test_the_onsager_machlup_score_follows_its_formulas(backend):
    u = drifting(3.0)
    moves = np.diff(each_frame(u, lambda: u.atoms.positions), axis=0) / 0.02
    forces, drag = each_frame(u, lambda: u.atoms.forces)[1:], 5 * u.atoms.masses[:, None]
    steps = ((moves - 100 * forces / drag) ** 2).sum((1, 2))
    assert_allclose(values(OnsagerMachlup(u, 5), **backend), [0, *steps.cumsum()])
    steps = 0.02 / 10 * ((drag * moves + forces / 4.184) ** 2).sum((1, 2))
    charmm = OnsagerMachlup(u, 5, normalize=True, like_charmm=True)
    assert_allclose(values(charmm, **backend), [steps[0], *steps.cumsum() / steps[0]])
    assert values(OnsagerMachlup(drifting(0), 5, forces_at="start"), **backend).max() < 1e-8


def test_the_score_takes_forces_from_a_force_field(peptide, system):
    positions = values(Position(peptide), **FEW)
    forces, atoms = states(system, positions)[1], peptide.select_atoms("resid 28")
    residuals = np.diff(positions, axis=0) / 0.4 - 100 * forces[1:] / (2 * peptide.atoms.masses[:, None])
    expected = (residuals[:, atoms.indices] ** 2).sum((1, 2)).cumsum()
    assert_allclose(values(OnsagerMachlup(atoms, 2, forcefield=system), **FEW)[1:], expected)
    with pytest.raises(ValueError, match="no forces"):
        OnsagerMachlup(peptide, 2).run()
    with pytest.raises(ValueError, match="at least two frames"):
        OnsagerMachlup(peptide, 2, forcefield=system).run(stop=1)

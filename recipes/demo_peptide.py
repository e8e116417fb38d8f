"""Simulate the demo peptide with OpenMM, and write peptide.psf and peptide.dcd.

    python recipes/demo_peptide.py mdacorrel/data

It takes some minutes on one core. Dynamics are chaotic, so another machine gives another trajectory
of the same ensemble.
"""

import argparse
import itertools
import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openmm
from openmm import app, unit

from mdacorrel._support.constants import PS_PER_AKMA

FORCE_FIELD = Path(app.__file__).parent / "data" / "charmm36.xml"
SEGMENT = "MAIN"
SEQUENCE = {26: "ALA", 27: "ALA", 28: "TRP", 29: "GLY", 30: "ALA"}
FIRST, LAST = min(SEQUENCE), max(SEQUENCE)
TEMPERATURE = 400.0  # K: hot enough to cross side-chain barriers many times in a short run
FRICTION = 2.0  # 1/ps
TIME_STEP = 0.002  # ps
EQUILIBRATION, INTERVAL, N_FRAMES = 10_000, 200, 2500  # steps, steps, frames
SEED = 28
TITLE = [
    "* ACE-ALA-ALA-TRP-GLY-ALA-CT3, CHARMM36 IN OBC2 IMPLICIT SOLVENT",
    f"* LANGEVIN DYNAMICS AT {TEMPERATURE:g} K, RUN WITH OPENMM {openmm.__version__}",
]


def read_residues():
    """The attributes of each atom by (resid, name), and the bonds, from the force field's templates."""
    templates = ElementTree.parse(FORCE_FIELD)
    types = {entry.get("name"): entry.attrib for entry in templates.iter("Type")}
    atoms, bonds = {}, [((resid - 1, "C"), (resid, "N")) for resid in SEQUENCE if resid > FIRST]
    for resid, resname in SEQUENCE.items():
        paths = [".//Patch[@name='ACE']"] if resid == FIRST else []
        paths += [f".//Residue[@name='{resname}']"]
        paths += [".//Patch[@name='CT3']"] if resid == LAST else []
        for entry in itertools.chain.from_iterable(map(templates.find, paths)):
            if entry.tag in ("Atom", "AddAtom", "ChangeAtom"):
                atoms[resid, entry.get("name")] = types[entry.get("type")] | entry.attrib
            elif entry.tag in ("Bond", "AddBond"):
                bonds.append(((resid, entry.get("atomName1")), (resid, entry.get("atomName2"))))
    index = {key: i for i, key in enumerate(atoms)}
    return atoms, [(index[a], index[b]) for a, b in bonds]


def make_topology(atoms, bonds):
    topology = app.Topology()
    chain = topology.addChain()
    residues = {resid: topology.addResidue(name, chain) for resid, name in SEQUENCE.items()}
    added = [
        topology.addAtom(name, app.Element.getBySymbol(atom["element"]), residues[resid])
        for (resid, name), atom in atoms.items()
    ]
    for i, j in bonds:
        topology.addBond(added[i], added[j])
    return topology


def force_of(system, kind):
    return next(force for force in system.getForces() if isinstance(force, kind))


def add_solvent(system, topology):
    """The OBC2 generalised Born model, with mbondi2 radii and a surface term."""
    from openmm.app.internal.customgbforces import GBSAOBC2Force

    nonbonded, solvent = force_of(system, openmm.NonbondedForce), openmm.GBSAOBCForce()
    for i, (radius, scale) in enumerate(GBSAOBC2Force.getStandardParameters(topology)):
        solvent.addParticle(nonbonded.getParticleParameters(i)[0], radius, scale)
    system.addForce(solvent)


def starting_torsions():
    """The atoms and degrees of the torsions that make an extended, all-trans chain of L residues."""
    for resid, resname in SEQUENCE.items():
        n, ca, c, cb = ((resid, name) for name in ("N", "CA", "C", "CB"))
        before = [(resid, "CAY"), (resid, "CY")] if resid == FIRST else [(resid - 1, "CA"), (resid - 1, "C")]
        after = (resid, "NT") if resid == LAST else (resid + 1, "N")
        yield (*before, n, ca), 180
        yield (before[1], n, ca, c), -120
        yield (n, ca, c, after), 140
        for name, degrees in zip(
            ("HA1", "HA2") if resname == "GLY" else ("CB", "HA"), (120, -120), strict=True
        ):
            yield (n, c, ca, (resid, name)), degrees
        if resname == "TRP":
            yield (n, ca, cb, (resid, "CG")), -60
            yield ((resid, "CG"), ca, cb, (resid, "HB1")), 120
            yield ((resid, "CG"), ca, cb, (resid, "HB2")), -120
    yield tuple((LAST, name) for name in ("CA", "C", "NT", "CAT")), 180


def make_context(system, integrator):
    integrator.setRandomNumberSeed(SEED)
    platform = openmm.Platform.getPlatformByName("Reference")  # the quickest for so few atoms
    return openmm.Context(system, integrator, platform)


def starting_positions(system, atoms):
    """The best of many random starts, minimised under the bonded terms and the starting torsions."""
    index = {key: i for i, key in enumerate(atoms)}
    restraints = openmm.PeriodicTorsionForce()
    for keys, degrees in starting_torsions():
        restraints.addTorsion(*(index[key] for key in keys), 1, np.radians(degrees + 180), 1000)
    system.addForce(restraints)
    for i in reversed(range(system.getNumForces())):
        if isinstance(
            system.getForce(i), openmm.NonbondedForce | openmm.CustomNonbondedForce | openmm.CustomBondForce
        ):
            system.removeForce(i)
    context = make_context(system, openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, TIME_STEP))
    random, states = np.random.default_rng(SEED), []
    for _ in range(30):
        context.setPositions(random.normal(scale=0.3, size=(len(atoms), 3)))
        openmm.LocalEnergyMinimizer.minimize(context, maxIterations=2000)
        states.append(context.getState(getEnergy=True, getPositions=True))
    return min(states, key=openmm.State.getPotentialEnergy).getPositions()


def psf_section(label, rows, per_line):
    numbers = [f"{i + 1:8d}" for row in rows for i in row]
    lines = ["".join(numbers[at : at + per_line]) for at in range(0, len(numbers), per_line)]
    return [f"{len(rows):8d} !{label}", *lines, ""]


def write_psf(path, atoms, bonds, system):
    """A PSF with named atom types. Impropers and cross terms are those that the simulation used."""
    keys, both_ways = list(atoms), bonds + [(j, i) for i, j in bonds]
    near = [sorted(j for i, j in both_ways if i == atom) for atom in range(len(atoms))]
    angles = [(i, j, k) for j, around in enumerate(near) for i, k in itertools.combinations(around, 2)]
    dihedrals = [(i, j, k, m) for j, k in bonds for i in near[j] for m in near[k] if i != k and m != j]
    torsions, cmap = force_of(system, openmm.CustomTorsionForce), force_of(system, openmm.CMAPTorsionForce)
    impropers = [torsions.getTorsionParameters(i)[:4] for i in range(torsions.getNumTorsions())]
    cross_terms = [cmap.getTorsionParameters(i)[1:] for i in range(cmap.getNumTorsions())]
    elements = [atom["element"] for atom in atoms.values()]
    donors = [(i, j) for i, j in both_ways if (elements[i], elements[j]) == ("N", "H")]
    acceptors = [(i, j) for i, j in both_ways if elements[i] == "O"]

    lines = ["PSF CMAP XPLOR", "", f"{len(TITLE):8d} !NTITLE", *TITLE, "", f"{len(atoms):8d} !NATOM"]
    for i, ((resid, name), atom) in enumerate(atoms.items(), 1):
        lines.append(
            f"{i:8d} {SEGMENT:4} {resid:<4d} {SEQUENCE[resid]:4} {name:4} {atom['type']:4} "
            f"{float(atom['charge']):10.6f}    {float(atom['mass']):10.4f}    {0:8d}"
        )
    lines.append("")
    lines += psf_section("NBOND: bonds", bonds, 8)
    lines += psf_section("NTHETA: angles", angles, 9)
    lines += psf_section("NPHI: dihedrals", sorted(dihedrals), 8)
    lines += psf_section("NIMPHI: impropers", impropers, 8)
    lines += psf_section("NDON: donors", sorted(donors), 8)
    lines += psf_section("NACC: acceptors", sorted(acceptors), 8)
    lines += [f"{0:8d} !NNB", "", *psf_section("", [[-1]] * len(atoms), 8)[1:]]
    starts = [[resid for resid, _ in keys].index(resid) for resid in SEQUENCE]  # one neutral group each
    groups = [(start - 1, 0, -1) for start in starts]
    lines += [f"{len(groups):8d}{0:8d} !NGRP NST2", *psf_section("", groups, 9)[1:]]
    lines += [f"{0:8d}{0:8d} !NUMLP NUMLPH", ""]
    lines += psf_section("NCRTERM: cross-terms", cross_terms, 8)
    path.write_text("\n".join(lines))


def write_dcd(path, frames, degrees_of_freedom):
    """A CHARMM DCD without a cell. Steps count from the end of the equilibration."""
    counts = (len(frames), INTERVAL, INTERVAL, len(frames) * INTERVAL, 0, 0, 0, degrees_of_freedom, 0)
    records = [
        struct.pack("<4s9if10i", b"CORD", *counts, TIME_STEP / PS_PER_AKMA, *[0] * 9, 24),
        struct.pack("<i", len(TITLE)) + "".join(line.ljust(80) for line in TITLE).encode(),
        struct.pack("<i", len(frames[0])),
        *(axis.astype("<f4").tobytes() for frame in frames for axis in frame.T),
    ]
    path.write_bytes(b"".join(struct.pack(f"<i{len(r)}si", len(r), r, len(r)) for r in records))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write the two files")
    parser.add_argument("--frames", type=int, default=N_FRAMES)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)

    atoms, bonds = read_residues()
    topology, force_field = make_topology(atoms, bonds), app.ForceField(str(FORCE_FIELD))
    system = force_field.createSystem(topology, constraints=app.HBonds, removeCMMotion=False)
    add_solvent(system, topology)
    integrator = openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, TIME_STEP)
    context = make_context(system, integrator)
    context.setPositions(starting_positions(force_field.createSystem(topology), atoms))
    openmm.LocalEnergyMinimizer.minimize(context)
    context.setVelocitiesToTemperature(TEMPERATURE, SEED)
    integrator.step(EQUILIBRATION)

    frames = []
    for _ in range(options.frames):
        integrator.step(INTERVAL)
        positions = context.getState(getPositions=True).getPositions(asNumpy=True)
        frames.append(positions.value_in_unit(unit.angstrom))
    write_psf(options.folder / "peptide.psf", atoms, bonds, system)
    write_dcd(options.folder / "peptide.dcd", frames, 3 * len(atoms) - system.getNumConstraints())


if __name__ == "__main__":
    main()

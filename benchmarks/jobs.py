"""The jobs that `benchmarks.kernels` times. They use only released names, so an older checkout can run them.

Each function loads the topology and returns the job, which goes from the trajectory's file to the result.
"""

from collections.abc import Callable

import MDAnalysis as mda
import numpy as np

import mdacorrel as mc
from mdacorrel.analysis import MSD, RMSD, Dihedral, DipoleACF, Gyration, RotationalACF

from .systems import protein, solvated_protein, water, water_as

Job = tuple[mda.Universe | None, Callable[[], object]]


def amide_p2() -> Job:
    u = mda.Universe(*solvated_protein())
    hydrogens = u.select_atoms("protein and name H")
    nitrogens = hydrogens.residues.atoms.select_atoms("name N")
    return u, lambda: RotationalACF(hydrogens, nitrogens).run().results.correlation


def gyration() -> Job:
    u = mda.Universe(*solvated_protein())
    atoms = u.select_atoms("protein")
    return u, lambda: Gyration(atoms, mass=True).run().results.timeseries


def solvent_msd() -> Job:
    u = mda.Universe(*solvated_protein())
    atoms = u.select_atoms("resname SOL")
    return u, lambda: MSD(atoms, compound="residues").run().results.correlation


def oxygen_msd(suffix: str) -> Job:
    if suffix.startswith(("lammpsdump", "xyz")):
        u = mda.Universe(water_as(suffix), dt=0.008 if suffix == "xyz" else 0.002)
        atoms = u.atoms
    else:
        u = mda.Universe(water() / "md.tpr", water_as(suffix))
        atoms = u.select_atoms("name OW")
    return u, lambda: MSD(atoms).run().results.correlation


def water_p2() -> Job:
    u = mda.Universe(water() / "md.tpr", water() / "md.xtc")
    return u, lambda: RotationalACF(u.atoms[1::3], u.atoms[::3]).run().results.correlation


def water_dipoles() -> Job:
    u = mda.Universe(water() / "md.tpr", water() / "md.xtc")
    return u, lambda: DipoleACF(u).run().results.correlation


def dihedrals() -> Job:
    u = mda.Universe(*protein())
    groups = (*u.residues.phi_selections(), *u.residues.psi_selections())
    atoms = u.atoms[np.concatenate([group.indices for group in groups if group is not None])]
    return u, lambda: Dihedral(atoms).run().results.timeseries


def rmsd() -> Job:
    u = mda.Universe(*protein())
    return u, lambda: RMSD(u.atoms).run().results.timeseries


def angular_art2() -> Job:
    from .clustering import diffusing

    angles = mc.TimeSeries(diffusing(10**5))
    return None, lambda: mc.art2(angles, 245.0, angular=True).labels

"""The radius of gyration and the fitted RMSD of AdK's C-alphas, from the file, against MDAnalysis and MDTraj.

python -m benchmarks.structure
"""

import warnings
from collections.abc import Callable
from typing import Any

import MDAnalysis as mda
import mdtraj
import numpy as np
from MDAnalysis.analysis import rms

from mdacorrel.analysis import RMSD, Gyration

from .harness import best_time, report
from .systems import protein

TARGET = 4


def compare(job: str, ours: Callable[[], Any], loop: Callable[[], Any], compiled: Callable[[], Any]) -> None:
    """Time all three, and show that they compute the same thing."""
    values, seconds = ours(), best_time(ours)
    for name, peer, target in (("MDAnalysis", loop, TARGET), ("MDTraj", compiled, None)):
        report(job, seconds, name, best_time(peer), target)
        print(f"    largest difference: {np.abs(values - peer()).max():.1e} Å")


def main() -> None:
    warnings.filterwarnings("ignore", "DCDReader currently")
    psf, dcd = protein()
    u, topology = mda.Universe(psf, dcd), mdtraj.load_psf(psf)
    ca = u.select_atoms("name CA")
    print(f"{len(ca)} of {len(u.atoms)} atoms, {len(u.trajectory)} frames; the topology is loaded already.")

    def loaded() -> Any:
        return mdtraj.load(dcd, top=topology, atom_indices=ca.indices)

    def mdtraj_rmsd() -> Any:
        frames = loaded()
        return 10 * mdtraj.rmsd(frames, frames)

    compare(
        "Radius of gyration",
        lambda: Gyration(ca, mass=True).run().results.timeseries,
        lambda: np.array([ca.radius_of_gyration() for _ in u.trajectory]),
        lambda: 10 * mdtraj.compute_rg(loaded()),
    )
    compare(
        "Fitted RMSD",
        lambda: RMSD(ca).run().results.timeseries,
        lambda: rms.RMSD(ca).run().results.rmsd[:, 2],
        mdtraj_rmsd,
    )


if __name__ == "__main__":
    main()

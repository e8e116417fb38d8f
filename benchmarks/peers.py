"""File to result, beside the tools that people use now: ``python -m benchmarks.peers``."""

import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import MDAnalysis as mda
import mdtraj
import numpy as np
from MDAnalysis.analysis.dihedrals import Dihedral as TheirDihedral
from MDAnalysis.analysis.msd import EinsteinMSD
from MDAnalysis.lib.formats.libmdaxdr import XTCFile
from transport_analysis.velocityautocorr import VelocityAutocorr

import mdacorrel as mc
from mdacorrel.analysis import MSD, Dihedral, VelocityACF

from .harness import ONE_THREAD, best_time, process, report
from .systems import protein, require_gromacs, water

COMMAND = (sys.executable, "-m", "mdacorrel")


def difference(what: str, ours: object, theirs: object) -> None:
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    print(f"  largest difference in {what}: {np.abs(ours - theirs[: len(ours)]).max():.1e}", flush=True)


def in_python(folder: Path) -> None:
    """Each side opens the files itself, and gives all lags."""
    results: dict[str, object] = {}

    def oxygens(name: str) -> mda.AtomGroup:
        return mda.Universe(folder / "md.tpr", folder / name).select_atoms("name OW")

    def timed(name: str, job: object) -> float:
        return best_time(lambda: results.update({name: job()}))

    ours = timed("ours", lambda: VelocityACF(oxygens("md.trr"), n_lags=4001, normalize=False).run())
    peer = timed("peer", lambda: VelocityAutocorr(oxygens("md.trr"), fft=True).run().results.timeseries)
    report("VACF of 999 oxygens, TRR", ours, "transport-analysis", peer, 10)
    difference("Å²/ps²", mc.as_series(results["ours"]), results["peer"])

    ours = best_time(lambda: MSD(oxygens("md.xtc"), n_lags=4001).run())
    peer = best_time(lambda: EinsteinMSD(oxygens("md.xtc"), fft=True).run())
    report("MSD of 999 oxygens, XTC", ours, "EinsteinMSD, which does not unwrap", peer, 4)

    def decode() -> None:
        with XTCFile(str(folder / "md.xtc")) as file:
            positions = np.empty((file.n_atoms, 3), dtype=np.float32)
            for _ in range(4001):
                file.read_direct_x(positions)

    print(f"  decoding the XTC alone: {best_time(decode):.3f} s")

    psf, dcd = protein()
    residues = mda.Universe(psf, dcd).residues
    angles = [
        group for group in (*residues.phi_selections(), *residues.psi_selections()) if group is not None
    ]
    indices = np.array([group.indices for group in angles])
    topology, u = mdtraj.load_topology(psf), mda.Universe(psf)  # parsed once for both sides
    ours = timed("ours", lambda: Dihedral(u.load_new(dcd).atoms[indices.ravel()]).run().results.timeseries)
    peer = timed("peer", lambda: mdtraj.compute_dihedrals(mdtraj.load(dcd, top=topology), indices))
    report(f"{len(indices)} backbone dihedrals, DCD", ours, "MDTraj", peer, 2)
    difference("the cosines", np.cos(np.radians(results["ours"])), np.cos(results["peer"]))
    ours = best_time(lambda: Dihedral(u.load_new(dcd).atoms[indices[9]]).run())
    peer = best_time(lambda: TheirDihedral([u.load_new(dcd).atoms[indices[9]]]).run())
    report("One dihedral, DCD", ours, "MDAnalysis' Dihedral", peer, 10)


def as_processes(folder: Path, work: Path) -> None:
    """Whole processes, start-up included. gmx is held to one thread, where it is quickest."""
    pairs = " ".join(f"{3 * molecule + 1} {3 * molecule + 2}" for molecule in range(999))
    (work / "oh.ndx").write_text(f"[ OH ]\n{pairs}\n")
    files = ("-s", folder / "md.tpr", "-f", folder / "md.xtc", "-acflen", 2000)

    def compare(job: str, ours: Sequence[object], gmx: Sequence[object], target: float) -> None:
        command = (*COMMAND, *ours, *files, "-o", "ours.xvg", "--overwrite")
        peer = best_time(lambda: process(["gmx", *gmx, *files], stdin="0\n", cwd=work, **ONE_THREAD))
        report(job, best_time(lambda: process(command, cwd=work)), f"gmx {gmx[0]}", peer, target)
        alone = best_time(lambda: process(command, cwd=work, **ONE_THREAD))
        report("  held to one thread too", alone, f"gmx {gmx[0]}", peer)
        difference("the function", *(mc.read_series(work / name) for name in ("ours.xvg", "gmx.xvg")))

    rotacf = ("rotacf", "-n", "oh.ndx", "-d", "-P", 2)
    compare("P2 of 999 O-H vectors, XTC", rotacf, (*rotacf, "-o", "gmx.xvg"), 3.5)
    compare(
        "Dipole function of 999 waters, XTC", ["dipoles"], ("dipoles", "-corr", "mol", "-c", "gmx.xvg"), 2.5
    )
    start = best_time(lambda: process([sys.executable, "-c", "import MDAnalysis"]))
    print(f"  importing MDAnalysis alone: {start:.3f} s")
    print(f"mdacorrel --help: {best_time(lambda: process([*COMMAND, '--help'])):.3f} s (target 0.3 s)")


def main() -> None:
    require_gromacs()
    warnings.simplefilter("ignore")
    in_python(folder := water().resolve())
    with tempfile.TemporaryDirectory() as work:
        as_processes(folder, Path(work))


if __name__ == "__main__":
    main()

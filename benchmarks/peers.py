"""File to result, beside the tools that people use now: ``python -m benchmarks.peers``."""

import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import MDAnalysis as mda
import mdtraj
import numpy as np
from MDAnalysis.analysis.dihedrals import Dihedral as TheirDihedral
from MDAnalysis.analysis.msd import EinsteinMSD
from MDAnalysis.transformations import NoJump
from transport_analysis.velocityautocorr import VelocityAutocorr

import mdacorrel as mc
from mdacorrel.analysis import MSD, Dihedral, VelocityACF

from .harness import ONE_THREAD, best_time, process, race, report
from .systems import protein, require_gromacs, water

COMMAND = (sys.executable, "-m", "mdacorrel")


def difference(what: str, ours: object, theirs: object) -> None:
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    print(f"  largest difference in {what}: {np.abs(ours - theirs[: len(ours)]).max():.1e}", flush=True)


def compare(
    job: str, ours: Callable[[], object], name: str, peer: Callable[[], object], target: float
) -> None:
    seconds = race(ours, peer)
    report(job, seconds[0], name, seconds[1], target)


def in_python(folder: Path) -> None:
    """Each side opens the trajectory itself, and gives all lags."""

    def oxygens(name: str, **options: float) -> mda.AtomGroup:
        return mda.Universe(folder / "md.tpr", folder / name, **options).select_atoms("name OW")

    def our_vacf() -> object:
        return VelocityACF(oxygens("md.trr"), n_lags=4001, normalize=False).run().results.correlation

    def their_vacf() -> object:
        return VelocityAutocorr(oxygens("md.trr"), fft=True).run().results.timeseries

    compare("VACF of 999 oxygens, TRR", our_vacf, "transport-analysis", their_vacf, 10)
    difference("Å²/ps²", our_vacf(), their_vacf())

    def their_msd(name: str, *transformations: object) -> object:
        # Without dt it takes float32 times for uneven, and runs out of memory on all pairs of frames.
        atoms = oxygens(name, dt=0.008)
        atoms.universe.trajectory.add_transformations(*transformations)
        return EinsteinMSD(atoms, fft=True).run().results.timeseries

    for name in ("md.xtc", "md.trr"):
        ours, unwrapped, bare = race(
            lambda name=name: MSD(oxygens(name), n_lags=4001).run(),
            lambda name=name: their_msd(name, NoJump()),
            lambda name=name: their_msd(name),
            repeats=3,
        )
        report(f"MSD of 999 oxygens, {name[3:].upper()}", ours, "EinsteinMSD with NoJump", unwrapped, 4)
        report("  and against the wrong answer", ours, "EinsteinMSD without unwrapping", bare, 4)
    difference("Å²", mc.as_series(MSD(oxygens("md.trr")).run()), their_msd("md.trr", NoJump()))

    psf, dcd = protein()
    residues = mda.Universe(psf, dcd).residues
    angles = [
        group for group in (*residues.phi_selections(), *residues.psi_selections()) if group is not None
    ]
    indices = np.array([group.indices for group in angles])
    topology, u = mdtraj.load_topology(psf), mda.Universe(psf)  # parsed once for both sides

    def ours() -> object:
        return Dihedral(u.load_new(dcd).atoms[indices.ravel()]).run().results.timeseries

    def theirs() -> object:
        return mdtraj.compute_dihedrals(mdtraj.load(dcd, top=topology), indices)

    compare(f"{len(indices)} backbone dihedrals, DCD", ours, "MDTraj", theirs, 2)
    difference("the cosines", np.cos(np.radians(ours())), np.cos(theirs()))
    compare(
        "One dihedral, DCD",
        lambda: Dihedral(u.load_new(dcd).atoms[indices[9]]).run(),
        "MDAnalysis' Dihedral",
        lambda: TheirDihedral([u.load_new(dcd).atoms[indices[9]]]).run(),
        10,
    )


def as_processes(folder: Path, work: Path) -> None:
    """Whole processes, start-up included. gmx is held to one thread, where it is quickest."""
    pairs = "\n".join(f"{3 * molecule + 1} {3 * molecule + 2}" for molecule in range(999))
    (work / "oh.ndx").write_text(f"[ OH ]\n{pairs}\n")
    files = ("-s", folder / "md.tpr", "-f", folder / "md.xtc", "-acflen", 2000)

    def against_gmx(job: str, ours: Sequence[object], gmx: Sequence[object], target: float) -> None:
        command = (*COMMAND, *ours, *files, "-o", "ours.xvg", "--overwrite")
        both, alone, peer = race(
            lambda: process(command, cwd=work),
            lambda: process(command, cwd=work, **ONE_THREAD),
            lambda: process(["gmx", *gmx, *files], stdin="0\n", cwd=work, **ONE_THREAD),
        )
        report(job, both, f"gmx {gmx[0]}", peer, target)
        report("  held to one thread too", alone, f"gmx {gmx[0]}", peer)
        difference("the function", *(mc.read_series(work / name) for name in ("ours.xvg", "gmx.xvg")))

    rotacf = ("rotacf", "-n", "oh.ndx", "-d", "-P", 2)
    against_gmx("P2 of 999 O-H vectors, XTC", rotacf, (*rotacf, "-o", "gmx.xvg"), 3.5)
    against_gmx(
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

"""Beside cpptraj and warp-md, in one process and as whole processes: ``python -m benchmarks.compiled_peers``.

In one process the topology is loaded already, and cpptraj's time is the one that it reports for its run.
"""

import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from MDAnalysisTests import datafiles

from mdacorrel.analysis import MSD, RMSD, Gyration

from .harness import best_time, process, race
from .systems import protein, require_gromacs, solvated_protein, water

_WARP_SETUP = (
    "import warp_md as w; system = w.System.from_file({pdb!r}); atoms = system.select({selection!r})"
)
_WARP_RUN = "result = w.{plan}.run(w.Trajectory.open_{kind}({trajectory!r}, system), system, device='cpu')"


@dataclass(frozen=True)
class Job:
    """One job as each program is asked for it. `action` is cpptraj's, and `plan` is warp-md's."""

    name: str
    files: tuple[str, str]
    selection: str
    analysis: Callable[[mda.AtomGroup], object]
    command: str
    action: str | None
    plan: str


def all_jobs() -> list[Job]:
    gyration = ("protein", Gyration, "series gyration", "radgyr @1-{count} nomax", "RgPlan(atoms, False)")
    rmsd = ("all", RMSD, "series rmsd", "rms first", "RmsdPlan(atoms, 'frame0', True)")
    msd = ("name OW", MSD, "msd", None, "MsdPlan(atoms, lag_mode='fft', max_lag=2000)")
    return [
        Job("Gyration of the protein in water, XTC", solvated_protein(), *gyration),
        Job("The same, 10 frames", (datafiles.TPR, datafiles.XTC), *gyration),
        Job("All-atom RMSD, DCD", protein(), *rmsd),
        Job("The same, 98 frames", (datafiles.PSF, datafiles.DCD), *rmsd),
        Job("MSD of 999 oxygens, XTC", (str(water() / "md.tpr"), str(water() / "md.xtc")), *msd),
    ]


def compare(job: Job, work: Path) -> None:
    u, pdb, trajectory = (
        mda.Universe(*job.files),
        str(work / "topology.pdb"),
        str(Path(job.files[1]).resolve()),
    )
    u.atoms.write(pdb, bonds=None)  # neither peer reads a TPR file
    atoms = u.select_atoms(job.selection)
    setup = _WARP_SETUP.format(pdb=pdb, selection=job.selection)
    run = _WARP_RUN.format(plan=job.plan, kind=trajectory[-3:], trajectory=trajectory)
    exec(setup, names := {})
    assert len(names["atoms"].indices) == len(atoms)
    ours = [sys.executable, "-m", "mdacorrel", *job.command.split(), "-s", Path(job.files[0]).resolve()]
    ours += ["-f", trajectory, "-g", job.selection, "-o", "ours.xvg", "--overwrite"]
    within = race(lambda: job.analysis(atoms).run(), lambda: exec(run, names), repeats=3)
    whole = race(
        lambda: process(ours, cwd=work), lambda: process([sys.executable, "-c", f"{setup}; {run}"]), repeats=3
    )
    if job.action is not None:
        script = f"parm {pdb}\ntrajin {trajectory}\n{job.action.format(count=len(atoms))} out peer.dat\nrun\n"
        logs = []
        whole.append(best_time(lambda: logs.append(process(["cpptraj"], stdin=script, cwd=work))))
        within.append(min(float(re.search(r"Run Total\s+([\d.]+)", log)[1]) for log in logs))
    for way, seconds in (("one process", within), ("whole process", whole)):
        cells = [f"{peer:.3f} s ({peer / seconds[0]:.2g})" for peer in seconds[1:]] + [""] * (
            3 - len(seconds)
        )
        print(f"| {job.name}; {way} | {seconds[0]:.3f} s | {' | '.join(cells)} |", flush=True)
    if job.analysis is RMSD:  # the others differ, as the peers leave a molecule cut by the box
        values = job.analysis(atoms).run().results.timeseries
        for theirs in (names["result"], np.loadtxt(work / "peer.dat")[:, 1]):
            np.testing.assert_allclose(values, theirs, atol=2e-3)


def main() -> None:
    require_gromacs()
    if shutil.which("cpptraj") is None:
        raise SystemExit("This benchmark needs cpptraj on the PATH: conda install -c conda-forge ambertools")
    warnings.simplefilter("ignore")
    print("| Job | Ours | warp-md (÷ ours) | cpptraj (÷ ours) |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as work:
        for job in all_jobs():
            compare(job, Path(work))
    start = best_time(lambda: process([sys.executable, "-c", "import MDAnalysis"]))
    print(f"\nImporting MDAnalysis alone: {start:.2f} s")


if __name__ == "__main__":
    main()

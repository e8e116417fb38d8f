"""File to result in one process, against MDAnalysis merely reading the file and against an older version.

python -m benchmarks.kernels [--older CHECKOUT]
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import MDAnalysis as mda

from . import jobs
from .harness import DATA, best_time, process, race, verdict
from .systems import require_gromacs

# The job, its function in `jobs` with any argument, and the ratios to reach at least and to aim for.
AGAINST_READING = [
    ("N-H P2 of the protein in water, XTC", "amide_p2", 12, 30),
    ("Its gyration", "gyration", 10, 25),
    ("MSD of its 11,084 waters by residue", "solvent_msd", 1.5, 3),
    ("MSD of 999 oxygens, LAMMPS dump", "oxygen_msd lammpsdump", 20, 40),
    ("The same, gzipped", "oxygen_msd lammpsdump.gz", None, None),
    ("The same, XYZ", "oxygen_msd xyz", None, None),
    ("The same, H5MD", "oxygen_msd h5md", 20, 40),
    ("The same, NetCDF", "oxygen_msd nc", 1.5, 3),
]
AGAINST_OLDER = [
    ("P2 of 999 O-H vectors, XTC", "water_p2", 1.5, 3),
    ("Dipole function of 999 waters, XTC", "water_dipoles", 2, 3),
    ("426 backbone dihedrals, DCD", "dihedrals", 2.5, 5),
    ("All-atom RMSD, DCD", "rmsd", 2, 5),
    ("Angular ART-2' of 10⁵ × 20 diffusing angles", "angular_art2", 3, 5),
]


def load(name: str) -> tuple[mda.Universe | None, Callable[[], object]]:
    warnings.simplefilter("ignore")
    function, *arguments = name.split()
    return getattr(jobs, function)(*arguments)


def time_alone(name: str) -> None:
    job = load(name)[1]
    job()  # what is imported on first use is no part of the job
    print(best_time(job, 4))


def in_own_process(name: str, checkout: Path) -> float:
    """The time of a job with the package of this checkout, and the benchmarks of ours."""
    with_ours = f"import mdacorrel, sys; sys.path[:2] = [{str(Path(__file__).parents[1])!r}]; "
    code = f"{with_ours}from benchmarks.kernels import time_alone; time_alone({name!r})"
    env = {"MDACORREL_BENCHMARK_DATA": str(DATA.resolve()), "PYTHONDONTWRITEBYTECODE": "1"}
    return float(process([sys.executable, "-c", code], cwd=checkout, PYTHONPATH=str(checkout), **env))


def against_reading(name: str) -> list[float]:
    u, job = load(name)

    def read() -> None:
        for _ in u.trajectory:
            pass

    def anew() -> None:
        if "lammpsdump" in name or "xyz" in name:  # so that each run has to scan the text for its frames
            os.utime(u.trajectory.filename)
        job()

    return race(anew, read)


def row(job: str, ours: float, peer: float, least: float | None, aim: float | None) -> None:
    goals = ["" if goal is None else f"{goal:g}, {verdict(peer / ours >= goal)}" for goal in (least, aim)]
    print(f"| {job} | {ours:.3f} s | {peer:.2f} s | {peer / ours:.1f} | {' | '.join(goals)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--older", type=Path, metavar="CHECKOUT", help="of commit 2c7b27b, for the second table"
    )
    older = parser.parse_args().older
    require_gromacs()
    print(process([sys.executable, "-m", "mdacorrel", "--version"]))
    heading = "| Job | Ours | {} | Times faster | At least | Aim |\n|---|---|---|---|---|---|"
    print(heading.format("MDAnalysis, only reading"))
    for job, name, *goals in AGAINST_READING:
        row(job, *against_reading(name), *goals)
    if older is not None:
        print("\n" + heading.format("NumPy version"))
        for job, name, *goals in AGAINST_OLDER:
            row(
                job,
                *(in_own_process(name, at.resolve()) for at in (Path(__file__).parents[1], older)),
                *goals,
            )


if __name__ == "__main__":
    main()

"""SPC/E water: both routes to diffusion, D from few molecules, and viscosity beside gmx energy."""

import tempfile
import warnings
from pathlib import Path

import MDAnalysis as mda
import numpy as np

import mdacorrel as mc
from mdacorrel import shear_viscosity
from mdacorrel.analysis import MSD, Position, VelocityACF
from tests.relaxation.hard import figures, rows_of

from .harness import DATA, ONE_THREAD, process, verdict

WATER = DATA / "water"


def diffusion(universe):
    green_kubo = mc.green_kubo_diffusion(VelocityACF(universe.atoms, compound="residues").run())
    einstein = mc.einstein_diffusion(MSD(universe.atoms, compound="residues").run())
    print(green_kubo, einstein, sep="\n")
    # Both come from one run, so their errors are not independent. The smaller one is the stricter yardstick.
    apart = abs(green_kubo - einstein) / min(green_kubo.stderr, einstein.stderr)
    print(f"The routes are {apart:.2f} standard errors apart (target 2 or fewer: {verdict(apart <= 2)})")


def few_molecules(universe):
    """Groups of molecules as separate experiments, with the D of all of them for the truth."""
    paths = Position(universe.select_atoms("name OW"), unwrap=True).run().results.series
    truth = mc.einstein_diffusion(paths)
    for size in (1, 4, 16):
        starts = range(0, paths.n_members - size + 1, size)[:250]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mc.CorrelWarning)
            found = [mc.einstein_diffusion(paths[:, start : start + size]) for start in starts]
        cells = (f"{name} {value:.0%}" for name, value in figures(rows_of(found, truth)).items())
        print(f"{len(found)} groups of {size}:", ", ".join(cells))


def viscosity(volume):
    eta = shear_viscosity(WATER / "md.edr", volume=volume)
    with tempfile.TemporaryDirectory() as folder:
        command = ["gmx", "energy", "-f", (WATER / "md.edr").resolve(), "-vis"]
        process(command, stdin=f"{volume / 1000}\n", cwd=Path(folder), **ONE_THREAD)
        expected = np.loadtxt(Path(folder, "visco.xvg"), comments=("#", "@"))[:, 1]
    worst = np.abs(np.asarray(eta.running)[1:] - expected).max()
    print(eta)
    print(
        f"Running viscosity, {len(expected)} lags: at most {worst:.1e} mPa s from gmx energy "
        f"(target 1e-5: {verdict(worst <= 1e-5)})"
    )


def main():
    universe = mda.Universe(WATER / "md.tpr", WATER / "md.trr")
    diffusion(universe)
    few_molecules(universe)
    viscosity(universe.trajectory.ts.volume)


if __name__ == "__main__":
    main()

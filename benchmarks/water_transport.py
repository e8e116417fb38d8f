"""Transport in SPC/E water: the two routes to diffusion, and the running viscosity beside gmx energy's."""

import tempfile
from pathlib import Path

import MDAnalysis as mda
import numpy as np

import mdacorrel as mc
from mdacorrel import shear_viscosity
from mdacorrel.analysis import MSD, VelocityACF

from .harness import DATA, ONE_THREAD, process, verdict

WATER = DATA / "water"


def diffusion(universe):
    green_kubo = mc.green_kubo_diffusion(VelocityACF(universe.atoms, compound="residues").run())
    einstein = mc.einstein_diffusion(MSD(universe.atoms, compound="residues").run())
    print(green_kubo, einstein, sep="\n")
    # Both come from one run, so their errors are not independent. The smaller one is the stricter yardstick.
    apart = abs(green_kubo - einstein) / min(green_kubo.stderr, einstein.stderr)
    print(f"The routes are {apart:.2f} standard errors apart (target 2 or fewer: {verdict(apart <= 2)})")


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
    viscosity(universe.trajectory.ts.volume)


if __name__ == "__main__":
    main()

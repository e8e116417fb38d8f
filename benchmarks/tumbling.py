"""Tumbling, NMR, heat conduction and D∞: how often their 95% intervals hold, and speed beside cpptraj."""

import argparse
import shutil
import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import constants
from scipy.signal import lfilter
from scipy.special import eval_legendre

import mdacorrel as mc
from mdacorrel.analysis import IRED, NMRRelaxation, RotationalDiffusion, find_bonds
from tests.analysis.rotor import order_of, protein
from tests.systems import write
from tests.test_nmr import textbook

from .harness import DATA, process, race, report, verdict


def tensor(seed):
    """Runs of 8000 frames, which are 100 τc."""
    for shape, principal in (("sphere", [2.0, 2, 2]), ("Dz/Dx = 3", [1.1, 1.6, 3.3])):
        d = np.array(principal) / 960
        u = protein(d, 8000, count=5, seed=seed)[0]
        found = RotationalDiffusion(u.select_atoms("name CA"), n_lags=400).run().results.tensor
        truths = {"tau_c": 0.5 / d.sum(), "dx": d[0], "dz": d[2], "anisotropy": 2 * d[2] / (d[0] + d[1])}
        for name, truth in truths.items():
            yield f"{name}, {shape}", getattr(found, name), truth


def ired(seed):
    """The truth is the S² of the exact matrix, as iRED is biased by design for few vectors."""
    u, _, sites = protein([0.002] * 3, 2000, count=30, seed=seed, tau=5.0)
    matrix = eval_legendre(2, np.einsum("aik,bjk->abij", sites, sites)).mean((0, 1))
    np.fill_diagonal(matrix, 1)
    values, modes = np.linalg.eigh(matrix)
    found = IRED(find_bonds(u, "N", "H")).run().results.s2
    for each, truth in zip(found, modes[:, -5:] ** 2 @ values[-5:], strict=True):
        yield "iRED S²", each, truth


def rates(seed):
    """τc is 4 ns and comes from the run of 320 ns. The amide jumps between two directions in 200 ps."""
    u, _, sites = protein([1 / 600] * 3, 8000, count=5, seed=seed, dt=40.0, tau=5.0)
    found = NMRRelaxation(u.residues[2].atoms, 14.1, n_lags=400).run().results.rates[0]
    terms = ((s2 := order_of(sites)[2], 4e-9), (1 - s2, 1 / (1 / 4e-9 + 1 / 2e-10)))
    truths = textbook(lambda w: 0.4 * sum(a * t / (1 + (w * t) ** 2) for a, t in terms), 14.1)
    for each, truth in zip((found.s2, found.r1, found.r2, found.noe), (s2, *truths), strict=True):
        yield each.name, each, truth


def dipolar(seed):
    flips = np.random.default_rng(seed).random(8000) < 0.1
    vectors = (2 + np.cumsum(flips) % 2)[:, None] * [0, 0.6, 0.8]
    found = mc.order_parameter(mc.correlate(vectors, dipolar=True, n_lags=400, dt=1))
    yield "plateau of the dipolar function", found, (2**-3 + 3**-3) ** 2 / (2 * (2**-6 + 3**-6))


def transport(seed):
    """Exponential fluxes of 8192 frames with a correlation time of 10, and 64 random walks."""
    rng, memory, state = np.random.default_rng(seed), np.exp(-0.1), {"volume": 27000, "temperature": 300}
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=(2, 8292, 3)), axis=1)[:, 100:]
    scale = 27000e-30 * 0.2e-12 / (constants.k * 300)
    kappa = mc.thermal_conductivity(5e9 * noise[0], flux_unit="W/m^2", dt=0.02, **state)
    yield "thermal conductivity", kappa, scale * 25e18 / 300
    walks = mc.correlate(
        np.cumsum(rng.normal(0, np.sqrt(0.5), (512, 64, 3)), axis=0), kind="difference", dt=1
    )
    truth = 0.25 + 1e8 * 2.837297 * constants.k * 300 / (6 * np.pi * scale * 230e5**2 * 30e-10)
    for name, cutoff, fit_range in (("D∞", None, None), ("D∞ from fixed ranges", 1.2, (1, 10))):
        eta = mc.shear_viscosity(230 * noise[1], dt=0.02, cutoff=cutoff, **state)
        d = mc.einstein_diffusion(walks, fit_range=fit_range)
        yield name, mc.yeh_hummer(d, viscosity=eta, temperature=300, box=30), truth


MODELS = {model.__name__: model for model in (tensor, ired, rates, dipolar, transport)}


def coverage(runs, models):
    print("| Quantity | Covered, % | Bias, % | Warned, % | Target: 90 to 99% |\n|---|---|---|---|---|")
    for model in map(MODELS.get, models):
        rows = defaultdict(list)
        for name, found, truth in (each for seed in range(runs) for each in model(seed)):
            low, high = found.interval
            rows[name].append((low <= truth <= high, found / truth - 1, bool(found.warnings)))
        for name, (covered, bias, warned) in ((name, 100 * np.mean(x, axis=0)) for name, x in rows.items()):
            met = verdict(90 <= covered <= 99)
            print(f"| {name} | {covered:.1f} | {bias:+.1f} | {warned:.0f} | {met} |", flush=True)


def speed():
    """Whole processes, on 100 amides over 50000 frames of DCD."""
    (folder := DATA / "rotor").mkdir(parents=True, exist_ok=True)
    if not (folder / "p.pdb").exists():
        u = protein([1e-3, 1.2e-3, 1.4e-3], 50000, count=100)[0]
        write(u, folder / "p.dcd")
        u.atoms.write(folder / "p.pdb", bonds="all")
    vectors = "".join(f"vector v{i} @{3 * i + 1} ired @{3 * i + 2}\n" for i in range(100))
    jobs = {
        "ired": vectors + "matrix ired name M order 2\ndiagmatrix M name V vecs 100\n"
        "ired order 2 modes V orderparamfile s2.dat tstep 1 tcorr 5\n",
        "tumbling": "reference p.dcd 1\nrms R0 reference @CA savematrices\n"
        "rotdif rmatrix R0[RM] rseed 1 nvecs 1000 dt 1 tf 140 ncorr 141 outfile rotdif.out\n",
    }
    for name, script in jobs.items():
        (folder / "in").write_text("parm p.pdb\ntrajin p.dcd\n" + script)
        ours = [sys.executable, "-m", "mdacorrel", name, "-s", "p.pdb", "-f", "p.dcd", "--overwrite"]
        both = (
            lambda command=command: process(command, cwd=folder)
            for command in (ours, ["cpptraj", "-i", "in"])
        )
        mine, theirs = race(*both, repeats=2)
        report(name, mine, "cpptraj", theirs)
    ours = pd.read_csv(folder / "ired.csv", comment="#").value
    print(f"iRED's S² is within {np.abs(ours - np.loadtxt(folder / 's2.dat')[:, 1]).max():.0e} of cpptraj's.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="0 leaves the intervals out")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--no-speed", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.runs:
        coverage(options.runs, options.models)
    if shutil.which("cpptraj") and not options.no_speed:
        speed()


if __name__ == "__main__":
    main()

"""Full Correlation Analysis on real data, and beside scikit-learn's FastICA on known modes."""

from functools import partial

import MDAnalysis as mda
import numpy as np
from MDAnalysisTests.datafiles import DCD, PSF
from scipy.stats import differential_entropy

from mdacorrel import data as demo
from mdacorrel import full_correlation_analysis
from mdacorrel.analysis import FCA
from tests.fca.cases import amari, equal_variances, fastica, gaussian_control, hidden_wells, mix, well

from .harness import best_time, report


def scores(name, data, mixing):
    found = full_correlation_analysis(data, mixing.shape[1])
    print(
        f"{name}, Amari index: FCA {amari(found.modes, mixing):.4f}; "
        f"FastICA {amari(fastica(data, mixing.shape[1]), mixing):.4f}; "
        f"PCA {amari(found.pca.modes, mixing):.4f} "
        f"({len(found.information_change) - 1} sweeps)"
    )


def without_states(projections, seed):
    """Nearly Gaussian data with the same correlations in time: every frequency gets a random phase."""
    spectrum = np.fft.rfft(projections, axis=0)
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random((len(spectrum), 1)))
    return np.fft.irfft(spectrum * phases, len(projections), axis=0)


def information(name, atoms):
    found = FCA(atoms).run().results.modes
    ours, start = np.asarray(found.projections), np.asarray(found.pca.projections)
    chance = [full_correlation_analysis(without_states(start, i)).information_change[-1] for i in range(10)]
    print(
        f"{name}, {len(ours)} frames, information less PCA's: {found.information_change[-1]:.2f} nats; "
        f"by SciPy's estimator {differential_entropy(ours).sum() - differential_entropy(start).sum():.2f}; "
        f"with random phases {min(chance):.2f} to {max(chance):.2f}"
    )


def main():
    information("AdK C-alphas", mda.Universe(PSF, DCD).select_atoms("name CA"))
    information("peptide heavy atoms", mda.Universe(demo.PSF, demo.DCD).select_atoms("not name H*"))
    for case in (equal_variances, hidden_wells, gaussian_control):
        scores(case.__name__.replace("_", " "), *case())

    random, n = np.random.default_rng(0), 10**5
    sources = [well(random, a, n) for a in np.linspace(0.8, 0.95, 10)]
    sources += [random.laplace(size=n) for _ in range(5)] + [random.uniform(-2, 2, n) for _ in range(5)]
    data, mixing = mix(random, sources)
    job = f"20 modes x {n} frames"
    scores(job, data, mixing)
    ours, peer = (best_time(partial(method, data, 20), 2) for method in (full_correlation_analysis, fastica))
    report(job, ours, "FastICA", peer)
    found = full_correlation_analysis(data, 20)
    print(f"{job}, pairwise information: {best_time(lambda: found.mutual_information, 1):.3f} s")


if __name__ == "__main__":
    main()

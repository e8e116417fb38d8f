"""Full Correlation Analysis beside scikit-learn's FastICA: recovery of known modes, and time."""

from functools import partial

import numpy as np

from mdacorrel import full_correlation_analysis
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


def main():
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

"""How often the 95% intervals hold the truth, beside STACIE's on the same seeded runs.

STACIE fits ExpPolyModel([0, 2]) to the spectrum of the same velocities, steps or stresses, and its interval
is taken as 1.96 standard errors to either side. Errors are root mean squares, relative to the truth.
"""

import argparse
import warnings

import numpy as np

from tests.relaxation.processes import CASES, DT, FITS, SLOW_TAILS, coverage, estimates, runs

from .harness import verdict

SIZES = [(8192, 1), (1024, 64)]
SHORT = (1024, 1)


def stacie_estimate(case, data):
    import stacie

    sequences = data.reshape(len(data), -1).T
    spectrum = stacie.compute_spectrum(
        sequences,
        prefactors=case.factor or 1 / sequences.var(),
        timestep=DT,
        include_zero_freq=case.factor is not None or data.shape[1] > 1,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = stacie.estimate_acint(spectrum, stacie.ExpPolyModel([0, 2]), rng=np.random.default_rng(0))
    return result.acint, result.acint_std


def figures(values, intervals, truth):
    relative = np.array(values) / truth - 1
    error = np.sqrt(np.mean(relative**2))
    return f"covers {coverage(intervals, truth):.1%}, bias {relative.mean():+.1%}, error {error:.1%}"


def measure(case, size, count, *, target, peer):
    found = estimates(case, count, *size)
    intervals = [each.interval for each in found]
    line = f"{case.name}, {size[0]} frames x {size[1]}: {figures(found, intervals, case.truth)}"
    line += f", {np.mean([bool(each.warnings) for each in found]):.1%} warned"
    if target:
        line += f" (target 90 to 99%: {verdict(0.90 <= coverage(intervals, case.truth) <= 0.99)})"
    if peer:
        line += f"\n  first {peer} runs: {figures(found[:peer], intervals[:peer], case.truth)}"
        values, errors = np.transpose([stacie_estimate(case, data) for data in runs(case, peer, *size)])
        intervals = zip(values - 1.96 * errors, values + 1.96 * errors, strict=True)
        line += f"; STACIE {figures(values, intervals, case.truth)}"
    print(line, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument(
        "--stacie-runs", type=int, default=200, help="about a second each; 0 leaves STACIE out"
    )
    options = parser.parse_args()
    peer = min(options.stacie_runs, options.runs)
    for case in CASES:
        for size in SIZES:
            measure(case, size, options.runs, target=True, peer=peer)
    print("Harder cases, and the fits:")
    for case in SLOW_TAILS:
        for size in (*SIZES, SHORT):
            measure(case, size, options.runs, target=False, peer=peer * (case is SLOW_TAILS[0]))
    for case in FITS:
        for size in SIZES:
            measure(case, size, options.runs, target=False, peer=0)


if __name__ == "__main__":
    main()

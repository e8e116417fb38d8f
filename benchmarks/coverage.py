"""Precision and 95% intervals on processes with known answers, beside STACIE's on the same seeded runs.

STACIE fits ExpPolyModel([0, 2]) to the spectrum of the same velocities or steps, and its interval is taken as
1.96 standard errors to either side. It takes most of the time: up to a second for each run.
"""

import argparse
import warnings

import numpy as np

import mdacorrel as mc
from tests.relaxation.hard import PROCESSES, figures, runs, score

from .harness import verdict

ONE, MANY, SHORT = (4096, 1), (1024, 16), (300, 1)
BOTH = ("Green-Kubo", "Einstein")
AS_PRECISE = list(PROCESSES)[:8]  # the damped oscillators and sums of exponentials
CASES = [
    *((name, ONE, ("Green-Kubo",)) for name in list(PROCESSES)[:12]),
    *((name, MANY, BOTH) for name in ("exponential", "weak slow tail", "t^-3/2 tail", "shared motion")),
    *((name, MANY, ("Green-Kubo",)) for name in ("two exponentials", "damped oscillator")),
    *((name, MANY, ("Einstein",)) for name in ("caged", "rare hops")),
    *(("exponential", size, ("time",)) for size in (ONE, (2048, 32), (256, 64))),
    ("short run", SHORT, ("Green-Kubo", "time")),
    ("unsettled start", ONE, ("Green-Kubo",)),
]
EASY_TARGETS = {ONE: (0.11, 0.35), MANY: (0.04, 0.14)}


def stacie_row(data, truth):
    import stacie

    spectrum = stacie.compute_spectrum(data.reshape(len(data), -1).T, prefactors=1.0, timestep=1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = stacie.estimate_acint(spectrum, stacie.ExpPolyModel([0, 2]), rng=np.random.default_rng(0))
    return [*((result.acint + np.array([0, -1.96, 1.96]) * result.acint_std) / truth), False]


def unsettled_start(count=40):
    from pymbar.timeseries import detect_equilibration

    rows = []
    for data in runs("unsettled start", ONE, count):
        one, rest = data[:, 0, 0], data[round(mc.equilibration_time(data)) :]
        value = mc.green_kubo_diffusion(rest, dt=1) / PROCESSES["unsettled start"].truth
        rows.append([mc.equilibration_time(one), detect_equilibration(one, nskip=16)[0], value - 1])
    ours, theirs, _ = np.median(rows, axis=0)
    print(f"Equilibration time of one component, median of {count}: {ours:.0f}; pymbar {theirs:.0f}.")
    print(f"Bias without the start: {np.mean(rows, axis=0)[2]:+.1%}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--stacie-runs", type=int, default=20, help="0 leaves STACIE out")
    options = parser.parse_args()
    count = min(options.stacie_runs, options.runs)
    print(
        "| Process | Frames × members | Route | Bias | Error | Half-width | Warned | Silent misses ", end=""
    )
    print("| Error: ours / STACIE | STACIE's misses |\n" + "|---" * 10 + "|")
    silent, easy, biases, ratios = [], [], [], []
    for name, size, routes in CASES:
        for route in routes:
            rows = score(name, size, route, options.runs)
            ours, beside = figures(rows), " | "
            if count and route == routes[0] != "time":
                truth = PROCESSES[name].truth
                peer = figures(np.array([stacie_row(data, truth) for data in runs(name, size, count)]))
                error = figures(rows[:count])["error"]
                beside = f"{100 * error:.1f} / {100 * peer['error']:.1f} | {100 * peer['silent']:.0f}"
                ratios += [error / peer["error"]] * (name in AS_PRECISE)
            cells = "{:+.1f} | {:.1f} | {:.0f} | {:.0f} | {:.0f}".format(*(100 * x for x in ours.values()))
            print(f"| {name} | {size[0]} × {size[1]} | {route} | {cells} | {beside} |", flush=True)
            silent.append(ours["silent"])
            if name == "exponential" and route == "time":
                biases.append(abs(ours["bias"]))
            elif name == "exponential":
                error, width = EASY_TARGETS[size]
                easy.append(ours["error"] <= error and ours["width"] <= width and ours["warned"] <= 0.05)
    print(f"\nSilent misses: at most {max(silent):.1%} (target 20%: {verdict(max(silent) <= 0.2)}),", end=" ")
    print(f"{np.mean(silent):.1%} on average (6%: {verdict(np.mean(silent) <= 0.06)}).")
    print(f"Error, half-width and warnings on the exponential: {verdict(all(easy))}.")
    print(f"Bias with the mean removed: at most {max(biases):.1%} (2%: {verdict(max(biases) < 0.02)}).")
    if ratios:
        print(f"Error over STACIE's: at most {max(ratios):.2f} (1.25: {verdict(max(ratios) <= 1.25)}).")
    unsettled_start()


if __name__ == "__main__":
    main()

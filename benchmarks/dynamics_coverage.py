"""How often the 95% intervals of lifetimes, van Hove, scattering and regions hold the truth of a model.

``python -m benchmarks.dynamics_coverage [--runs N] [MODEL...]``. The interval of a point of a function is
Student's t times its standard error.
"""

import argparse
import warnings
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import linalg, stats

import mdacorrel as mc
from mdacorrel.analysis import (
    MSD,
    HydrogenBondACF,
    IntermediateScattering,
    RotationalACF,
    Shell,
    Slab,
    VanHove,
)
from tests.systems import CUBE, particles

from .harness import verdict

RATES = np.array([[-0.06, 0.06, 0], [0.1, -0.2, 0.1], [0, 0.04, -0.04]])  # between bonded, near and far
MOVES = linalg.expm(RATES)
SHARES = np.linalg.matrix_power(MOVES, 4096)[0]
STEP, HOPS, TURN = 0.5, 0.2, 0.25
LAGS = np.array([1, 4, 16])


def holds(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


def held_by(function, rows, truth):
    """The share of these points of a function."""
    half = stats.t.ppf(0.975, len(function.jackknife()) - 1) * function.stderr[rows]
    return np.mean(np.abs(np.asarray(function)[rows] - truth) <= half)


def chain(rng, n_frames, count):
    states, edges = np.empty((n_frames, count), dtype=int), MOVES.cumsum(1)[:, :2]
    states[0] = rng.choice(3, count, p=SHARES / SHARES.sum())
    for frame, chance in enumerate(rng.random((n_frames - 1, count, 1))):
        states[frame + 1] = (chance > edges[states[frame]]).sum(1)
    return states


def bonds(rng, n_frames=1000, count=64):
    """Acceptors that move between three places around one O-H, each by a Markov chain of its own."""
    places = np.array([[2.8, 0, 0], [-3, 0, 0], [0, 9, 0]])[chain(rng, n_frames, count)]
    u = particles(np.concatenate([np.tile([[0, 0, 0], [1, 0, 0]], (n_frames, 1, 1)), places], axis=1))
    u.add_TopologyAttr("names", ["O", "H"] + ["O"] * count)
    u.add_TopologyAttr("bonds", [(0, 1)])
    found = HydrogenBondACF(u.atoms[:1], u.atoms[2:], n_lags=200, fit_range=(1, 30)).run().results
    later = np.array([np.linalg.matrix_power(MOVES, lag)[0] for lag in range(1000)])
    return {
        "mean count": holds(found.mean_count, count * SHARES[0]),
        "lifetime": holds(found.lifetime, 1 / (1 - MOVES[0, 0]) - 0.5),
        "correlation time": holds(
            found.correlation_time, (later[:, 0] - SHARES[0]).sum() / (1 - SHARES[0]) - 0.5
        ),
        "forward rate": holds(found.forward_rate, RATES[0, 1]),
        "backward rate": holds(found.backward_rate, RATES[1, 0]),
        "c(t)": held_by(found.correlation, LAGS, later[LAGS, 0]),
        "n(t)": held_by(found.near, LAGS, later[LAGS, 1]),
        "S(t)": held_by(found.survival, LAGS, MOVES[0, 0] ** LAGS),
    }


def states(rng):
    found, leaving = mc.state_kinetics(chain(rng, 10_000, 1) * 1.0, dt=1), 1 - np.diag(MOVES)
    truths = {"populations": SHARES, "dwell_times": 1 / leaving, "lifetimes": 1 / leaving - 0.5}
    return {name: np.mean(list(map(holds, getattr(found, name), truth))) for name, truth in truths.items()}


def walk(rng, n_frames=600, count=64, hops=1.0):
    steps = rng.normal(0, STEP, (n_frames, count, 3)) * (rng.random((n_frames, count, 1)) < hops)
    return rng.uniform(0, 20, (count, 3)) + np.cumsum(steps, axis=0)


def vanhove(rng):
    free, hopping = (
        VanHove(particles(walk(rng, hops=hops)), lags=LAGS, bin_width=0.5).run().results for hops in (1, HOPS)
    )
    below = stats.maxwell.cdf(0.5 * np.arange(0.5, 4)[:, None], scale=STEP * np.sqrt(LAGS))
    return {
        "distribution": held_by(free.distribution, slice(1, 4), np.diff(below, axis=0) / 0.5),
        "α2 of diffusion": held_by(free.non_gaussian, slice(1, None), 0),
        "α2 of hops": held_by(hopping.non_gaussian, slice(1, None), (1 - HOPS) / (HOPS * LAGS)),
    }


def scattering(rng):
    u = particles(walk(rng, 1000, 32) % 20, box=CUBE)
    found = IntermediateScattering(u, [0.9, 1.5], max_vectors=4, n_lags=100).run().results
    rates = [(vectors**2).sum(1) * STEP**2 / 2 for vectors in found.q_vectors]
    truth = np.array([[np.exp(-each * lag).mean() for each in rates] for lag in range(1000)])
    times = mc.correlation_time(found.incoherent)
    return {
        "Fs(q, t)": held_by(found.incoherent, LAGS, truth[LAGS]),
        "F(q, t)": held_by(found.coherent, LAGS, truth[LAGS]),
        "structure factor": held_by(found.coherent, 0, 1),
        "time of Fs": np.mean(list(map(holds, times, truth.sum(0) - 0.5))),
    }


def regions(rng):
    """Walkers with a bond that turns by a fixed angle in each step, around an atom that stands still."""
    centers = walk(rng)
    arms = rng.normal(size=centers.shape)
    arms[0] /= np.linalg.norm(arms[0], axis=1, keepdims=True)
    for before, arm in pairwise(arms):
        arm -= before * (arm * before).sum(1, keepdims=True)
        arm[:] = np.cos(TURN) * before + np.sin(TURN) * arm / np.linalg.norm(arm, axis=1, keepdims=True)
    u = particles(np.concatenate([centers, centers + arms, 0 * centers[:, :1]], axis=1) % 20, box=CUBE)
    u.add_TopologyAttr("bonds", [(at, 64 + at) for at in range(64)])
    walkers, ends, shell = u.atoms[:64], u.atoms[64:-1], Shell(u.atoms[-1], 8)
    near = MSD(walkers, within=shell, n_lags=100).run().results.correlation
    layer = (
        MSD(walkers, axes="xy", within=Slab("z", 0, 8), throughout=True, n_lags=100).run().results.correlation
    )
    p2 = (
        RotationalACF(walkers, ends, within=shell, at=0, throughout=True, n_lags=100)
        .run()
        .results.correlation
    )
    decay = 1.5 * np.cos(TURN) ** 2 - 0.5
    return {
        "MSD from a shell": held_by(near, LAGS, 3 * STEP**2 * LAGS),
        "MSD within a slab": held_by(layer, LAGS, 2 * STEP**2 * LAGS),
        "P2 within a shell": held_by(p2, LAGS, decay**LAGS),
        "D from a shell": holds(mc.einstein_diffusion(near), STEP**2 / 2),
        "D within a slab": holds(mc.einstein_diffusion(layer), STEP**2 / 2),
        "time of P2": holds(p2.correlation_time(), 1 / (1 - decay) - 0.5),
    }


MODELS = {
    "bonds": bonds,
    "few-bonds": partial(bonds, n_frames=4000, count=3),
    **{model.__name__: model for model in (states, vanhove, scattering, regions)},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS))
    parser.add_argument("--runs", type=int, default=200)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.models:
        runs = [MODELS[name](np.random.default_rng(seed)) for seed in range(options.runs)]
        for quantity in runs[0]:
            share = np.mean([run[quantity] for run in runs])
            print(
                f"{name:11}{quantity:20}{share:7.1%} (90 to 99%: {verdict(0.9 <= share <= 0.99)})", flush=True
            )


if __name__ == "__main__":
    main()

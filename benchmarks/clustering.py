"""ART-2' passes beside a pass of scikit-learn's k-means, and beside a loop over the patterns."""

import time
from functools import partial

import numpy as np
from scipy.signal import lfilter
from sklearn.cluster import KMeans

from mdacorrel import TimeSeries, art2
from mdacorrel.clustering._learn import learn
from mdacorrel.clustering._refine import refine
from mdacorrel.clustering._space import Space

from .harness import best_time, report

FEATURES, STATES = 20, 30


def hopping(n):
    """Angles that hop between states, and stay in each for 200 frames."""
    random = np.random.default_rng(0)
    states = random.uniform(-100, 100, (STATES, FEATURES))
    return states[random.integers(STATES, size=n // 200).repeat(200)] + random.normal(0, 15, (n, FEATURES))


def diffusing(n):
    """Angles without states, which forget their value in 100 frames: many lie between two centres."""
    noise = np.random.default_rng(0).normal(0, 40, (n, FEATURES))
    return np.ascontiguousarray(lfilter([np.sqrt(1 - 0.99**2)], [1, -0.99], noise, axis=0))


def lloyd_pass(data, n_centers):
    """Seconds for one pass, without the set-up. The centres start in one state, so they keep moving."""

    def fit(passes):
        start = time.perf_counter()
        done = KMeans(n_centers, init=data[:n_centers], n_init=1, tol=0, max_iter=passes).fit(data).n_iter_
        return time.perf_counter() - start, done

    (short, few), (long, many) = (min(fit(passes) for _ in range(3)) for passes in (2, 12))
    return (long - short) / (many - few)


def loop(data, radius):
    centers, sizes = data[:1].copy(), [0]
    for pattern in data:
        offsets = pattern - centers
        squared = np.einsum("ij,ij->i", offsets, offsets)
        nearest = squared.argmin()
        if squared[nearest] <= radius**2:
            sizes[nearest] += 1
            centers[nearest] += offsets[nearest] / sizes[nearest]
        else:
            centers = np.vstack([centers, pattern])
            sizes.append(1)


def no_limit(clusters, pattern):
    """Allow any number of clusters."""


def compare(name, data, radius):
    plain = best_time(partial(loop, data, radius), 1)
    for kind, period in (("plain", 0.0), ("angular", 360.0)):
        space = Space(data, np.full(FEATURES, period))
        centers = learn(space, radius, no_limit)[1]
        job = f"{name}, {len(data)} x {FEATURES} {kind} features, {len(centers)} centres"
        seconds = best_time(partial(refine, space, centers, radius, no_limit, False))
        report(f"{job}, refining pass", seconds, "Lloyd pass", lloyd_pass(data, len(centers)), target=0.5)
        seconds = best_time(partial(learn, space, radius, no_limit), 2)
        report(f"{job}, learning pass", seconds, "plain NumPy loop", plain)


def main():
    for n in (10**5, 10**6):
        compare("hopping", data := hopping(n), 170.0)
        print(
            f"hopping, {n} patterns, all of art2: {best_time(partial(art2, TimeSeries(data), 170), 2):.3f} s"
        )
        compare("diffusing", diffusing(n), 245.0)


if __name__ == "__main__":
    main()

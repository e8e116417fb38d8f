"""ART-2' passes beside a pass of scikit-learn's k-means, and beside a loop over the patterns."""

import time
from functools import partial

import numpy as np
from sklearn.cluster import KMeans

from mdacorrel import TimeSeries, art2
from mdacorrel.clustering._learn import learn
from mdacorrel.clustering._refine import refine
from mdacorrel.clustering._space import Space

from .harness import best_time, report

FEATURES, STATES, RADIUS = 20, 30, 170.0


def patterns(n):
    """Angles that hop between states, and stay in each for 200 frames."""
    random = np.random.default_rng(0)
    states = random.uniform(-100, 100, (STATES, FEATURES))
    return states[random.integers(STATES, size=n // 200).repeat(200)] + random.normal(0, 15, (n, FEATURES))


def lloyd_pass(data, n_centers):
    """Seconds for one pass, without the set-up. The centres start in one state, so they keep moving."""

    def fit(passes):
        start = time.perf_counter()
        done = KMeans(n_centers, init=data[:n_centers], n_init=1, tol=0, max_iter=passes).fit(data).n_iter_
        return time.perf_counter() - start, done

    (short, few), (long, many) = (min(fit(passes) for _ in range(3)) for passes in (2, 12))
    return (long - short) / (many - few)


def loop(data):
    centers, sizes = data[:1].copy(), [0]
    for pattern in data:
        offsets = pattern - centers
        squared = np.einsum("ij,ij->i", offsets, offsets)
        nearest = squared.argmin()
        if squared[nearest] <= RADIUS**2:
            sizes[nearest] += 1
            centers[nearest] += offsets[nearest] / sizes[nearest]
        else:
            centers = np.vstack([centers, pattern])
            sizes.append(1)


def no_limit(clusters, pattern):
    """Allow any number of clusters."""


def main():
    for n in (10**5, 10**6):
        data = patterns(n)
        lloyd, plain = lloyd_pass(data, STATES), best_time(partial(loop, data), 1)
        for kind, period in (("plain", 0.0), ("angular", 360.0)):
            space = Space(data, np.full(FEATURES, period))
            centers = learn(space, RADIUS, no_limit)[1]
            job = f"{n} x {FEATURES} {kind} features, {len(centers)} centres"
            seconds = best_time(partial(refine, space, centers, RADIUS, no_limit, False))
            report(f"{job}, refining pass", seconds, "Lloyd pass", lloyd, target=0.5)
            seconds = best_time(partial(learn, space, RADIUS, no_limit), 2)
            report(f"{job}, learning pass", seconds, "plain NumPy loop", plain)
            seconds = best_time(partial(art2, TimeSeries(data), RADIUS, period > 0), 1)
            print(f"{job}, all of art2: {seconds:.3f} s")


if __name__ == "__main__":
    main()

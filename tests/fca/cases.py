"""Mixtures of known sources, and the score of their recovery."""

import numpy as np

N = 10000


def well(random, a, n=N):
    """Two wells at -a and a, with a total variance of 1."""
    return random.choice([-a, a], n) + random.normal(0, np.sqrt(1 - a * a), n)


def mix(random, sources, columns=None):
    mixing = np.linalg.qr(random.normal(size=(columns or len(sources), len(sources))))[0]
    return np.transpose(sources) @ mixing.T, mixing


def equal_variances(seed=0):
    random = np.random.default_rng(seed)
    uniform, laplace = random.uniform(-(3**0.5), 3**0.5, N), random.laplace(0, 0.5**0.5, N)
    return mix(random, [uniform, laplace, well(random, 0.9), random.exponential(size=N) - 1])


def hidden_wells(seed=0):
    random = np.random.default_rng(seed)
    wells = [well(random, a) for a in (0.95, 0.9, 0.85)]
    data, mixing = mix(random, [*wells, random.normal(0, 3, N), random.normal(0, 2, N)], 60)
    return (data + random.normal(0, 0.05, data.shape)).reshape(N, 20, 3), mixing


def gaussian_control(seed=0):
    random = np.random.default_rng(seed)
    return mix(random, [random.normal(0, spread, N) for spread in (8, 4, 2, 1)])


def amari(modes, mixing):
    """0 if the rows of `modes` are the columns of `mixing` up to order and sign, and at most 1."""
    p = np.abs(modes @ mixing)
    excess = (p.sum(1) / p.max(1) - 1).sum() + (p.sum(0) / p.max(0) - 1).sum()
    return excess / (2 * len(p) * (len(p) - 1))


def fastica(data, n_modes):
    import warnings

    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Gaussian sources give it nothing to settle on
        rows = FastICA(n_modes, random_state=0).fit(data.reshape(len(data), -1)).components_
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)

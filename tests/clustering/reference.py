"""ART-2' one pattern at a time: the manual's seven steps, and the rules that the program follows."""

from types import SimpleNamespace

import numpy as np


def difference(a, b, angular):
    return np.where(angular, (a - b + 180) % 360 - 180, a - b)


def distance(a, b, angular):
    return np.sqrt((difference(a, b, angular) ** 2).sum(axis=-1))


def learning_pass(patterns, radius, angular):
    centers, sizes, labels = [patterns[0]], [0], []
    for pattern in patterns:
        apart = distance(pattern, np.array(centers), angular)
        j = int(apart.argmin())
        if apart[j] > radius:
            j = len(centers)
            centers.append(pattern)
            sizes.append(0)
        sizes[j] += 1
        centers[j] = centers[j] + difference(pattern, centers[j], angular) / sizes[j]
        labels.append(j)
    return np.array(labels), np.array(centers)


def refining_pass(patterns, centers, radius, angular, program):
    frozen, labels = list(centers), []
    for pattern in patterns:
        apart = distance(pattern, centers if program else np.array(frozen), angular)
        j = int(apart.argmin())
        if apart[j] > radius:
            j = len(frozen)
            frozen.append(pattern)
        labels.append(j)
    labels, means = np.array(labels), {}
    for j in sorted(set(labels)):
        members = patterns[labels == j]
        if program:
            means[j] = members[0]
            for m, member in enumerate(members, 1):
                means[j] = means[j] + difference(member, means[j], angular) / m
        else:
            means[j] = frozen[j] + difference(members, frozen[j], angular).mean(axis=0)
    return labels, means


def literal_art2(patterns, radius, angular=False, initial=None, program=False, most=20, error=0.001):
    root = np.sqrt(patterns.shape[1])
    if program:
        radius, error, most = radius * root, error * root, most + 1
    labels, centers = learning_pass(patterns, radius, angular) if initial is None else (None, initial)
    passes, converged = int(initial is None), False
    while passes < most and not converged:
        labels, means = refining_pass(patterns, centers, radius, angular, program)
        moves = [distance(means[j], c, angular) if j in means else np.inf for j, c in enumerate(centers)]
        if program:
            converged = max(moves) <= error
        else:
            converged = len(means) == len(centers) and np.sqrt(np.mean(np.square(moves))) <= error
        labels, centers = np.unique(labels, return_inverse=True)[1], np.array(list(means.values()))
        passes += 1
    if program:
        nearest = distance(patterns[:, None], centers, angular).argmin(axis=1)
        kept, labels = np.unique(nearest, return_inverse=True)
        centers = centers[kept]
    apart = distance(patterns[:, None], centers, angular)
    own = apart[np.arange(len(labels)), labels] / root
    clusters = range(len(centers))
    return SimpleNamespace(
        labels=labels,
        centers=centers,
        converged=converged,
        n_iterations=passes - (program and converged),
        distances=own,
        sizes=[np.sum(labels == j) for j in clusters],
        cumulative_sizes=(apart <= radius).sum(axis=0),
        std=[np.sqrt(np.mean(own[labels == j] ** 2)) for j in clusters],
        max_distances=[own[labels == j].max() for j in clusters],
    )

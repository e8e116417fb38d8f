"""A rigid body in rotational diffusion, with amides that jump between two directions."""

import MDAnalysis as mda
import numpy as np
from scipy.spatial.transform import Rotation

from ..systems import load

TILT = Rotation.from_rotvec([0.4, -0.7, 0.2]).as_matrix()
"""Its columns are the principal axes in the first frame."""


def rotations(principal, n_frames, rng):
    """The matrices that turn the first frame onto each, for these principal values per step."""
    steps = rng.normal(size=(n_frames, 3)) * np.sqrt(2 * np.array(principal)) @ TILT.T
    steps[0] = 0
    turns, span = Rotation.from_rotvec(steps).as_matrix(), 1
    while span < n_frames:
        turns[span:] = turns[:-span] @ turns[span:]
        span *= 2
    return turns


def amides(count, n_frames, rng, *, tau=10.0):
    """Unit vectors (frames, count, 3) in the body, and their two sites. P2 decays in `tau` steps."""
    frames = Rotation.random(count, np.random.default_rng(count)).as_matrix()
    half = np.radians(np.linspace(8, 25, count))[:, None]
    sites = np.array([np.cos(half) * frames[:, 2] + side * np.sin(half) * frames[:, 0] for side in (1, -1)])
    flips = rng.random((n_frames, count)) < (1 - np.exp(-1 / tau)) / 2
    return sites[(np.cumsum(flips, 0) + rng.integers(2, size=count)) % 2, np.arange(count)], sites


def order_of(sites):
    return (1 + 3 * (sites[0] * sites[1]).sum(1) ** 2) / 4


def protein(principal, n_frames, *, count=12, seed=0, dt=1.0, tau=10.0, wobble=0.0):
    """A Universe with N, HN and CA in each residue, its rotations, and the sites of its amides."""
    rng = np.random.default_rng(seed)
    turns, (bonds, sites) = rotations(principal, n_frames, rng), amides(count, n_frames, rng, tau=tau)
    turn = 2 * np.pi * np.arange(count) / 10
    alpha = np.column_stack([2 * np.cos(turn), 3 * np.sin(turn), 0.4 * np.arange(count)])
    body = np.stack(np.broadcast_arrays(alpha + 0.3, alpha + 0.3 + 1.02 * bonds, alpha), axis=2)
    body[:, :, 2] += wobble * rng.normal(size=bonds.shape)
    u = mda.Universe.empty(3 * count, n_residues=count, atom_resindex=np.repeat(np.arange(count), 3))
    u.add_TopologyAttr("names", ["N", "HN", "CA"] * count)
    u.add_TopologyAttr("resnames", ["ALA"] * count)
    u.add_TopologyAttr("resids", np.arange(1, count + 1))
    u.add_TopologyAttr("masses", [14.007, 1.008, 12.011] * count)
    links = [(3 * i, 3 * i + k) for i in range(count) for k in (1, 2)]
    u.add_TopologyAttr("bonds", links + [(3 * i - 1, 3 * i) for i in range(1, count)])
    return load(u, body.reshape(n_frames, -1, 3) @ turns.swapaxes(1, 2), dt=dt), turns, sites

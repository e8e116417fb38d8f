"""Conductivity and permittivity: ``python -m benchmarks.electrolytes [speed] [coverage]``.

The speed is that beside gmx current and gmx dipoles. The coverage is that on a model with known answers.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from MDAnalysis.coordinates.memory import MemoryReader
from scipy import constants, signal
from scipy.spatial.transform import Rotation

from mdacorrel.analysis import Conductivity, Dielectric

from .harness import best_time, process, report
from .systems import brine, require_gromacs

EDGE, TEMPERATURE, DT = 20.0, 300.0, 0.1
_CHARGE, _BOND = 0.5, 1.0  # of each end of a solvent molecule, and their distance
_SHARED, _MEMORY, _SPEEDS, _TURN = 0.4, 0.7, (3.0, 4.0, 3.5), 0.35


def model(seed: int, n_frames: int, pairs: int = 8, solvent: int = 8) -> mda.Universe:
    """Ions whose velocities are correlated in pairs, among dipoles that turn at random. See `truth`."""
    rng, count = np.random.default_rng(seed), 2 * pairs + solvent
    kicks = rng.normal(size=(n_frames + 50, count, 3))
    kicks[:, pairs : 2 * pairs] = (
        _SHARED * kicks[:, :pairs] + (1 - _SHARED**2) ** 0.5 * kicks[:, pairs:-solvent]
    )
    velocities = signal.lfilter([(1 - _MEMORY**2) ** 0.5], [1, -_MEMORY], kicks, axis=0)[50:]
    velocities *= np.repeat(_SPEEDS, [pairs, pairs, solvent])[:, None]
    centers = rng.uniform(0, EDGE, (count, 3)) + DT * np.cumsum(velocities, axis=0)
    axes = np.empty((n_frames, solvent, 3))
    axes[0] = Rotation.random(solvent, rng).apply([0, 0, 1])
    for frame, sideways in enumerate(rng.normal(size=(n_frames - 1, solvent, 3))):
        sideways -= axes[frame] * (sideways * axes[frame]).sum(1, keepdims=True)
        sideways /= np.sqrt((sideways**2).sum(1, keepdims=True))
        axes[frame + 1] = np.cos(_TURN) * axes[frame] + np.sin(_TURN) * sideways
    residues = np.append(np.arange(2 * pairs), 2 * pairs + np.arange(2 * solvent) // 2)
    positions = centers[:, residues]
    positions[:, 2 * pairs :] += np.stack([axes, -axes], axis=2).reshape(n_frames, -1, 3) * _BOND / 2
    u = mda.Universe.empty(len(residues), n_residues=count, atom_resindex=residues)
    for name, values in {
        "resnames": ["NA"] * pairs + ["CL"] * pairs + ["SOL"] * solvent,
        "names": ["NA"] * pairs + ["CL"] * pairs + ["A", "B"] * solvent,
        "masses": [23.0] * pairs + [35.5] * pairs + [9.0] * 2 * solvent,
        "charges": [1.0] * pairs + [-1.0] * pairs + [_CHARGE, -_CHARGE] * solvent,
        "bonds": (2 * pairs + np.arange(2 * solvent)).reshape(-1, 2).tolist(),
    }.items():
        u.add_TopologyAttr(name, values)
    cells = np.tile([EDGE] * 3 + [90] * 3, (n_frames, 1))
    frames = {"dimensions": cells, "velocities": np.float32(velocities[:, residues]), "dt": DT}
    return u.load_new(np.float32(positions % EDGE), format=MemoryReader, **frames)


def truth(pairs: int = 8, solvent: int = 8) -> dict[str, float]:
    """The model's answers, in S/m, Å^2/ps and ps."""
    counts, charges = np.array([pairs, pairs, solvent]), np.array([1, -1, 0])
    masses, thermal = np.array([23, 35.5, 18]), constants.k * TEMPERATURE * (EDGE * 1e-10) ** 3
    diffusion = np.square(_SPEEDS) * DT * (1 + _MEMORY) / (1 - _MEMORY) / 2
    collective = np.diag(counts * diffusion)
    collective[0, 1] = collective[1, 0] = pairs * _SHARED * np.sqrt(diffusion[0] * diffusion[1])
    about_center = np.eye(3) - np.outer(counts, masses) / (counts @ masses)
    onsager = about_center @ collective @ about_center.T * 1e-8 * constants.e**2 / thermal
    conductivity = charges @ onsager @ charges
    independent = counts * charges**2 @ diffusion * 1e-8 * constants.e**2 / thermal
    dipole, decay = _CHARGE * _BOND * constants.e * 1e-10, np.cos(_TURN)
    return {
        "conductivity": conductivity,
        "green_kubo": conductivity,
        "nernst_einstein": independent,
        "haven_ratio": independent / conductivity,
        "D of NA": diffusion[0],
        "transference of NA": onsager[0] @ charges / conductivity,
        "L(NA, CL)": onsager[0, 1],
        "permittivity": 1 + solvent * dipole**2 / (3 * constants.epsilon_0 * thermal),
        "kirkwood": 1.0,
        "relaxation_time": DT * (1 + decay) / (1 - decay) / 2,
    }


def estimates(u: mda.Universe, fit_range: object = None, cutoff: float | None = None) -> dict[str, object]:
    """What the analyses give for each entry of `truth`."""
    ions = Conductivity(u, TEMPERATURE, fit_range=fit_range, cutoff=cutoff).run().results
    found = {**ions, **Dielectric(u, TEMPERATURE, cutoff=cutoff and 4 * cutoff).run().results}
    found |= {"D of NA": ions.diffusion["NA"], "L(NA, CL)": ions.onsager["NA", "CL"]}
    found["transference of NA"] = ions.transference["NA"]
    return {name: found[name] for name in truth()}


def coverage(runs: int = 300, n_frames: int = 4000) -> None:
    with warnings.catch_warnings(action="ignore"):
        models = (model(seed, n_frames) for seed in range(runs))
        results = [(estimates(u), estimates(u, (1.5, 3), 2)) for u in models]
    print(f"Of {runs} runs, the 95% interval holds the truth: with automatic ranges; with given ones")
    for name, value in truth().items():
        lows, highs = np.moveaxis([[each[name].interval for each in pair] for pair in results], 2, 0)
        held = ((lows <= value) & (value <= highs)).mean(0)
        bias = np.mean([automatic[name] for automatic, _ in results]) / value - 1
        print(f"  {name:20} {held[0]:6.1%} {held[1]:6.1%}   bias {bias:+.1%}")


def speed() -> None:
    require_gromacs()
    files = ("-s", brine() / "md.tpr", "-f", brine() / "md.trr", "-temp", 300)
    with tempfile.TemporaryDirectory() as folder:
        run = partial(process, stdin="0\n", cwd=Path(folder), GMX_MAXBACKUP="-1")
        for kind, ours, theirs, target in (
            (
                Conductivity,
                ["conductivity", "-bfit", 1, "-efit", 4],
                ["current", "-sh", 1, "-bfit", 1, "-efit", 4],
                3,
            ),
            (Dielectric, ["dielectric"], ["dipoles"], None),
        ):
            mine = best_time(partial(run, [sys.executable, "-m", "mdacorrel", *ours, *files]))
            peer = best_time(partial(run, ["gmx", *theirs, *files]), 1)
            report(f"{kind.__name__} of 1 M NaCl, whole process", mine, f"gmx {theirs[0]}", peer, target)
            with warnings.catch_warnings(action="ignore"):  # that 32 ps are too short
                mine = best_time(lambda kind=kind: kind(mda.Universe(*files[1:4:2]), 300).run())
            report("  in one process", mine, f"gmx {theirs[0]}", peer, target)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "coverage"]:
        {"speed": speed, "coverage": coverage}[part]()

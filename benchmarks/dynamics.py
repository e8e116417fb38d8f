"""Lifetimes, van Hove and scattering beside their peers: ``python -m benchmarks.dynamics [PART...]``.

The parts are hbond, vanhove, scattering and growth.
"""

import logging
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from MDAnalysis.analysis.hydrogenbonds import HydrogenBondAnalysis

import mdacorrel as mc
from mdacorrel.analysis import MSD, ContactACF, HydrogenBondACF, IntermediateScattering, Shell, VanHove

from .harness import ONE_THREAD, best_time, process, race, report
from .systems import require_gromacs, water

COMMAND = (sys.executable, "-m", "mdacorrel")


def load(name: str = "md.xtc") -> mda.Universe:
    return mda.Universe(water() / "md.tpr", water() / name)


def files() -> tuple[object, ...]:
    return "-s", water() / "md.tpr", "-f", water() / "md.xtc"


def difference(ours: object, theirs: object) -> None:
    count = min(len(ours), len(theirs))
    print(f"  largest difference: {np.abs(np.asarray(ours)[:count] - theirs[:count]).max():.1e}", flush=True)


def hbond(work: Path) -> None:
    ours = best_time(
        partial(process, [*COMMAND, "hbond", *files(), "-acflen", 2000, "-o", "c.npz"], cwd=work)
    )
    peer = partial(process, ["gmx", "hbond", *files(), "-ac", "ac.xvg"], stdin="SOL SOL\n", cwd=work)
    report("Hydrogen bonds of 999 waters, whole process", ours, "gmx hbond -ac", best_time(peer, 1), 10)
    difference(mc.read_series(work / "c.npz"), np.loadtxt(work / "ac.xvg", comments=["#", "@"])[:, 2])

    def theirs() -> object:
        selections = {"donors_sel": None, "hydrogens_sel": "name HW*", "acceptors_sel": "name OW"}
        found = HydrogenBondAnalysis(load(), **selections, d_a_cutoff=3.5, update_selections=False)
        return found.run(stop=60).lifetime(tau_max=20)

    ours = best_time(lambda: HydrogenBondACF(load(), n_lags=21).run(stop=60))
    report("  60 frames and 20 lags, in one process", ours, "MDAnalysis' lifetime", best_time(theirs, 1), 10)


def vanhove(work: Path) -> None:
    lags = range(50, 501, 50)
    ours = partial(process, [*COMMAND, "vanhove", *files(), "--lags", *lags, "-o", "g.npz"], cwd=work)
    words = ["gmx", "vanhove", *files(), "-or", "g.xvg", "-fr", 50, "-nr", len(lags)]
    peer = partial(process, words, stdin="SOL\n", cwd=work, **ONE_THREAD)
    whole, within, theirs = race(ours, lambda: VanHove(load(), lags=lags).run(), peer)
    report("Van Hove of 2997 atoms at 10 lags, whole process", whole, "gmx vanhove", theirs, 3)
    report("  in one process", within, "gmx vanhove", theirs, 3)
    difference(mc.read_series(work / "g.npz"), np.loadtxt(work / "g.xvg", comments=["#", "@"])[:, 1:] / 10)


def scattering(work: Path) -> None:
    import dynasor

    logging.getLogger("dynasor").setLevel(logging.ERROR)
    q = np.array([[n, m, 0] for n in (2, 4, 6, 8) for m in (0, 3)]) * 2 * np.pi / load().dimensions[0]

    def ours() -> object:
        return IntermediateScattering(load(), q, n_lags=101).run(stop=1000).results

    def theirs() -> object:
        frames = dynasor.Trajectory(
            str(water() / "md.xtc"), "xtc", length_unit="nm", time_unit="ps", frame_stop=1000
        )
        return dynasor.compute_dynamic_structure_factors(frames, q, 8.0, 100, calculate_incoherent=True)

    found, expected = ours(), theirs()  # dynasor compiles its loops on first use
    seconds = race(ours, theirs, repeats=3)
    report("F and Fs of 2997 atoms, 8 q, 100 lags", seconds[0], "dynasor", seconds[1], 3)
    difference(found.incoherent, expected.Fqt_incoh.T)
    difference(found.coherent, expected.Fqt_coh.T)


def tiled(copies: int, n_frames: int = 300) -> mda.Universe:
    """The water side by side so many times, in memory."""
    u = load()
    positions, box = u.trajectory.timeseries(stop=n_frames, order="fac"), u.dimensions.copy()
    positions = np.concatenate([positions + np.float32([n * box[0], 0, 0]) for n in range(copies)], axis=1)
    box[0] *= copies
    return mda.Merge(*[u.atoms] * copies).load_new(positions, dt=0.008, dimensions=box)


def growth(work: Path) -> None:
    """Time and memory at ten times the size, for which 10 is linear."""
    makers = {
        "HydrogenBondACF": lambda u: HydrogenBondACF(u),
        "ContactACF": lambda u: ContactACF(u.atoms[::30], u.atoms[::3], 3.5),
        "VanHove": lambda u: VanHove(u.atoms[::3]),
        "IntermediateScattering": lambda u: IntermediateScattering(u.atoms[::3], [2.0], max_vectors=4),
        "MSD in a shell": lambda u: MSD(u.atoms[::3], within=Shell(u.atoms[1::90], 4), throughout=True),
    }
    systems = [tiled(1), tiled(10)]
    for name, make in makers.items():
        seconds, peaks = race(*(make(u).run for u in systems), repeats=2), []
        for u in systems:
            tracemalloc.start()
            make(u).run()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        slower, larger = seconds[1] / seconds[0], peaks[1] / peaks[0]
        print(f"{name}, 10 times the atoms: {slower:.1f}x the time, {larger:.1f}x the memory")
    walk = np.cumsum(np.random.default_rng(0).normal(size=(1_000_000, 4, 3)), axis=0)
    seconds = race(
        *(partial(mc.correlate, walk[:n], kind="difference", lags="log") for n in (10**5, 10**6)), repeats=2
    )
    print(f"Logarithmic lags, 10⁵ and 10⁶ frames of 4 paths: {seconds[0]:.2f} s and {seconds[1]:.2f} s")


def main() -> None:
    require_gromacs()
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (hbond, vanhove, scattering, growth)}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()

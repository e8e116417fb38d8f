"""What the commands share that take a transport coefficient from the tables of some runs."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from . import _flags as flags
from ._inputs import load_universe
from ._outputs import Outputs
from ._tables import run_options


def add_runs(parser: flags.Parser, tables: str, output: str) -> None:
    add = parser.add_argument
    add("runs", nargs="*", metavar="table", help=tables)
    add("-f", nargs="+", dest="trajectory", metavar="FILE", help="the same, as GROMACS would be given it")
    add("-s", "--structure", dest="topology", metavar="FILE", help="a structure whose box gives the volume")
    add("--volume", type=float, metavar="A3", help="in Å^3 (default: the file's)")
    add("-T", "--temperature", type=float, metavar="K", help="(default: the file's mean)")
    add("-subav", "--subtract-mean", action="store_true", help="remove the mean of each component")
    length = "the length of the integral (default: half the frames)"
    add("-acflen", "--n-lags", type=int, metavar="N", help=length)
    flags.add_range(parser, fit=False)
    flags.add_frames(flags.add_table_options(parser))
    flags.add_output(parser, output, "the running integral")


def _volume(path: str) -> float:
    universe = load_universe(path)
    volume = float(universe.trajectory.ts.volume) if hasattr(universe, "trajectory") else 0.0
    if not volume:
        raise ValueError(f"MDAnalysis finds no box in {path}. Give -s a .gro or .pdb file, or give --volume.")
    return volume


def report(args: Namespace, coefficient: Callable[..., Any], wanted: str, **options: Any) -> None:
    """Print a coefficient of the runs, and write and draw its running integral."""
    outputs, paths = Outputs(args), [*args.runs, *(args.trajectory or ())]
    if not paths:
        raise ValueError(f"Give a file with {wanted}.")
    options |= flags.given(args, "volume", "temperature", "subtract_mean", "n_lags", "cutoff")
    if args.topology and args.volume is None:
        options["volume"] = _volume(args.topology)
    found = coefficient(paths, **options, **run_options(args, paths))
    outputs.show(found)
    outputs.write(found.running)
    outputs.draw(found)

"""What the commands share that give a table by bond."""

from argparse import Namespace
from typing import Any

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import MOST_LINES


def add_bonds(parser: flags.Parser) -> None:
    names = "the names of the bonded atoms; H is any hydrogen (default: N H, the backbone amides)"
    parser.add_argument("--bonds", nargs=2, metavar=("FIRST", "SECOND"), help=names)
    flags.add_trajectory(parser, "the residues (default: protein)")


def find_bonds(args: Namespace, simulation: Simulation) -> Any:
    from .. import analysis

    return analysis.find_bonds(simulation.group("protein"), *(args.bonds or ("N", "H")))


def print_table(results: Any) -> None:
    """The first rows. Their warnings have been given already."""
    print(*repr(results).splitlines()[: 1 + min(len(results), MOST_LINES)], sep="\n")
    if len(results) > MOST_LINES:
        print(f"... and {len(results) - MOST_LINES} more")

"""What the commands share that give a table by bond."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from . import _flags as flags
from ._inputs import Simulation


def add_bonds(parser: flags.Parser) -> None:
    names = "the names of the bonded atoms; H is any hydrogen (default: N H, the backbone amides)"
    parser.add_argument("--bonds", nargs=2, metavar=("FIRST", "SECOND"), help=names)
    flags.add_trajectory(parser, "the residues (default: protein)")


def run_each(
    args: Namespace, simulation: Simulation, kind: Callable[..., Any], **options: Any
) -> dict[str, Any]:
    """As `Simulation.run_each`, for a kind of analysis that takes the bonds of each selection."""
    from ..analysis import find_bonds

    names = args.bonds or ("N", "H")
    return simulation.run_each(
        lambda atoms: kind(find_bonds(atoms, *names), **options, **simulation.pbc), "protein"
    )

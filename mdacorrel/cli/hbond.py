"""Hydrogen bonds: their number, how long they last, and the Luzar-Chandler rates.

Give one selection for the bonds within it, or two for those between them. The criterion is that of gmx hbond.

examples:
  mdacorrel hbond -s md.tpr -f md.xtc -g SOL -acflen 1000 --plot
  mdacorrel hbond -s md.tpr -f md.xtc -g Protein SOL -num count.xvg --survival survival.xvg
"""

from argparse import Namespace
from typing import Any

from . import _flags as flags
from . import _lifetimes


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    add("-r", "--distance", type=float, metavar="Å", help="the longest from donor to acceptor (default: 3.5)")
    add("-a", "--angle", type=float, metavar="DEGREES", help="the largest angle H-D-A (default: 30)")
    add("--donors", metavar="ATOMS", help="heavy atoms that may donate (default: N and O)")
    add("--acceptors", metavar="ATOMS", help="and those that may accept")
    add("-nomerge", "--no-merge", action="store_true", help="follow each hydrogen on its own")
    add = _lifetimes.add_arguments(parser, "one or two groups (default: all atoms)", "hbond.xvg").add_argument
    add("-fitstart", "--begin-fit", type=float, metavar="PS", help="where the rates' fit starts (default: 1)")
    add("-fitend", "--end-fit", type=float, metavar="PS", help="where it ends (default: the last lag)")


def execute(args: Namespace) -> None:
    from ..analysis import HydrogenBondACF

    def make(simulation: Any, groups: Any, **options: Any) -> HydrogenBondACF:
        if len(groups) > 2:
            raise ValueError(f"Give one or two selections, not {len(groups)}. Put further ones after --also.")
        options |= {
            name: simulation.atoms(text) for name, text in flags.given(args, "donors", "acceptors").items()
        }
        fit_range = (1.0 if args.begin_fit is None else args.begin_fit, args.end_fit)
        options |= flags.given(args, "distance", "angle")
        return HydrogenBondACF(*groups, merge=not args.no_merge, fit_range=fit_range, **options)

    _lifetimes.execute(args, make, "all")

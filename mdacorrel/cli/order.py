"""Order parameters of a bilayer's C-H bonds, by carbon.

S = <3 cos² θ - 1> / 2 for the angle θ of a bond to the normal. It is negative for an ordered chain, and
papers plot -S. The hydrogens must be in the trajectory. For coarse-grained beads, use --bonds.

examples:
  mdacorrel order -s md.tpr -f md.xtc -g POPC --plot
  mdacorrel order -s md.tpr -f md.xtc -g POPC POPE --bonds "C3?*" H --leaflets "name P" -o sn1.csv
"""

from argparse import Namespace
from typing import Any

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    bonds = "the names of the bonds' atoms, with wildcards; H is any hydrogen (default: C* H)"
    add("--bonds", nargs=2, default=("C*", "H"), metavar="NAME", help=bonds)
    add(
        "-d",
        "--normal",
        choices=("x", "y", "z"),
        default="z",
        help="the axis across the bilayer (default: z)",
    )
    add("--hydrogens", action="store_true", help="a value for each hydrogen, and not for each carbon")
    flags.add_leaflets(parser)
    flags.add_trajectory(parser, "the lipids")
    group = flags.add_output(parser, "order.csv", "S of each carbon")
    group.add_argument("--series", metavar="FILE", help="also write it against time")


def execute(args: Namespace) -> None:
    from ..analysis import LipidOrder, find_bonds

    outputs, simulation = Outputs(args, args.series), Simulation(args)

    def make(lipids: Any = None) -> LipidOrder:
        if lipids is None:
            raise ValueError("Name the lipids, as in -g POPC. mdacorrel groups lists the names.")
        bonds = find_bonds(lipids, *args.bonds)
        return LipidOrder(bonds, normal=args.normal, hydrogens=args.hydrogens, **simulation.pbc)

    for analysis in outputs.each(simulation.run_each(make, None)):
        outputs.show(analysis.results.order)
        outputs.write(analysis.results.order)
        if args.series:
            outputs.write(analysis.results.series, args.series)
        outputs.draw(analysis.results.order)

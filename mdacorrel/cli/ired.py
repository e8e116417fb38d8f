"""Order parameters S² of N-H or other bonds, without a fit (iRED).

examples:
  mdacorrel ired -s md.tpr -f md.xtc -o s2.csv --plot
  mdacorrel ired -s md.psf -f md.dcd --select "segid A" --bonds "N CA" H --window 25000
"""

from argparse import Namespace

from . import _flags as flags
from ._bonds import add_bonds, run_each
from ._inputs import Simulation
from ._outputs import Outputs


def add_arguments(parser: flags.Parser) -> None:
    add_bonds(parser)
    parser.add_argument(
        "--window", type=float, metavar="PS", help="take the mean over windows of this length"
    )
    flags.add_output(parser, "ired.csv", "the table")


def execute(args: Namespace) -> None:
    from ..analysis import IRED

    outputs, simulation = Outputs(args), Simulation(args)
    for analysis in outputs.each(run_each(args, simulation, IRED, window=args.window)):
        outputs.show(s2 := analysis.results.s2)
        outputs.write(s2)
        outputs.draw(s2)

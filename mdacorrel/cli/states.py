"""Populations, dwell times and survival of the states in a table, such as clusters or rotamers.

Each column is a copy of one process. It holds the numbers of the states, or values for --edges to sort.

examples:
  mdacorrel states labels.csv --plot
  mdacorrel states chi1.xvg --edges -120 0 120 --intermittency 2
"""

from argparse import Namespace

from . import _flags as flags
from ._lifetimes import add_intermittency
from ._outputs import Outputs
from ._tables import read_table


def add_arguments(parser: flags.Parser) -> None:
    flags.add_table(parser, "the series")
    parser.add_argument("--edges", nargs="+", type=float, metavar="VALUE", help="the borders of the states")
    add_intermittency(flags.add_lag_choice(parser))
    flags.add_output(parser, "survival.xvg", "the survival of each state")


def execute(args: Namespace) -> None:
    from ..lifetimes import state_kinetics

    outputs, options = Outputs(args), flags.given(args, "edges", "intermittency")
    found = state_kinetics(read_table(args), **options, **flags.correlation_options(args))
    outputs.write(found.survival)
    outputs.show(found)
    outputs.draw(found)

"""Contacts within a distance: their number and lifetime, for ion pairs and residence times.

examples:
  mdacorrel contacts -s md.tpr -f md.xtc --select "name NA" "name OW" --distance 3.2 --intermittency 2 --plot
  mdacorrel contacts -s md.tpr -f md.xtc -g NA "name OW" --also NA CL --distance 3.4
  mdacorrel contacts -s md.tpr -f md.xtc --select protein "name OW" --distance 4 --compound group atoms
"""

from argparse import Namespace
from typing import Any

from . import _flags as flags
from . import _lifetimes


def add_arguments(parser: flags.Parser) -> None:
    parser.add_argument("-r", "--distance", type=float, required=True, metavar="Å", help="the cut-off")
    partner = "what one partner is; one name for both sides, or one for each (default: atoms)"
    parser.add_argument("--compound", nargs="+", choices=(*flags.COMPOUNDS, "group"), help=partner)
    _lifetimes.add_arguments(parser, "the two sides, or one for both", "contacts.xvg")


def execute(args: Namespace) -> None:
    from ..analysis import ContactACF

    def make(simulation: Any, groups: Any, **options: Any) -> ContactACF:
        compounds = args.compound or ["atoms"]
        if not 1 <= len(groups) <= 2 or len(compounds) > 2:
            raise ValueError(
                'Give one or two sides, as in --select "name NA" "name OW", and as many compounds.'
            )
        compound = (compounds[0], compounds[-1]) if args.compound else None
        return ContactACF(groups[0], groups[-1], args.distance, compound=compound, **options)

    _lifetimes.execute(args, make, None)

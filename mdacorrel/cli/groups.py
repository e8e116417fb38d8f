"""List the groups that can be chosen by name, such as Protein and SOL.

They are those of gmx make_ndx, or of the index file. With --select, it counts the atoms of each selection.

examples:
  mdacorrel groups -s md.tpr
  mdacorrel groups -s md.tpr --select "group SOL and name OW"
"""

from argparse import Namespace

from . import _flags as flags
from ._inputs import load_universe
from ._selections import Selector


def add_arguments(parser: flags.Parser) -> None:
    flags.add_topology(parser, required=True)
    flags.add_selections(parser, "the atoms to count")


def execute(args: Namespace) -> None:
    selector = Selector(load_universe(args.topology), args.index)
    chosen = [(text, selector.atoms(text)) for text in args.selections or ()]
    for number, (name, atoms) in enumerate(chosen or selector.numbered):
        print(f"{'' if chosen else number:>3} {name:20} {len(atoms):8d} atoms")
        args.report.number("atoms", len(atoms), selection=name)

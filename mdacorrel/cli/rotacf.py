"""Reorientation of the vectors between atoms, or of the normals of planes.

Give two selections for vectors and three for planes, or one group of consecutive pairs (-d) or triples
(--normal). The default is -P 2.

examples:
  mdacorrel rotacf -s md.tpr -f md.xtc --select "name OW" "name HW1" -P 2 -o rotacf.xvg
  mdacorrel rotacf -s md.tpr -f md.xtc -n nh.ndx -d --orient "name CA" --each
  mdacorrel rotacf -s md.tpr -f md.xtc --select protein --bonds N H --orient "name CA" --each
"""

from argparse import Namespace
from typing import Any

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, report_decay


def add_arguments(parser: flags.Parser) -> None:
    shape = parser.add_mutually_exclusive_group()
    shape.add_argument("-d", "--pairs", action="store_true", help="one group holds pairs of atoms")
    shape.add_argument("--normal", action="store_true", help="one group holds triples, for their planes")
    bonds = "the bonds between atoms of these names in one group; H is any hydrogen"
    shape.add_argument("--bonds", nargs=2, metavar="NAME", help=bonds)
    flags.add_whole(parser)
    flags.add_trajectory(parser, "the vectors' atoms")
    flags.add_region(parser)
    group = flags.add_correlation(parser, products=False)
    flags.add_each(group)
    group.add_argument("--dipolar", action="store_true", help="weight P2 by 1 / (r r')^3, as NMR does")
    group.add_argument("-nonormalize", "--no-normalize", action="store_true", help="leave that in Å^-6")
    flags.add_correlation_time(parser)
    flags.add_output(parser, "rotacf.xvg", "the function")


def _holds_triples(atoms: Any) -> bool:
    """GROMACS takes triples without -d, which is easily forgotten. Go by which stay within molecules."""
    from ..analysis import find_molecules

    sizes = [size for size in (2, 3) if len(atoms) % size == 0]
    if len(sizes) == 2:
        molecules = find_molecules(atoms)
        sizes = [size for size in sizes if (molecules.reshape(-1, size) == molecules[::size, None]).all()]
    if len(sizes) != 1:
        raise ValueError(f"Say whether the group's {len(atoms)} atoms are pairs (-d) or triples (--normal).")
    print(f"The {len(atoms)} atoms are taken as {'pairs' if sizes == [2] else 'triples, for their planes'}.")
    return sizes == [3]


def execute(args: Namespace) -> None:
    from ..analysis import RotationalACF, find_bonds

    outputs, simulation = Outputs(args), Simulation(args)
    options: dict[str, Any] = flags.correlation_options(args) | (
        {"legendre": 1} if args.legendre == 0 else {}
    )
    options |= flags.region_options(args, simulation.atoms) | flags.given(args, "dipolar")

    def make(*given: Any) -> RotationalACF:
        groups = [find_bonds(given[0], *args.bonds)] if args.bonds else given
        if not 1 <= len(groups) <= 3 or (args.pairs and len(groups) == 3):
            raise ValueError(
                'Give the ends of the vectors, as in --select "name OW" "name HW1", or an index group.'
            )
        normal = args.normal or (
            len(groups) == 1 and not (args.pairs or args.bonds) and _holds_triples(groups[0])
        )
        return RotationalACF(*groups, normal=normal, whole=args.whole, **options, **simulation.pbc)

    analyses = simulation.run_each(make, "all" if args.bonds else None, together=not args.bonds)
    for analysis in outputs.each(analyses):
        report_decay(args, outputs, analysis.results.correlation)

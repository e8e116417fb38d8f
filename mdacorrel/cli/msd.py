"""Mean square displacement, and the Einstein diffusion coefficient.

The trajectory may be wrapped, skewed and at constant pressure. Lengths are in Å, where gmx msd has nm.

examples:
  mdacorrel msd -s md.tpr -f md.xtc --select "name OW" -o msd.xvg --plot
  mdacorrel msd -s md.tpr -f md.xtc -g SOL NA CL -mol -tu ns -b 1 --json
  mdacorrel msd -s md.tpr -f md.xtc -g POPC -mol -lateral z -rmcomm --leaflets "name P"
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, describe, print_estimate


def add_arguments(parser: flags.Parser) -> None:
    flags.add_compound(parser, "atoms")
    parser.add_argument("--mass", action="store_true", help="weight the mean over the members by mass")
    axes = parser.add_mutually_exclusive_group()
    axes.add_argument("-type", "--axes", default="xyz", help="the components, such as z or xy (default: xyz)")
    axes.add_argument("-lateral", choices=("x", "y", "z"), help="the plane perpendicular to this axis")
    drift = "subtract the motion of the centre of mass of these atoms (default: the selection)"
    parser.add_argument("-rmcomm", "--remove-drift", nargs="?", const="", metavar="ATOMS", help=drift)
    scheme = "steps at constant pressure: in fractions of the box (default), or as cpptraj takes them"
    parser.add_argument("--unwrap", choices=("scaled", "toroidal"), default="scaled", help=scheme)
    flags.add_leaflets(parser)
    flags.add_trajectory(parser, "the atoms (default: all)")
    flags.add_region(parser)
    group = flags.add_correlation(parser, legendre=False, products=False)
    flags.add_each(group)
    flags.add_range(group, cutoff=False)
    flags.add_output(parser, "msd.xvg", "the function")


def execute(args: Namespace) -> None:
    from ..analysis import MSD
    from ..transport import einstein_diffusion

    outputs, simulation = Outputs(args), Simulation(args)
    options = flags.correlation_options(args) | flags.region_options(args, simulation.atoms) | simulation.pbc
    make = partial(
        MSD,
        compound=args.mol or args.compound,
        axes="xyz".replace(args.lateral, "") if args.lateral else args.axes,
        mass=args.mass,
        unwrap=args.unwrap,
        remove_drift=simulation.atoms(args.remove_drift) if args.remove_drift else args.remove_drift == "",
        **options,
    )
    for analysis in outputs.each(simulation.run_each(make)):
        msd = analysis.results.correlation
        describe(args, msd)
        outputs.write(msd)
        diffusion = print_estimate(args, einstein_diffusion, msd)
        outputs.draw(msd if diffusion is None else diffusion)

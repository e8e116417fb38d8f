"""Mean square displacement, and the Einstein diffusion coefficient.

The trajectory may be wrapped, skewed and at constant pressure. Lengths are in Å, where gmx msd has nm.

examples:
  mdacorrel msd -s md.tpr -f md.xtc --select "name OW" -o msd.xvg --plot
  mdacorrel msd -s md.tpr -f md.xtc -g SOL NA CL -mol -tu ns -b 1 --json
  mdacorrel msd -s md.tpr -f md.xtc -g POPC -mol -lateral z -rmcomm --leaflets "name P"
  mdacorrel msd -s md.tpr -f md.xtc -g SOL -mol --viscosity 0.73 0.02 -T 300
"""

from argparse import Namespace
from functools import partial
from typing import Any

from .._support.messages import check_positive, warn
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
    add = parser.add_argument_group("Yeh and Hummer's correction of D for the periodic box").add_argument
    viscosity = "that of the simulated fluid in mPa s, and its standard error if you have it"
    add("--viscosity", type=float, nargs="+", metavar="MPA_S", help=viscosity)
    add("-T", "--temperature", type=float, metavar="K", help="that of the run")
    flags.add_output(parser, "msd.xvg", "the function")


def _fluid(args: Namespace) -> dict[str, Any]:
    """The keywords of `yeh_hummer` that the flags give, checked before the run."""
    if (args.viscosity is None) != (args.temperature is None) or len(args.viscosity or ()) > 2:
        raise ValueError(
            "The correction for the box takes --viscosity VALUE [ERROR] and --temperature, both."
        )
    if args.viscosity is None:
        return {}
    if args.lateral or args.leaflets or args.shell or args.slab:
        warn(
            "The correction of --viscosity is for a bulk fluid, and does not hold in a membrane or a region."
        )
    check_positive("--viscosity", args.viscosity[0])
    return {
        "viscosity": args.viscosity if args.viscosity[1:] else args.viscosity[0],
        "temperature": check_positive("--temperature", args.temperature),
    }


def execute(args: Namespace) -> None:
    from ..analysis import MSD, Cell, Collection
    from ..analysis._one_call import reaching
    from ..relaxation._curves import reach_of
    from ..transport import einstein_diffusion, yeh_hummer

    fluid, axes = _fluid(args), "xyz".replace(args.lateral, "") if args.lateral else args.axes
    outputs, simulation = Outputs(args), Simulation(args)
    options = flags.correlation_options(args) | flags.region_options(args, simulation.atoms) | simulation.pbc
    make: Any = partial(
        MSD,
        compound=args.mol or args.compound,
        axes=axes,
        mass=args.mass,
        unwrap=args.unwrap,
        remove_drift=simulation.atoms(args.remove_drift) if args.remove_drift else args.remove_drift == "",
        **options,
    )
    reach = reach_of(flags.range_options(args).get("fit_range"))
    analyses = simulation.run_each(
        lambda atoms: Collection(reaching(make(atoms), reach), *([Cell(atoms)] if fluid else []))
    )
    for analysis, *cell in outputs.each(analyses):
        msd = analysis.results.correlation
        describe(args, msd)
        outputs.write(msd)
        diffusion = print_estimate(args, einstein_diffusion, msd)
        if fluid and diffusion is not None:
            box = cell[0].results.series.values.mean(0)
            outputs.show(yeh_hummer(diffusion, box=box, axes="".join(sorted(axes)), **fluid))
        outputs.draw(msd if diffusion is None else diffusion)

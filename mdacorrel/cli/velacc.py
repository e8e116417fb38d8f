"""Velocity autocorrelation, and the Green-Kubo diffusion coefficient.

examples:
  mdacorrel velacc -s md.tpr -f md.trr --select "name OW" -o vac.xvg --plot
  mdacorrel velacc -s md.tpr -f md.trr -m -acflen 500 -os spectrum.xvg
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, describe, print_estimate


def add_arguments(parser: flags.Parser) -> None:
    flags.add_compound(parser, "atoms")
    parser.add_argument("-m", "--mass", action="store_true", help="weight the mean over the members by mass")
    parser.add_argument("--axes", help="the components, such as xy (default: xyz)")
    parser.add_argument(
        "--from-positions", action="store_true", help="take velocities from successive positions"
    )
    flags.add_trajectory(parser, "the atoms (default: all)")
    group = flags.add_correlation(parser)
    flags.add_each(group)
    flags.add_range(group, fit=False)
    group = flags.add_output(parser, "vac.xvg", "the function")
    group.add_argument(
        "-os", "--spectrum", metavar="FILE", help="also write the density of states, over cm^-1"
    )


def execute(args: Namespace) -> None:
    from ..analysis import VelocityACF
    from ..transport import green_kubo_diffusion
    from ..vibrations import density_of_states

    outputs, simulation = Outputs(args, args.spectrum), Simulation(args)
    options = flags.correlation_options(args) | flags.given(args, "mass", "axes", "from_positions")
    make = partial(VelocityACF, compound=args.mol or args.compound, **options, **simulation.pbc)
    for analysis in outputs.each(simulation.run_each(make)):
        vacf = analysis.results.correlation
        describe(args, vacf)
        outputs.write(vacf)
        states = density_of_states(vacf) if args.spectrum else None
        if states is not None:
            outputs.write(states, args.spectrum)
        diffusion = None if vacf.legendre else print_estimate(args, green_kubo_diffusion, vacf)
        outputs.draw(vacf, diffusion, states)

"""The dielectric constant, Kirkwood's factors and the dielectric spectrum.

The table is the complex permittivity over GHz. The drift of ions stays out of it.

examples:
  mdacorrel dielectric -s md.tpr -f md.xtc -T 300 --plot
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs
from ._sample import add_sample, sample_options


def add_arguments(parser: flags.Parser) -> None:
    add_sample(parser)
    field = "the permittivity of the surroundings, for a run with a reaction field"
    parser.add_argument("-epsilonRF", "--reaction-field", type=float, metavar="EPS", help=field)
    flags.add_range(parser, fit=False)
    flags.add_trajectory(parser, "whole molecules (default: all)")
    flags.add_lag_choice(parser, errors=False)
    group = flags.add_output(parser, "dielectric.xvg", "the spectrum")
    group.add_argument("--correlation", metavar="FILE", help="write the function of the total dipole too")


def execute(args: Namespace) -> None:
    from ..analysis import Dielectric

    outputs, simulation = Outputs(args, args.correlation), Simulation(args)
    options = flags.given(args, "reaction_field") | sample_options(args)
    for analysis in outputs.each(simulation.run_each(partial(Dielectric, **options, **simulation.pbc))):
        found = analysis.results
        outputs.show(found.permittivity, found.kirkwood, found.kirkwood_infinite, found.relaxation_time)
        if found.spectrum is not None:
            outputs.write(found.spectrum)
            if args.correlation:
                outputs.write(found.correlation, args.correlation)
        outputs.draw(found.spectrum, found.running)

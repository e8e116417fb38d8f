"""Dipole autocorrelation, of molecules or of the whole, and the infrared spectrum.

examples:
  mdacorrel dipoles -s md.tpr -f md.xtc -g SOL -o dipcorr.xvg
  mdacorrel dipoles -s md.tpr -f md.trr --total --subtract-mean -acflen 500 -os ir.xvg --plot
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, report_decay


def add_arguments(parser: flags.Parser) -> None:
    flags.add_compound(parser, "residues")
    parser.add_argument("--total", action="store_true", help="correlate the sum of the molecules' dipoles")
    flags.add_trajectory(parser, "the atoms (default: all)")
    flags.add_each(flags.add_correlation(parser))
    flags.add_correlation_time(parser)
    group = flags.add_output(parser, "dipcorr.xvg", "the function")
    group.add_argument(
        "-os", "--spectrum", metavar="FILE", help="also write the infrared line shape, over cm^-1"
    )


def execute(args: Namespace) -> None:
    from ..analysis import DipoleACF
    from ..vibrations import infrared_spectrum

    outputs, simulation = Outputs(args, args.spectrum), Simulation(args)
    compound = None if args.total else args.mol or args.compound
    make = partial(DipoleACF, compound=compound, **flags.correlation_options(args), **simulation.pbc)
    for analysis in outputs.each(simulation.run_each(make)):
        report_decay(args, outputs, analysis.results.correlation)
        if args.spectrum:
            outputs.write(infrared_spectrum(analysis.results.correlation), args.spectrum)

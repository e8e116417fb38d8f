"""Intermediate scattering functions, self and coherent, and their spectra.

Give lengths of q for the mean over shells of wave vectors, or single vectors. Both are in rad/Å.

examples:
  mdacorrel scattering -s md.tpr -f md.xtc --select "name OW" --q 1.0 2.2 --coherent fqt.xvg --plot
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, describe, print_estimate


def add_arguments(parser: flags.Parser) -> None:
    flags.add_compound(parser, "atoms")
    waves = parser.add_mutually_exclusive_group(required=True)
    waves.add_argument("--q", nargs="+", type=float, metavar="LENGTH", help="a shell of vectors for each")
    waves.add_argument(
        "--q-vector",
        nargs=3,
        type=float,
        action="append",
        metavar=("X", "Y", "Z"),
        help="one vector; may be repeated",
    )
    parser.add_argument("--max-vectors", type=int, metavar="N", help="in a shell (default: 24)")
    parser.add_argument(
        "--q-tolerance", type=float, metavar="FRACTION", help="a shell's half-width (default: 0.1)"
    )
    parser.add_argument(
        "--self-only", action="store_true", help="no coherent function, so q need not fit the cell"
    )
    flags.add_trajectory(parser, "the atoms (default: all)")
    flags.add_lag_choice(parser)
    add = flags.add_output(parser, "scattering.xvg", "the self function").add_argument
    add("--coherent", dest="coherent_file", metavar="FILE", help="write the coherent function too")
    add("--spectrum", metavar="FILE", help="and the spectrum of the self function")
    add("--coherent-spectrum", metavar="FILE", help="and that of the coherent one")


def execute(args: Namespace) -> None:
    from ..analysis import IntermediateScattering
    from ..relaxation import correlation_time

    files = {
        "coherent": args.coherent_file,
        "incoherent_spectrum": args.spectrum,
        "coherent_spectrum": args.coherent_spectrum,
    }
    if args.self_only and (args.coherent_file or args.coherent_spectrum):
        raise ValueError("--self-only leaves no coherent function to write. Leave one of them out.")
    if args.lags and (args.spectrum or args.coherent_spectrum):
        raise ValueError("A spectrum needs every lag. Leave out --lags.")
    outputs, simulation = Outputs(args, *files.values()), Simulation(args)
    options = flags.given(args, "max_vectors", "q_tolerance") | flags.correlation_options(args)
    options |= {"compound": args.mol or args.compound, "coherent": not args.self_only, **simulation.pbc}
    make = partial(IntermediateScattering, q=args.q or args.q_vector, **options)
    for analysis in outputs.each(simulation.run_each(make)):
        found = analysis.results
        describe(args, found.incoherent)
        outputs.write(found.incoherent)
        for name, path in files.items():
            if path:
                outputs.write(found[name], path)
        print_estimate(args, correlation_time, found.incoherent)
        outputs.draw(found.incoherent, found.get("coherent"))

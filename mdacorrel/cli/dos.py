"""The vibrational density of states, from velocities or from positions alone.

It is the spectrum of the mass-weighted velocity autocorrelation, and integrates to 1. Without velocities,
they are taken from successive positions, which may be wrapped. A plain XYZ file needs --dt and --box.

examples:
  mdacorrel dos -s md.tpr -f md.trr -g SOL Protein --plot
  mdacorrel dos -f water.xyz --dt 0.0005 --box 12.42 --select "name O" "name H" --unit THz
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs
from .spectrum import print_peaks


def add_arguments(parser: flags.Parser) -> None:
    flags.add_compound(parser, "atoms")
    add = parser.add_argument
    add("--from-positions", action="store_true", help="use the positions even if there are velocities")
    add("--no-mass", action="store_true", help="weight all members alike")
    add("--axes", help="the components, such as xy (default: xyz)")
    add("--window", help="ramp, switch, or one of SciPy's (default: hann)")
    add("--unit", choices=("cm^-1", "THz", "GHz", "rad/ps"), help="of frequency (default: cm^-1)")
    add("--degrees-of-freedom", type=float, metavar="N", help="what it is to integrate to (default: 1)")
    add("-acflen", "--n-lags", type=int, metavar="N", help="more lags give sharper lines, and more noise")
    flags.add_trajectory(parser, "the atoms (default: all)")
    group = flags.add_output(parser, "dos.xvg", "the density of states")
    group.add_argument("--vacf", metavar="FILE", help="also write the velocity autocorrelation")


def execute(args: Namespace) -> None:
    from ..analysis import VelocityACF
    from ..vibrations import density_of_states

    outputs, simulation = Outputs(args, args.vacf), Simulation(args)
    from_positions = args.from_positions or not simulation.universe.trajectory.ts.has_velocities
    if from_positions and not args.from_positions:
        print("The first frame has no velocities, so they are taken from the positions.")
    options = flags.given(args, "axes") | flags.correlation_options(args) | simulation.pbc
    options |= {"compound": args.mol or args.compound, "mass": not args.no_mass}
    make = partial(VelocityACF, from_positions=from_positions, **options)
    for analysis in outputs.each(simulation.run_each(make)):
        vacf = analysis.results.correlation
        states = density_of_states(vacf, **flags.given(args, "window", "unit", "degrees_of_freedom"))
        print_peaks(args, states, len(vacf))
        outputs.write(states)
        if args.vacf:
            outputs.write(vacf, args.vacf)
        outputs.draw(states)

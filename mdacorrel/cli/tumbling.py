"""Rotational diffusion of a molecule: its correlation time, its tensor and the anisotropy.

The trajectory must not have been fitted. The axes are those of the first frame, or of --reference.

examples:
  mdacorrel tumbling -s md.tpr -f md.xtc --select "name CA" --tensor tensor.csv --plot
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs


def add_arguments(parser: flags.Parser) -> None:
    parser.add_argument("--mass", action="store_true", help="weight the atoms by their masses")
    flags.add_trajectory(parser, "the rigid part of the molecule (default: the C-alpha atoms)")
    flags.add_range(flags.add_lag_choice(parser), fit=False)
    group = flags.add_output(parser, "tumbling.xvg", "P2, as the mean over all directions")
    group.add_argument("--tensor", metavar="FILE", help="also write τc and the principal values")


def execute(args: Namespace) -> None:
    from ..analysis import RotationalDiffusion

    if args.orient:
        raise ValueError("--orient would remove the tumbling. Give those atoms with --select.")
    outputs, simulation = Outputs(args, args.tensor), Simulation(args)
    options = flags.correlation_options(args) | flags.given(args, "mass", "cutoff")
    make = partial(RotationalDiffusion, **options, **simulation.pbc)
    for analysis in outputs.each(simulation.run_each(make, "protein and name CA")):
        found = analysis.results
        outputs.show(found.tensor)
        for name, axis, error in zip(
            ("Dx", "Dy", "Dz"), found.tensor.axes, found.tensor.axis_errors, strict=True
        ):
            for component, value in zip("xyz", axis, strict=True):
                outputs.number(f"axis of {name}", value, member=component, error_in_degrees=error)
        outputs.write(found.correlation)
        if args.tensor:
            outputs.write(found.tensor, args.tensor)
        outputs.draw(found.tau_c, found.tensor)

"""The distribution of displacements (van Hove's self function), and the non-Gaussian parameter.

The table is 4π r² Gs(r, t), as from gmx vanhove -or: a row for each distance in Å, and a column for each lag.

examples:
  mdacorrel vanhove -s md.tpr -f md.xtc --select "name OW" --lags 10 100 1000 --plot
"""

from argparse import Namespace
from functools import partial
from typing import Any

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, time_in

_CURVES = 6


def add_arguments(parser: flags.Parser) -> None:
    flags.add_compound(parser, "atoms")
    parser.add_argument("-type", "--axes", help="the components, such as z or xy (default: xyz)")
    parser.add_argument("--bin-width", type=float, metavar="Å", help="of the distances (default: 0.1)")
    parser.add_argument("--r-max", type=float, metavar="Å", help="the last of them (default: 100)")
    flags.add_trajectory(parser, "the atoms (default: all)")
    flags.add_lag_choice(parser)
    group = flags.add_output(parser, "vanhove.xvg", "the distribution")
    group.add_argument("--non-gaussian", metavar="FILE", help="write the non-Gaussian parameter too")


def _print_peak(args: Namespace, alpha: Any) -> None:
    peak = int(alpha.values.argmax())
    value, error = alpha.values[peak].item(), alpha.stderr[peak]
    lag, unit = time_in(args, alpha.times[peak], alpha.time_unit)
    print(f"The non-Gaussian parameter is largest at {lag:g} {unit}: {value:.3g} ± {error:.2g}")
    args.report.number("largest non-Gaussian parameter", value, stderr=error)
    args.report.number("lag of the largest non-Gaussian parameter", lag, unit=unit)


def execute(args: Namespace) -> None:
    import numpy as np

    from ..analysis import VanHove

    outputs, simulation = Outputs(args, args.non_gaussian), Simulation(args)
    options = flags.given(args, "axes", "bin_width", "r_max") | flags.correlation_options(args)
    make = partial(VanHove, compound=args.mol or args.compound, **options, **simulation.pbc)
    for analysis in outputs.each(simulation.run_each(make)):
        found = analysis.results
        _print_peak(args, found.non_gaussian)
        outputs.write(found.distribution)
        if args.non_gaussian:
            outputs.write(found.non_gaussian, args.non_gaussian)
        some = np.unique(np.linspace(0, len(found.lags) - 1, _CURVES).round().astype(int))
        outputs.draw(found.distribution[:, some.tolist(), :], found.non_gaussian)

"""The spectrum of a correlation function, scaled to integrate to C(0).

examples:
  mdacorrel spectrum vac.xvg --window hann -o spectrum.xvg --plot
  mdacorrel spectrum bond.csv --correlate --unit THz
"""

import math
from argparse import Namespace
from typing import Any

from . import _flags as flags
from ._outputs import Outputs, print_lines
from ._tables import read_table, without_jumps


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    add("--window", help="ramp, switch, or one of SciPy's, such as hann (default: none)")
    add("--size", type=int, metavar="N", help="the length of the transform (default: twice the lags)")
    add("--unit", choices=("cm^-1", "THz", "rad/ps"), help="of frequency (default: cm^-1)")
    add("--no-fold", action="store_true", help="leave out the mirror image, as CORREL does without FOLD")
    add(
        "--correlate",
        action="store_true",
        help="the table holds series: correlate them first, less their means",
    )
    add("-acflen", "--n-lags", type=int, metavar="N", help="use so many lags")
    flags.add_table(parser, "the correlation function")
    flags.add_output(parser, "spectrum.xvg", "the spectrum")


def print_peaks(args: Namespace, result: Any, n_lags: int) -> None:
    """The lags, not the grid of frequencies, limit how well a peak is placed."""
    resolution = result.dt * (getattr(args, "size", None) or 2 * n_lags) / (2 * n_lags)
    peaks, unit = result.frequencies[result.values.reshape(len(result), -1).argmax(0)], result.frequency_unit
    lines, facts = [], {"unit": unit, "resolution": resolution, "assumptions": result.assumptions}
    digits = 1 - math.floor(math.log10(resolution))
    for label, peak in zip(result.column_labels, peaks, strict=True):
        lines.append(
            f"{label}: highest at {round(float(peak), digits):g} ± {round(resolution, digits):g} {unit}"
        )
        facts |= {"member": label if len(peaks) > 1 else None}
        args.report.number("highest peak", peak, interval=(peak - resolution, peak + resolution), **facts)
    print_lines(lines, len(peaks))


def execute(args: Namespace) -> None:
    from .._support.messages import check_count
    from ..corfun import correlate
    from ..spectral import spectrum

    outputs = Outputs(args)
    function = read_table(args, members_of=1 if args.correlate else None)
    if args.correlate:
        function = without_jumps(function)
        function = correlate(function, n_lags=args.n_lags, subtract_mean=True, normalize=False, average=False)
    elif args.n_lags is not None:
        function = function[: check_count("-acflen", args.n_lags, 2)]
    result = spectrum(function, fold=not args.no_fold, **flags.given(args, "window", "size", "unit"))
    print_peaks(args, result, len(function))
    outputs.write(result)
    outputs.draw(result)

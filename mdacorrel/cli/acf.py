"""Autocorrelation functions of the columns of a table.

Each column gets its own function, as in gmx analyze -ac, but the mean is kept unless -subav is given.
A periodic column is first wrapped around its mean. If it goes all the way round, use --kind dihedral.

examples:
  mdacorrel acf in.csv -o out.xvg
  mdacorrel acf vectors.dat -P 2 --average -acflen 500 --fit biexponential --plot
"""

from argparse import Namespace

from . import _flags as flags
from ._outputs import Outputs, report_decay
from ._tables import read_table, without_jumps


def add_arguments(parser: flags.Parser) -> None:
    flags.add_table(parser, "the series")
    group = flags.add_correlation(parser)
    group.add_argument("--kind", choices=("product", "difference", "dihedral"), help="(default: product)")
    group.add_argument("-oneacf", "--average", action="store_true", help="the mean of the columns' functions")
    group.add_argument(
        "--cross", action="store_true", help="correlate the first column or vector with the second"
    )
    flags.add_correlation_time(parser)
    flags.add_output(parser, "acf.xvg", "the functions")


def execute(args: Namespace) -> None:
    from ..corfun import correlate

    outputs = Outputs(args)
    series = read_table(args, members_of=3 if args.legendre else 1)
    if args.kind != "dihedral" and not args.legendre:
        series = without_jumps(series, unwrap=args.kind == "difference")
    operands = [series]
    if args.cross:
        if series.n_members != 2:
            raise ValueError(
                f"--cross needs 2 columns or vectors, not {series.n_members}. Choose with --columns."
            )
        operands = [series[:, [member], :].rename(label) for member, label in enumerate(series.members)]
    average = args.average or operands[0].n_members == 1
    options = flags.correlation_options(args) | flags.given(args, "kind")
    report_decay(args, outputs, correlate(*operands, average=average, **options))

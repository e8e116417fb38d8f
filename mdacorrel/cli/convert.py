"""Copy a series from one file format to another.

examples:
  mdacorrel convert md.edr pressure.csv --columns Pres-XY Pres-XZ Pres-YZ -b 100
  mdacorrel convert COLVAR phi.crd --to card
"""

from argparse import Namespace

from . import _flags as flags
from ._outputs import Outputs
from ._tables import read_table
from ._times import in_time_unit

_FORMATS = ("xvg", "csv", "tsv", "dat", "colvar", "npz", "card", "file", "dumb", "plot")


def add_arguments(parser: flags.Parser) -> None:
    flags.add_table(parser, "the series")
    parser.add_argument("target", nargs="?", help="the file to write, like -o")
    group = flags.add_output(parser, None, "the copy")
    group.add_argument("--to", choices=_FORMATS, help="its format, in place of the suffix's")
    group.add_argument("--precision", type=int, metavar="DIGITS", help="(default: all that there are)")


def execute(args: Namespace) -> None:
    if bool(args.target) == bool(args.output):
        raise ValueError("Give one file to read and one to write, as in: mdacorrel convert in.xvg out.csv")
    args.output = args.output or args.target
    outputs = Outputs(args)
    series = read_table(args)
    print(repr(in_time_unit(series, args.tu)).strip("<>"))
    outputs.write(series, precision=args.precision)
    outputs.draw(series)

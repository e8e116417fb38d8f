"""The flags that state a sample's temperature, volume and charges."""

from argparse import ArgumentTypeError, Namespace
from typing import Any

from . import _flags as flags


def _charge(word: str) -> tuple[str, float]:
    name, _, charge = word.rpartition("=")
    try:
        if name:
            return name, float(charge)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{word!r} is not a name and a charge, such as CL=-1")


def add_sample(parser: flags.Parser) -> None:
    add = parser.add_argument
    add("-T", "-temp", "--temperature", type=float, required=True, metavar="K", help="that of the run")
    names = "by the name of a residue, atom, type or element, in place of the topology's"
    add("--charges", nargs="+", type=_charge, metavar="NAME=Q", help=names)
    add("--volume", type=float, metavar="A3", help="in Å^3 (default: the mean of the box)")


def sample_options(args: Namespace) -> dict[str, Any]:
    """The keywords of `Conductivity` and `Dielectric` that both have."""
    options = flags.given(args, "temperature", "volume") | {"charges": args.charges and dict(args.charges)}
    return options | flags.range_options(args) | flags.correlation_options(args)

"""Carry out a CHARMM script of CORREL commands, without CHARMM.

A script that opens its own files needs no options. The others supply what a bare fragment lacks, or take the
place of what it names. A unit that is written but never opened becomes fort.N, and an existing output is kept
as #name.1#.

examples:
  mdacorrel run analysis.inp
  mdacorrel run fragment.inp --topology md.tpr --unit 51=md.xtc --unit 20=phi.dat resid=28
"""

import sys
from argparse import ArgumentParser, Namespace

from ._inputs import shows_progress

_LIMITS = {
    "max_jumps": "the most GOTOs and STREams (default: 100000)",
    "max_depth": "the deepest nesting of streams, expressions and selections (default: 50)",
    "max_length": "the most characters that substitution may give a command (default: 100000)",
    "max_repeats": "the most readings of a trajectory in a row that only repeat earlier ones (default: 500)",
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("script", help="the input script, or - for standard input")
    add("assignments", nargs="*", metavar="NAME=VALUE", help="the value of @NAME; NAME:VALUE does the same")
    add(
        "-s",
        "--topology",
        metavar="FILE",
        help="PSF, TPR, PRMTOP, PDB, ..., in place of READ PSF or GENErate",
    )
    add(
        "-u",
        "--unit",
        action="append",
        default=[],
        metavar="N=FILE",
        help="the file of a unit, in any format",
    )
    add("--like-charmm", action="store_true", help="follow today's CHARMM where it departs from its manual")
    add("--echo", action="store_true", help="print each command, as CHARMM's log does")
    add("--workers", type=int, metavar="N", help="read trajectories with so many processes")
    limits = parser.add_argument_group("limits at which a runaway script stops")
    for name, text in _LIMITS.items():
        limits.add_argument(f"--{name.replace('_', '-')}", type=int, metavar="N", help=text)


def _pairs(words: list[str], form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        name, sign, value = word.partition(min("=:", key=f"{word}=:".index))
        if not (name and sign) or (form == "N=FILE" and not (name.isdecimal() and value)):
            raise ValueError(f"{word!r} is not of the form {form}.")
        if pairs.setdefault(name, value) != value:
            raise ValueError(
                f"{name} is given twice. Give it once; each part of a trajectory has its own unit."
            )
    return pairs


def execute(args: Namespace) -> None:
    units, parameters = _pairs(args.unit, "N=FILE"), _pairs(args.assignments, "NAME=VALUE")

    from .._support.messages import check_count
    from ..script import run_script

    in_processes = args.workers is not None and check_count("--workers", args.workers) > 1
    result = run_script(
        sys.stdin.buffer.read() if args.script == "-" else args.script,
        topology=args.topology,
        units={int(number): path for number, path in units.items()},
        parameters=parameters,
        like_charmm=args.like_charmm,
        echo=args.echo,
        n_workers=args.workers,
        backend="multiprocessing" if in_processes else None,
        verbose=shows_progress(args),
        **{name: value for name in _LIMITS if (value := getattr(args, name)) is not None},
    )
    for name, value in result.substitutions.items():
        if not isinstance(value, str):
            args.report.number(f"?{name}", value)
    for path in result.files:
        args.report.files.append(str(path))
        print(f"Wrote {path}")

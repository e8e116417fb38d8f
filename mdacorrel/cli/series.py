"""A time series from a trajectory, and its mean with an error.

types of pairs, triples and quadruples, given as so many selections or as one group:
  bond distance vector angle plane-normal dihedral improper dot-product cross-product hydrogen-bond
  ring-pucker sugar-pucker
types of one selection (default: all atoms):
  position velocity fluctuation gyration density rmsd distance-rmsd inertia helix-axis dipole
  temperature surface-area cell time

examples:
  mdacorrel series distance -s md.tpr -f md.xtc --select "resid 1 and name CA" "resid 9 and name CA"
  mdacorrel series rmsd -s md.tpr -f md.xtc --select "name CA" --reference start.gro -o rmsd.xvg --plot
  mdacorrel series dihedral -s prot.psf -f run.dcd --angles phi psi -o rama.csv
  mdacorrel series inertia -s md.tpr -f md.xtc --select protein --with quantity=moments
"""

import inspect
import json
from argparse import Namespace
from typing import Any

from . import _flags as flags
from . import dihedrals
from ._inputs import Simulation
from ._outputs import MOST_LINES, Outputs, print_lines
from ._times import in_time_unit

_FEWEST_FRAMES = 8
_TYPES = [
    word for line in __doc__.split("examples")[0].splitlines() if line[:1] == " " for word in line.split()
]


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    add("type", type=str.lower, choices=_TYPES, metavar="TYPE", help="one of those below")
    add("--average", action="store_true", help="the mean over the members")
    add("--mass", action="store_true", help="weight by mass")
    add("--component", help="such as x, or r for the length")
    add("--compound", choices=flags.COMPOUNDS, help="a member for each of these")
    flags.add_whole(parser)
    dihedrals.add_angles(parser)
    further = "further keywords of the type's Python class, such as cutoff=12 or unwrap=true"
    add("--with", nargs="+", action="extend", default=[], dest="keywords", metavar="KEY=VALUE", help=further)
    flags.add_trajectory(parser, "the atoms")
    flags.add_output(parser, "series.xvg", "the series")


def _keywords(args: Namespace, kind: type) -> dict[str, Any]:
    options = flags.given(args, "average", "mass", "component", "compound", "whole")
    for name, _, text in (word.partition("=") for word in args.keywords):
        try:
            options[name] = json.loads(text.lower())
        except ValueError:
            options[name] = text
    parameters = list(inspect.signature(kind).parameters)[1:]
    for name in options:
        if name not in parameters:
            raise ValueError(f"{args.type} has no option {name}. It takes: {', '.join(parameters)}.")
    return options


def _print_means(args: Namespace, series: Any) -> None:
    import numpy as np

    from .._support.numerals import with_error
    from ..relaxation import block_error

    if len(series) < _FEWEST_FRAMES or not series.is_even:
        return
    shown = series if args.report.wants_all else series[:, :MOST_LINES, :]
    found = block_error(shown.wrap_around_mean() if series.unit == "deg" else shown)
    columns = map(np.ravel, (found.mean, found.stderr, *found.interval))
    facts: dict[str, Any] = {"assumptions": found.assumptions, "method": "block averages"}
    lines = []
    for label, unit, mean, error, *interval in zip(shown.column_labels, shown.units, *columns, strict=True):
        lines.append(f"mean {label}: {with_error(mean, error)} {unit}".rstrip())
        facts |= {"member": label if shown.values[0].size > 1 else None, "warnings": found.warnings}
        args.report.number(f"mean {series.name}", mean, stderr=error, interval=interval, unit=unit, **facts)
    print_lines(lines, series.n_members * series.n_components)


def execute(args: Namespace) -> None:
    from .. import analysis

    outputs, simulation = Outputs(args), Simulation(args)
    kind = next(
        getattr(analysis, name) for name in analysis.__all__ if name.lower() == args.type.replace("-", "")
    )
    signature = inspect.signature(kind).parameters
    if args.angles and not issubclass(kind, analysis.Dihedral):
        raise ValueError(f"--angles is for the type dihedral, not {args.type}.")
    options = _keywords(args, kind) | (simulation.pbc if "pbc" in signature else {})
    args.report.wording.keywords = list(signature)
    of_tuples = "groups" in signature or kind is analysis.DistanceRMSD

    def make(*groups: Any) -> Any:
        if not groups:
            raise ValueError(f"Give the atoms of each {args.type} with --select, or as an index group.")
        return kind(*groups, **options)

    if kind is analysis.Dihedral:
        analyses = dihedrals.run_each(args, simulation, make)
    else:
        analyses = simulation.run_each(make, None if of_tuples else "all", together=of_tuples)
    for each in outputs.each(analyses):
        series = each.results.series
        print(repr(in_time_unit(series, args.tu)).strip("<>"))
        outputs.write(series)
        outputs.draw(series)
        _print_means(args, series)

"""Sort frames into states with ART-2', from a table or from dihedral angles.

Clusters are numbered from 0 in the output, and from 1 in CHARMM's two files.

examples:
  mdacorrel cluster angles.csv --radius 60 --angular -o clusters.xvg --plot
  mdacorrel cluster -s md.tpr -f md.xtc --select "resid 5:8" --angles phi psi --radius 150
"""

import warnings
from argparse import Namespace
from functools import partial
from typing import Any

from .._support.files import whole_file
from . import _flags as flags
from . import dihedrals
from ._inputs import Simulation, shows_progress, uses_table
from ._outputs import Outputs, time_in
from ._tables import read_table


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    add("-r", "--radius", type=float, required=True, help="the largest Euclidean distance from a centre")
    add("--angular", action="store_true", help="columns without a period are angles too, in degrees")
    add("--standardize", action="store_true", help="scale each feature to unit variance")
    add(
        "--per-feature", action="store_true", help="the radius is an rms difference per feature, as in CHARMM"
    )
    add("--max-clusters", type=int, metavar="N", help="(default: 50)")
    add("--max-iterations", type=int, metavar="N", help="(default: 20)")
    add("--max-error", type=float, help="the move of the centres at which they have settled (default: 0.001)")
    add("--initial", metavar="FILE", help="start from the centres in this cluster file")
    add("--stability", action="store_true", help="also cluster the frames in shuffled orders, and compare")
    dihedrals.add_angles(parser)
    flags.add_trajectory(parser, dihedrals.ATOMS, or_table=True)
    group = flags.add_output(parser, "clusters.xvg", "each frame's cluster")
    group.add_argument("--centers", metavar="FILE", help="also write CHARMM's cluster file")
    group.add_argument("--members", metavar="FILE", help="also write CHARMM's membership file")


def _print_states(args: Namespace, found: Any, series: Any) -> None:
    from ..relaxation import block_error

    unit = "standard deviations" if args.standardize else series.unit
    print(f"{found.n_clusters} clusters of {len(series)} frames")
    args.report.number("clusters", found.n_clusters, warnings=found.warnings)
    print(f"cluster   frames   share of the time   rms spread{f' ({unit})' if unit else ''}, central frame")
    for number in range(found.n_clusters):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the line itself says so
            share = block_error(found.labels == number)
        time, time_unit = time_in(args, series.times[found.central_frames[number]], series.time_unit)
        doubt = "" if share.converged else "  (too few visits: the error is a lower bound)"
        print(
            f"{number:7d} {found.sizes[number]:8d}   {share.mean:.4f} ± {share.stderr:.4f}"
            f"     {found.std[number]:.4g}, at {time:g} {time_unit}{doubt}"
        )
        note = partial(args.report.number, member=f"cluster {number}")
        note("frames", found.sizes[number])
        note("share", share.mean, stderr=share.stderr, interval=share.interval, warnings=share.warnings)
        note("rms spread", found.std[number], unit=unit)
        note("time of the central frame", time, unit=time_unit)


def execute(args: Namespace) -> None:
    from .. import charmmio
    from ..clustering import art2
    from ..clustering._result import label_series

    outputs = Outputs(args, others=(args.centers, args.members))
    keywords = ("angular", "standardize", "per_feature", "max_clusters", "max_iterations", "max_error")
    options = flags.given(args, *keywords)
    if args.initial:
        options["initial_centers"] = charmmio.read_centers(args.initial)
    if uses_table(args):
        each = {"": read_table(args)}
        options.setdefault("angular", [period is not None for period in each[""].periods])
    else:
        from ..analysis import Dihedral

        simulation, options["angular"] = Simulation(args), True
        analyses = dihedrals.run_each(args, simulation, partial(Dihedral, **simulation.pbc))
        each = {label: analysis.results.series for label, analysis in analyses.items()}
    for series in outputs.each(each):
        found = art2(series, args.radius, verbose=shows_progress(args), **options)
        _print_states(args, found, series)
        if args.stability:
            print(stability := found.stability(verbose=shows_progress(args)))
            outputs.number("stability", stability.score)
        outputs.write(label_series(found))
        texts = ((args.centers, charmmio.format_clusters), (args.members, charmmio.format_membership))
        for path, format_text in ((outputs.own_file(path), form) for path, form in texts if path):
            with outputs.replacing(path), whole_file(path) as draft:
                draft.write_text(format_text(found), encoding="utf-8")
        outputs.draw(found)

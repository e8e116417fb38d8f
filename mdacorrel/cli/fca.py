"""Full Correlation Analysis of fitted coordinates, or of the columns of a table.

examples:
  mdacorrel fca -s md.tpr -f md.xtc --select "name CA" --modes 10 -o projections.xvg --plot
  mdacorrel fca -s md.tpr -f md.xtc --select backbone --animate mode.pdb
  mdacorrel fca features.csv --modes 4 --vectors modes.csv
"""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from . import _flags as flags
from ._inputs import Simulation, shows_progress, uses_table
from ._outputs import Outputs
from ._tables import read_table, without_jumps

_FIGURES = ("anharmonicity", "collectivity", "variance")


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    add(
        "--modes", "--n-modes", type=int, default=8, dest="n_modes", metavar="N", help="how many (default: 8)"
    )
    add("--sort", choices=("anharmonicity", "variance"), help="their order (default: anharmonicity)")
    add("--max-sweeps", type=int, metavar="N", help="over all planes (default: 50)")
    add("--mass", action="store_true", help="weight coordinates by the roots of the masses")
    add("-T", "--temperature", type=float, metavar="K", help="draw free energies in kJ/mol, and not in kT")
    flags.add_trajectory(parser, 'the atoms (default: "name CA")', or_table=True)
    group = flags.add_output(parser, "fca.xvg", "the projections")
    group.add_argument("--vectors", metavar="FILE", help="also write the modes, a column for each")
    group.add_argument(
        "--animate", metavar="FILE", help="also write each mode as a trajectory: mode0.pdb, ..."
    )


def _print_modes(args: Namespace, modes: Any) -> None:
    from .._support.units import power

    unit = "" if modes.projections.unit == "mixed" else power(modes.projections.unit, 2)
    print(f"The mutual information is {-modes.information_change[-1]:.3f} nats below that of PCA.")
    args.report.number("change of the mutual information", modes.information_change[-1], unit="nats")
    print(f"mode   anharmonicity (nats)   collectivity   variance{f' ({unit})' if unit else ''}")
    for number, row in enumerate(zip(modes.anharmonicity, modes.collectivity, modes.variance, strict=True)):
        print("{:4d} {:22.3f} {:14.3f}   {:.4g}".format(number, *row))
        for name, value, own in zip(_FIGURES, row, ("nats", "", unit), strict=True):
            args.report.number(name, value, unit=own, member=f"mode {number}")
    if modes.n_modes > 1:
        print("Pairs to look at:", ", ".join(f"{a} and {b}" for a, b in modes.suggest_pairs()))


def execute(args: Namespace) -> None:
    from ..fca import full_correlation_analysis
    from ..timeseries import TimeSeries

    movie = Path(args.animate or "none")
    movies = [str(movie.with_stem(f"{movie.stem}{n}")) for n in range(args.n_modes if args.animate else 0)]
    outputs = Outputs(args, args.vectors, others=movies)
    options = flags.given(args, "n_modes", "sort", "max_sweeps")
    if uses_table(args):
        if args.animate or args.mass:
            raise ValueError("--animate and --mass need atoms. Give -s and -f in place of the table.")
        table = without_jumps(read_table(args))
        each = {"": (full_correlation_analysis(table, verbose=shows_progress(args), **options), None)}
    else:
        from ..analysis import FCA

        simulation = Simulation(args)
        analyses = simulation.run_each(partial(FCA, mass=args.mass, **options, **simulation.pbc), "name CA")
        each = {label: (analysis.results.modes, analysis) for label, analysis in analyses.items()}
    for modes, analysis in outputs.each(each):
        _print_modes(args, modes)
        outputs.write(modes.projections)
        if args.vectors:
            labels = {"components": modes.projections.members, "time_name": "column", "time_unit": ""}
            outputs.write(TimeSeries(modes.modes.T, **labels), args.vectors)
        for number, path in enumerate(map(outputs.own_file, movies[: modes.n_modes])):
            with outputs.replacing(path):
                analysis.write_mode(number, path)
        if outputs.picture and modes.n_modes > 1:
            from matplotlib import pyplot

            pyplot.switch_backend("agg")
            outputs.save(figure := modes.plot(temperature=args.temperature).flat[0].figure)
            pyplot.close(figure)
        else:
            outputs.draw(modes.projections)

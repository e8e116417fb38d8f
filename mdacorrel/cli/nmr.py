"""S², R1, R2 and the NOE of each backbone amide of a protein.

N and H are paired by their bonds, and each frame is fitted on the C-alpha atoms or on those of --orient.
Without --tumbling, τc comes from the trajectory, which then must not have been fitted.

examples:
  mdacorrel nmr -s md.tpr -f md.xtc --proton-frequency 600 --tumbling 5000 -o nmr.csv --plot
  mdacorrel nmr -s md.prmtop -f md.nc --field 18.8 --orient "name CA and resid 2-70"
"""

from argparse import Namespace

from . import _flags as flags
from ._bonds import add_bonds, run_each
from ._inputs import Simulation
from ._outputs import Outputs
from ._times import in_time_unit

_USUAL_MHZ = 600.0


def add_arguments(parser: flags.Parser) -> None:
    add_bonds(parser)
    group = parser.add_argument_group("relaxation")
    add = group.add_mutually_exclusive_group().add_argument
    add("--proton-frequency", type=float, metavar="MHZ", help=f"the spectrometer's (default: {_USUAL_MHZ:g})")
    add("--field", type=float, metavar="TESLA", help="or its field")
    add = group.add_argument
    add("--tumbling", type=float, metavar="PS", help="τc (default: from the trajectory)")
    add("--nucleus", choices=("15N", "13C"), help="(default: 15N; 13C needs --bonds)")
    add("--distance", type=float, metavar="A", help="the length of the bond (default: 1.02 or 1.09)")
    add("--csa", type=float, metavar="PPM", help="the chemical shift anisotropy (default: -160 or 25)")
    add("--n-exponentials", type=int, metavar="N", help="terms of the internal motion (default: 2)")
    add("-acflen", "--n-lags", type=int, metavar="N", help="the length of the bonds' P2 functions")
    flags.add_range(group, cutoff=False)
    group = flags.add_output(parser, "nmr.csv", "the table")
    group.add_argument("--functions", metavar="FILE", help="also write the bonds' P2 functions")


def execute(args: Namespace) -> None:
    from ..analysis import NMRRelaxation

    if args.nucleus == "13C" and not args.bonds:
        raise ValueError("For --nucleus 13C, name the bonds, as in --bonds CA H.")
    outputs, simulation = Outputs(args, args.functions), Simulation(args)
    options = flags.given(args, "tumbling", "nucleus", "distance", "csa", "n_exponentials", "n_lags")
    options |= flags.given(args, "field", "proton_frequency") or {"proton_frequency": _USUAL_MHZ}
    field = f"{options['proton_frequency']:g} MHz" if args.field is None else f"{args.field:g} T"
    analyses = run_each(args, simulation, NMRRelaxation, **options, **flags.range_options(args))
    for analysis in outputs.each(analyses):
        found = analysis.results
        print(f"At {field}, with ", end="")
        outputs.show(found.tau_c)
        if args.tumbling is None:
            print("That τc is the trajectory's. To compare with an experiment, give its τc as --tumbling.")
        outputs.show(found.rates)
        outputs.write(found.rates)
        if args.functions:
            outputs.write(found.correlation, args.functions)
        if outputs.picture:
            from matplotlib.figure import Figure

            figure = Figure(figsize=(7.5, 9), layout="constrained")
            axes = found.rates.plot(figure.subplots(4, sharex=True))
            tau_c = repr(in_time_unit(found.tau_c, args.tu)).partition(" (")[0]
            axes[0].set_title(f"{field}, {tau_c}", fontsize="medium")
            outputs.save(figure)

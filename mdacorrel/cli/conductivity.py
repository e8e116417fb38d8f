"""The ionic conductivity in S/m, with each species' diffusion and share of the current.

The table is the mean square displacement of the summed charges, whose slope is the conductivity. The atoms
must include all the ions.

examples:
  mdacorrel conductivity -s md.tpr -f md.xtc -T 300 --plot
  mdacorrel conductivity -f melt.xyz --box 24.1 --dt 0.05 -T 1100 --charges Na=1 Cl=-1 --compound atoms
"""

from argparse import Namespace
from functools import partial

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs
from ._sample import add_sample, sample_options

_SHOWN = ("conductivity", "green_kubo", "nernst_einstein", "haven_ratio", "diffusion", "transference")


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    add_sample(parser)
    kinds = ("fragments", "molecules", "residues", "atoms")
    add("--compound", choices=kinds, help="what moves as one particle (default: fragments, held by bonds)")
    add("--green-kubo", action="store_true", help="integrate the current even if the frames are far apart")
    add("--remove-drift", action="store_true", help="take the diffusion about the system's centre of mass")
    add("--allow-net-charge", action="store_true", help="for ions in a neutralising background or a lattice")
    chosen = "(default: chosen from the data)"
    add("-bfit", "-beginfit", "--begin-fit", type=float, metavar="PS", help=f"where the fits start {chosen}")
    add("-efit", "-endfit", "--end-fit", type=float, metavar="PS", help="where they end")
    flags.add_range(parser, fit=False)
    flags.add_trajectory(parser, "the atoms (default: all)")
    flags.add_lag_choice(parser, errors=False)
    flags.add_output(parser, "conductivity.xvg", "the mean square displacement")


def execute(args: Namespace) -> None:
    from ..analysis import Conductivity

    outputs, simulation = Outputs(args), Simulation(args)
    options = flags.given(args, "compound", "green_kubo", "remove_drift", "allow_net_charge")
    make = partial(Conductivity, **options, **sample_options(args), **simulation.pbc)
    for analysis in outputs.each(simulation.run_each(make)):
        found = analysis.results
        print(
            ", ".join(
                f"{count} {name} (charge {found.charges[name]:g})" for name, count in found.counts.items()
            )
        )
        outputs.show(*(found[name] for name in _SHOWN))
        order = list(found.counts).index
        outputs.show(*(value for (a, b), value in found.onsager.items() if order(a) <= order(b)))
        outputs.write(found.correlation)
        outputs.draw(found.conductivity, found.green_kubo)

"""Thermal conductivity from the heat flux, by Green-Kubo.

The columns are those of LAMMPS' compute heat/flux, or have names such as Jx. Several files are independent
runs. A log of LAMMPS can hold all that is needed; a file of fix ave/time states neither units nor volume.

examples:
  mdacorrel thermal log.lammps --plot
  mdacorrel thermal flux.dat --units metal --timestep 0.002 --volume 12000 -T 70
  mdacorrel thermal flux.csv --flux-unit W/m^2 --volume 12000 -T 70 --axes z
"""

from argparse import Namespace

from . import _flags as flags
from ._green_kubo import add_runs, report


def add_arguments(parser: flags.Parser) -> None:
    add_runs(parser, "a LAMMPS log, a file of fix ave/time or another table of the flux", "thermal.xvg")
    add = parser.add_argument
    add("--axes", help="the components, such as z or xy (default: all)")
    add("--flux-unit", metavar="UNIT", help='such as W/m^2, or "eV Å/ps" for the flux times the volume')
    meaning = "whether numbers in LAMMPS' units are the flux times the volume, as compute heat/flux gives it"
    add("--times-volume", choices=("yes", "no"), help=meaning)


def execute(args: Namespace) -> None:
    from ..heat import thermal_conductivity

    options = flags.given(args, "axes", "flux_unit")
    options["times_volume"] = args.times_volume and args.times_volume == "yes"
    report(args, thermal_conductivity, "the heat flux, such as log.lammps", **options)

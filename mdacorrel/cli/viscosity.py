"""Shear viscosity from the pressure tensor, by Green-Kubo.

The columns are found by names such as Pres-XY or Pxy. Several files are independent runs. A log of LAMMPS,
NAMD or CHARMM can hold all that is needed. GROMACS does not record a constant volume: give --volume, or -s.

examples:
  mdacorrel viscosity log.lammps
  mdacorrel viscosity press.dat --units real --timestep 2 --volume 30000 -T 300
  mdacorrel viscosity -f md.edr -s md.gro -o viscosity.xvg --plot
  mdacorrel viscosity run1.xvg run2.xvg --volume 30000 --temperature 300 --cutoff 5
"""

from argparse import Namespace

from . import _flags as flags
from ._green_kubo import add_runs, report


def add_arguments(parser: flags.Parser) -> None:
    add_runs(parser, "a log, .edr, .xvg or another table of the pressure tensor", "viscosity.xvg")
    add = parser.add_argument
    add("--pressure-unit", metavar="UNIT", help="bar, atm, Pa, MPa, ... (default: the file's, or bar)")
    add("--diagonal", action="store_true", help="use the two shear stresses of the diagonal too")


def execute(args: Namespace) -> None:
    from ..viscosity import shear_viscosity

    options = flags.given(args, "pressure_unit", "diagonal")
    report(args, shear_viscosity, "the pressure tensor, such as -f md.edr", **options)

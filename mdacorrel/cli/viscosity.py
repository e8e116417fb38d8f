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
from ._inputs import load_universe
from ._outputs import Outputs
from ._tables import run_options


def add_arguments(parser: flags.Parser) -> None:
    add = parser.add_argument
    add("runs", nargs="*", metavar="table", help="a log, .edr, .xvg or another table of the pressure tensor")
    add("-f", nargs="+", dest="trajectory", metavar="FILE", help="the same, as GROMACS would be given it")
    add("-s", "--structure", dest="topology", metavar="FILE", help="a structure whose box gives the volume")
    add("--volume", type=float, metavar="A3", help="in Å^3 (default: the file's)")
    add("-T", "--temperature", type=float, metavar="K", help="(default: the file's mean)")
    add("--pressure-unit", metavar="UNIT", help="bar, atm, Pa, MPa, ... (default: the file's, or bar)")
    add("--diagonal", action="store_true", help="use the two shear stresses of the diagonal too")
    add("-subav", "--subtract-mean", action="store_true", help="remove the mean of each stress")
    add(
        "-acflen",
        "--n-lags",
        type=int,
        metavar="N",
        help="the length of the integral (default: half the frames)",
    )
    flags.add_range(parser, fit=False)
    flags.add_frames(flags.add_table_options(parser))
    flags.add_output(parser, "viscosity.xvg", "the running integral")


def _volume(path: str) -> float:
    universe = load_universe(path)
    volume = float(universe.trajectory.ts.volume) if hasattr(universe, "trajectory") else 0.0
    if not volume:
        raise ValueError(f"MDAnalysis finds no box in {path}. Give -s a .gro or .pdb file, or give --volume.")
    return volume


def execute(args: Namespace) -> None:
    from ..viscosity import shear_viscosity

    outputs, paths = Outputs(args), [*args.runs, *(args.trajectory or ())]
    if not paths:
        raise ValueError("Give a file with the pressure tensor, such as -f md.edr.")
    keywords = ("volume", "temperature", "pressure_unit", "diagonal", "subtract_mean", "n_lags", "cutoff")
    options = flags.given(args, *keywords)
    if args.topology and args.volume is None:
        options["volume"] = _volume(args.topology)
    viscosity = shear_viscosity(paths, **options, **run_options(args, paths))
    outputs.show(viscosity)
    outputs.write(viscosity.running)
    outputs.draw(viscosity)

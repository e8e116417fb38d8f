"""The correlation function <cos(theta(0) - theta(t))> of dihedral angles.

Give four selections, or one group of consecutive quadruples; or name --angles of the selected residues. With
neither, it takes phi and psi of the protein.

examples:
  mdacorrel dihedrals -s md.tpr -f md.xtc -n angle.ndx -o dihcorr.xvg
  mdacorrel dihedrals -s prot.psf -f run.dcd --select "resid 20:30" --angles chi1 --each --series chi1.csv
"""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, report_decay

ATOMS = "the atoms of the dihedrals, or the residues for --angles"


def add_angles(parser: flags.Parser) -> None:
    named = ("phi", "psi", "omega", "chi1")
    parser.add_argument("--angles", nargs="+", choices=named, help="these angles of each selected residue")


def add_arguments(parser: flags.Parser) -> None:
    add_angles(parser)
    flags.add_trajectory(parser, ATOMS)
    flags.add_each(flags.add_correlation(parser, legendre=False, products=False))
    flags.add_correlation_time(parser)
    group = flags.add_output(parser, "dihcorr.xvg", "the function")
    group.add_argument("-ov", "--series", metavar="FILE", help="also write the angles against time")


def run_each(args: Namespace, simulation: Simulation, make: Callable[..., Any]) -> dict[str, Any]:
    """As `Simulation.run_each`, with the arguments for `Dihedral` that the flags stand for."""

    def of_groups(*groups: Any) -> Any:
        return make(*_quadruples(args, simulation, groups))

    return simulation.run_each(of_groups, None, together=not args.angles)


def _quadruples(args: Namespace, simulation: Simulation, groups: Sequence[Any]) -> Sequence[Any]:
    if groups and not args.angles:
        if len(groups) == 1 and not args.index and len(groups[0]) > 4:
            raise ValueError(
                f"One selection of {len(groups[0])} atoms does not say which form dihedrals. Add --angles "
                "phi psi, or give four selections or an index group."
            )
        return groups
    residues = (groups[0] if groups else simulation.atoms("protein")).residues
    names = args.angles or ("phi", "psi")
    found = zip(*(getattr(residues, f"{name}_selections")() for name in names), strict=True)
    angles = [angle for of_residue in found for angle in of_residue if angle is not None]
    if not angles:
        raise ValueError(
            f"The selected residues have no {' or '.join(names)}. Give the atoms as four selections."
        )
    return [angles]


def execute(args: Namespace) -> None:
    from ..analysis import Collection, Dihedral, DihedralACF

    outputs, simulation = Outputs(args, args.series), Simulation(args)

    def make(*groups: Any) -> Collection:
        function = DihedralACF(*groups, **flags.correlation_options(args), **simulation.pbc)
        return Collection(function, [Dihedral(*groups, **simulation.pbc)] if args.series else [])

    for function, *angles in outputs.each(run_each(args, simulation, make)):
        if angles:
            outputs.write(angles[0].results.series, args.series)
        report_decay(args, outputs, function.results.correlation)

"""Analyse the bundled simulation of a peptide, and write tables and a picture into a folder.

example:
  mdacorrel demo
"""

import os
from argparse import Namespace
from typing import Any

from . import _flags as flags
from ._outputs import Outputs

_FOLDER = "mdacorrel-demo"


def add_arguments(parser: flags.Parser) -> None:
    parser.add_argument("folder", nargs="?", help=f"where the files go (default: {_FOLDER})")
    parser.add_argument("-o", "--output", metavar="FOLDER", help="the same")
    parser.add_argument("--overwrite", action="store_true", help="replace existing files without a backup")


def _measure() -> tuple[Any, dict[str, tuple[str, Any]]]:
    """The tryptophan's chi1, and three correlation functions with their titles, from one pass."""
    import MDAnalysis as mda

    from ..analysis import Collection, Dihedral, RotationalACF
    from ..data import DCD, PSF

    u = mda.Universe(PSF, DCD)
    trp = u.select_atoms("resid 28")
    chi1, lags = trp.residues[0].chi1_selection(), 500
    indole = (trp.select_atoms("name HE1"), trp.select_atoms("name NE1"))
    amides = (u.select_atoms("name HN"), u.select_atoms("name N"))
    functions = {
        "indole_p2": ("Trp 28 indole N-H, P2", RotationalACF(*indole, n_lags=lags)),
        "amide_p2": ("backbone N-H, P2", RotationalACF(*amides, n_lags=lags)),
        "indole_p1": ("Trp 28 indole N-H, P1", RotationalACF(*indole, legendre=1, n_lags=lags)),
    }
    angle = Dihedral(chi1)
    Collection(angle, [analysis for _, analysis in functions.values()]).run()
    print(
        f"Ala-Ala-Trp-Gly-Ala at 400 K: {len(u.atoms)} atoms, {angle.n_frames} frames, {angle.times[-1]:g} ps"
    )
    found = {name: (title, analysis.results.correlation) for name, (title, analysis) in functions.items()}
    return angle.results.series.rename("Trp 28 chi1"), found


def execute(args: Namespace) -> None:
    from matplotlib.figure import Figure

    from ..spectral import spectrum

    folder = args.output or args.folder or _FOLDER
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise NotADirectoryError(f"{folder} is a file. Give the name of a folder.")
    os.makedirs(folder, exist_ok=True)
    args.output, args.plot, args.no_errors = (
        os.path.join(folder, "chi1.csv"),
        os.path.join(folder, "demo.png"),
        False,
    )
    outputs = Outputs(args)
    chi1, functions = _measure()
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    (top_left, top_right), (bottom_left, bottom_right) = figure.subplots(2, 2)
    chi1.wrap(-240, 120).plot(top_left, linewidth=0.6)
    times = {}
    for name, (title, correlation) in functions.items():
        times[name] = correlation.correlation_time()
        print(f"{title}: {times[name]}")
        args.report.selection = title
        args.report.record(times[name])
        correlation[:100].plot(top_right, label=title)
    top_right.set_ylabel("correlation")
    top_right.legend()
    times["indole_p2"].plot(bottom_left)
    density = spectrum(functions["indole_p2"][1][:100], window="hann")
    density.plot(bottom_right)
    outputs.write(chi1)
    for name, (_, correlation) in functions.items():
        outputs.write(correlation, os.path.join(folder, f"{name}.csv"))
    outputs.write(density, os.path.join(folder, "indole_p2_spectrum.csv"))
    outputs.save(figure)

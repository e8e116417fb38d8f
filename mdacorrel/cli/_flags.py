"""The flags that several commands share.

A flag's `dest` is the library's keyword, where there is one: that is how messages come to name the flag.
A flag that is a time has the `metavar` "PS": that is how -tu comes to apply to it.
"""

import argparse
from collections.abc import Callable
from typing import Any

Parser = argparse.ArgumentParser

_FITS = ("integral", "exponential", "biexponential", "stretched", "correl")
_SYSTEMS = ("real", "metal", "lj", "si", "cgs", "electron", "micro", "nano")
COMPOUNDS = ("atoms", "residues", "molecules", "fragments", "segments")


def add_frames(group: Any) -> None:
    group.add_argument("-b", "--begin", type=float, metavar="PS", help="the time of the first frame to use")
    group.add_argument("-e", "--end", type=float, metavar="PS", help="the time of the last frame to use")
    group.add_argument("--step", type=int, metavar="N", help="use every Nth frame")
    often = "use a frame every so often"
    group.add_argument("-dt", type=float, nargs="?", const=-1.0, dest="stride", metavar="PS", help=often)
    group.add_argument(
        "--dt", type=float, metavar="PS", help="the time between frames, in place of the file's"
    )
    add = group.add_argument
    add(
        "--units",
        choices=_SYSTEMS,
        metavar="SYSTEM",
        help="LAMMPS' real, metal, lj, ..., if the file does not say",
    )
    add("--timestep", type=float, help="the integrator's step, in the time unit of --units")
    add("--strict", action="store_true", help="stop where something would have to be assumed")


def add_topology(group: Any, *, required: bool = False) -> None:
    formats = "TPR, PSF, PRMTOP, PDB, GRO, a LAMMPS data file, ..."
    group.add_argument("-s", "--topology", required=required, metavar="FILE", help=formats)


def add_selections(group: Any, atoms: str) -> None:
    group.add_argument("-n", "--index", metavar="FILE", help="a GROMACS index file")
    group.add_argument(
        *("-g", "--group", "-sel", "-select", "--select"),
        nargs="+",
        action="extend",
        dest="selections",
        metavar="ATOMS",
        help=f'{atoms}: groups such as SOL or Protein, or MDAnalysis selections such as "name OW"',
    )


def add_trajectory(parser: Parser, atoms: str, *, or_table: bool = False) -> None:
    """`atoms` says what the selection is for. With `or_table`, a table may be given in its place."""
    if or_table:
        parser.add_argument("table", nargs="?", help="a table of series, in place of -s and -f")
        add_table_options(parser)
    group = parser.add_argument_group("trajectory")
    add = group.add_argument
    add_topology(group)
    add(
        "-f",
        "--trajectory",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="one file, or the parts of one run",
    )
    add(
        "--format", help="MDAnalysis' name for its format, if the suffix does not tell; VELDCD for velocities"
    )
    add_selections(group, atoms)
    also = "further atoms, given as for --select, with their own results from the same pass; may be repeated"
    add("--also", nargs="+", action="append", metavar="ATOMS", help=also)
    add_frames(group)
    add("--orient", metavar="ATOMS", help="fit each frame to the reference on these atoms first")
    add("--orient-mass", action="store_true", help="weight that fit by mass")
    add("--reference", metavar="FILE", help="the reference structure (default: the first frame)")
    add("-nopbc", "--no-pbc", action="store_true", help="ignore the periodic box")
    box = "the cell in Å, for a file without one: 1 or 3 lengths, those and 3 angles, or 3 vectors"
    add("--box", nargs="+", type=float, metavar="A", help=box)
    add("--velocity-unit", choices=("A/ps", "A/fs", "nm/ps", "AKMA"), help="for formats that do not state it")
    add = parser.add_argument_group("resources").add_argument
    add("--workers", type=int, metavar="N", help="use so many processes")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="use the dask cluster at this address, or in this scheduler file",
    )
    add("--max-memory", metavar="SIZE", help="such as 2GB (default: half of what is free)")
    add("--scratch", metavar="FOLDER", help="where temporary files go")


def add_table_options(parser: Parser) -> Any:
    group = parser.add_argument_group("table")
    add = group.add_argument
    add(
        "-c",
        "--columns",
        nargs="+",
        metavar="COLUMN",
        help="names, or numbers from 0 (default: all but the time)",
    )
    add(
        "--components", type=int, dest="n_components", metavar="N", help="group the columns into vectors of N"
    )
    add(
        "--time",
        metavar="COLUMN",
        help='the column of times, or "none" (default: found by name or by rising evenly)',
    )
    add(
        "--time-unit", metavar="UNIT", help="of that column, such as fs or ns (default: its heading's, or ps)"
    )
    add("--run", metavar="N", help='of a log: one from 0, several as 1,2, or "all" (default: the last)')
    add("--dataset", type=int, metavar="N", help="one of the sets of an .xvg file, from 0")
    add("--delimiter", metavar="CHARACTER", help="between the cells, if the file leaves it in doubt")
    add("--decimal", choices=(".", ","), metavar="MARK", help='"." or ",", likewise')
    add("--encoding", help="the code page, likewise")
    add("--skip-rows", type=int, metavar="N", help="lines at the top to pass over")
    add("--max-size", type=float, metavar="BYTES", help="the largest file to accept")
    return group


def add_table(parser: Parser, what: str) -> None:
    parser.add_argument(
        "table", nargs="?", help=f"{what}: a log, .xvg, .csv, .dat, COLVAR, .edr, .npz, CHARMM's, ..."
    )
    group = add_table_options(parser)
    group.add_argument(
        "-f", dest="named_table", metavar="FILE", help="the table, as GROMACS would be given it"
    )
    group.add_argument(
        "--format", help="if neither content nor suffix tells: xvg, csv, tsv, dat, card, file, dumb"
    )
    add_frames(group)


def add_correlation(parser: Parser, *, legendre: bool = True, products: bool = True) -> Any:
    group = add_lag_choice(parser)
    add = group.add_argument
    if legendre:
        add("-P", "--legendre", type=int, metavar="N", help="the order of the Legendre polynomial")
    if products:
        add(
            "-nonormalize",
            "--no-normalize",
            action="store_true",
            help="do not scale the function to start at 1",
        )
        add("-subav", "--subtract-mean", action="store_true", help="subtract the mean of the series first")
        add("--long-tail", action="store_true", help="subtract the product of the means (CORREL's LTC)")
    add("--origins", choices=("all", "equal", "blocks"), help="the time origins to use (default: all)")
    add("--method", choices=("fft", "direct"), help="how to sum; the numbers are the same")
    return group


class _Lags(argparse.Action):
    def __call__(self, parser: Parser, args: argparse.Namespace, words: Any, *_: Any) -> None:
        if words != ["log"] and not all(word.isdecimal() for word in words):
            parser.error('--lags takes "log", or whole numbers of frames')
        args.lags = "log" if words == ["log"] else list(map(int, words))


def add_lag_choice(parser: Parser, *, errors: bool = True) -> Any:
    """The flags of every function of the lag."""
    group = parser.add_argument_group("correlation")
    add = group.add_argument
    count = "the number of lags (default: the largest power of two up to half the frames)"
    add("-acflen", "--acflen", "--n-lags", type=int, dest="n_lags", metavar="N", help=count)
    some = 'only these lags, in frames, or "log" for 16 in each decade; the frames may then be uneven'
    add("--lags", nargs="+", action=_Lags, metavar="LAG", help=some)
    if errors:
        scatter = "whose scatter gives the error (default: auto)"
        add("--errors", choices=("auto", "members", "blocks"), help=scatter)
    return group


def add_region(parser: Parser) -> None:
    group = parser.add_argument_group("region")
    where = group.add_mutually_exclusive_group()
    shell = "count a member only within so many Å of these atoms"
    where.add_argument("--shell", nargs=2, metavar=("ATOMS", "DISTANCE"), help=shell)
    slab = "count a member only between these coordinates in Å"
    where.add_argument("--slab", nargs=3, metavar=("AXIS", "LOW", "HIGH"), help=slab)
    group.add_argument("--slab-center", metavar="ATOMS", help="measure those from the centre of these atoms")
    group.add_argument("--throughout", action="store_true", help="in every frame, not only at the origin")


def region_options(args: argparse.Namespace, select: Callable[[str], Any]) -> dict[str, Any]:
    """The keywords for the flags of `add_region`. `select` turns a selection into atoms."""
    from ..analysis import Shell, Slab

    if args.slab_center and not args.slab:
        raise ValueError("--slab-center goes with --slab. Add that, or leave it out.")
    if args.throughout and not (args.slab or args.shell):
        raise ValueError("--throughout is about a region. Give one with --shell or --slab.")
    options = given(args, "throughout")
    if args.shell:
        options["within"] = Shell(select(args.shell[0]), float(args.shell[1]))
    elif args.slab:
        center = select(args.slab_center) if args.slab_center else None
        options["within"] = Slab(args.slab[0], float(args.slab[1]), float(args.slab[2]), center=center)
    return options


def add_leaflets(parser: Parser) -> None:
    about = 'take the upper and the lower leaflet apart, told by these head atoms, such as "name P"'
    parser.add_argument("--leaflets", metavar="HEADS", help=about)


def add_whole(parser: Parser) -> None:
    whole = "measure between atoms of one molecule through it, even beyond half the box"
    parser.add_argument("--whole", action="store_true", help=whole)


def add_each(group: Any) -> None:
    group.add_argument(
        "-noaver", "--each", action="store_true", help="a function for each member, not their mean"
    )


def add_range(group: Any, *, fit: bool = True, cutoff: bool = True) -> None:
    chosen = "(default: chosen from the data)"
    if cutoff:
        group.add_argument("--cutoff", type=float, metavar="PS", help=f"where the integral ends {chosen}")
    if fit:
        group.add_argument(
            "-beginfit", "--begin-fit", type=float, metavar="PS", help=f"where the fit starts {chosen}"
        )
        group.add_argument("-endfit", "--end-fit", type=float, metavar="PS", help="where it ends")


def add_correlation_time(parser: Parser) -> None:
    group = parser.add_argument_group("correlation time")
    group.add_argument("--fit", choices=_FITS, default="integral", help="how it is found (default: integral)")
    group.add_argument("--plateau", action="store_true", help="let the fitted function end above 0")
    add_range(group)


def add_compound(parser: Parser, default: str) -> None:
    choices = COMPOUNDS if default == "atoms" else COMPOUNDS[1:]
    parser.add_argument(
        "--compound", choices=choices, default=default, help=f"the members (default: {default})"
    )
    parser.add_argument(
        "-mol", action="store_const", const="molecules", dest="mol", help="--compound molecules"
    )


def add_output(parser: Parser, default: str | None, what: str) -> Any:
    group = parser.add_argument_group("output")
    add = group.add_argument
    where = f" (default: {default})" if default else ""
    add("-o", "--output", default=default, metavar="FILE", help=f"{what}; the suffix sets the format{where}")
    add(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw it too (default: the output's name, as .png)",
    )
    add("--numbers", metavar="FILE", help="write the printed numbers as a table, with their errors")
    add("--no-errors", action="store_true", help="leave the columns of standard errors out of tables")
    add("--overwrite", action="store_true", help="replace existing outputs without a backup (#name.1#)")
    add_time_unit(group)
    return group


def add_time_unit(group: Any) -> None:
    about = "of every PS given here, and of the times that are printed, written and drawn (default: ps)"
    group.add_argument("-tu", choices=("fs", "ps", "ns", "us", "ms", "s"), default="ps", help=about)


def add_manners(parser: Parser) -> None:
    """The flags of every command."""
    parser.set_defaults(tu="ps")
    add = parser.add_argument_group("messages").add_argument
    add("--json", action="store_true", help="print JSON alone: each number with its error, unit and warnings")
    add("-q", "-quiet", "--quiet", action="store_true", help="show no progress")
    add("--progress", action="store_true", help="show it even if standard error is no terminal")
    add("--traceback", action="store_true", help="show where an error arose")


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The keywords that the user has set, so that the library's defaults hold for the rest."""
    values = {name: getattr(args, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None and value is not False}


def correlation_options(args: argparse.Namespace) -> dict[str, Any]:
    options = given(args, "n_lags", "legendre", "subtract_mean", "long_tail", "origins", "method", "errors")
    options |= given(args, "lags")
    if options.get("legendre") == 0:  # GROMACS' way to ask for none
        del options["legendre"]
    if options.get("n_lags") == -1:  # and for the default
        del options["n_lags"]
    if getattr(args, "no_normalize", False):
        options["normalize"] = False
    if getattr(args, "each", False):
        options["average"] = False
    return options


def range_options(args: argparse.Namespace) -> dict[str, Any]:
    ends = (getattr(args, "begin_fit", None), getattr(args, "end_fit", None))
    return given(args, "cutoff") | ({} if ends == (None, None) else {"fit_range": ends})

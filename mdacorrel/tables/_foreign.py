"""Files that are no tables: what each seems to be, and what to do about it."""

import re
from collections import Counter
from pathlib import Path

from .._support.numerals import excerpt
from ._dialect import is_blank, is_comment
from ._source import decode

_TRAJECTORY = (
    "Make a series from it first: open it as a Universe for mdacorrel.analysis, or give it to a command such "
    "as mdacorrel series, with -s and -f."
)
_EXTRACT = "Copy the numbers that you need into a table, with a heading for each column."
_UNPACK = "Unpack it first; only gzip is read as it is."
_BINARY = (
    (rb"(?:T\0\0\0|\0\0\0T|T\0{7})(?:CORD|VELD)", "a DCD trajectory", _TRAJECTORY),
    (rb"\0\0\x07[\xcb\xe7]", "an XTC trajectory", _TRAJECTORY),
    (rb"\0\0\x07\xc9", "a TRR trajectory", _TRAJECTORY),
    (rb"\0\0\0.\0\0\0.VERSION", "a run input file of GROMACS", "Give the run's .edr file, or an .xvg file."),
    (rb"\0\x02\x9f\x29", "a checkpoint of GROMACS", "Give the run's .edr file, or an .xvg file."),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file, such as an Amber trajectory", _TRAJECTORY),
    (rb"\x89HDF", "an HDF5 file", "Load its arrays with h5py, and give them to TimeSeries."),
    (rb"\x93NUMPY", "a NumPy array", "Load it with numpy.load, and give it to TimeSeries."),
    (rb"PAR1|ARROW1", "a Parquet or Arrow file", "Load it with pandas, and give the DataFrame."),
    (rb"\x80[\x02-\x05]", "a pickle", "Load it yourself if you trust it, and give the array or DataFrame."),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet", "Save it as CSV."),
    (rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|.{257}ustar", "an archive", _UNPACK),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff", "a picture or a document", "Give the table that it was drawn from."),
)
_NO_ROWS_BELOW = r"(?![\s\S]*(?:\n[ \t]*[-+]?\d.*){3})"  # a table may have settings for its title
_TEXT = (
    (r"\AITEM: (?:TIMESTEP|UNITS|TIME)\n", "a LAMMPS dump", _TRAJECTORY),
    (r"^ *\d+ +atoms *$[\s\S]* xlo xhi", "a LAMMPS data file", "Give the run's log."),
    (
        rf"^(?:pair_style|atom_style) +\w{_NO_ROWS_BELOW}",
        "a LAMMPS input script",
        "Give the log that it wrote.",
    ),
    (r"\A# Chunk-averaged data", "a profile from LAMMPS' fix ave/chunk", "For a series, use fix ave/time."),
    (r"\A# Histogrammed data", "a histogram from LAMMPS' fix ave/histo", "For a series, use fix ave/time."),
    (r"^(?:ATOM  |HETATM)[ \d]{5} .{19}[ \d-]{3}\.\d{3}", "a PDB structure", _TRAJECTORY),
    (r"\A.*\n *\d+ *\n[ \d]{5}[\w ]{5}.{5}[ \d]{5}[ \d-]{4}\.\d{3}", "a GRO structure", _TRAJECTORY),
    (r"\A *\d+ *\n.*\n *[A-Z][a-z]?\d*(?: +-?\d+\.\d\S*){3}", "an XYZ trajectory", _TRAJECTORY),
    (r"\APSF\b|\A%VERSION +VERSION_STAMP|^\[ *(?:moleculetype|system) *\]", "a topology", _TRAJECTORY),
    (
        rf"^(?:integrator|nsteps) *={_NO_ROWS_BELOW}",
        "the parameters of a GROMACS run",
        "Give the run's .edr file.",
    ),
    (r"\A\[ \S.* \]\n *\d+\s", "an index file of GROMACS", "Give it to a command with -n."),
    (r"\A/\* XPM \*/", "a matrix of GROMACS (.xpm)", "Give one of the tool's .xvg files."),
    (r"^s?plot \"-\"", "a gnuplot script", "Have cpptraj write .dat or .agr in its place."),
    (r"^ CP2K\| ", "CP2K's main output", "Give the run's .ener, .cell or .stress file."),
    (r"\A vasp\.\d", "VASP's OUTCAR", _EXTRACT),
    (r"^ +N +E +dE +d eps +ncg", "VASP's OSZICAR", _EXTRACT),
    (r"^ Entering (?:Gaussian System|Link 1)", "Gaussian's output", _EXTRACT),
    (r"\* O   R   C   A \*", "ORCA's output", _EXTRACT),
    (r"^ +Program (?:PWSCF|CP) v", "Quantum ESPRESSO's output", _EXTRACT),
    (r"^PLUMED: PLUMED is starting", "PLUMED's log", "Give the COLVAR file that its PRINT action wrote."),
    (r"\A\s*<(?:\?xml|!DOCTYPE|html|simulation)", "XML or HTML", _EXTRACT),
    (r"\A\s*(?:\[\s*)?\{\s*\"", "JSON", "Load it with pandas or json, and give the DataFrame or array."),
)
_HEAD, _SAMPLE = 1 << 13, 1 << 15
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[-+\d.,eEdD]*")
_LEAST_PROSE = 8


def _refusal(path: Path, kind: str, remedy: str) -> ValueError:
    return ValueError(f"{path} seems to be {kind}, which is no table of a series. {remedy}")


def refuse_binary(data: bytes, path: Path) -> None:
    for pattern, kind, remedy in _BINARY:
        if re.match(pattern, data[:_HEAD], re.S):
            raise _refusal(path, kind, remedy)


def refuse_known_text(text: bytes, path: Path) -> None:
    head = decode(text[:_HEAD])
    for pattern, kind, remedy in _TEXT:
        if re.search(pattern, head, re.M):
            raise _refusal(path, kind, remedy)


def as_log(text: bytes, path: Path) -> ValueError | None:
    """The error for text that could not be read, if it has too many kinds of line to be a damaged table."""
    pieces = [text] if len(text) <= 2 * _SAMPLE else [text[:_SAMPLE], text[-_SAMPLE:]]
    lines = [line for piece in pieces for line in decode(piece).split("\n")]
    shapes = Counter(
        " ".join(_NUMBER.sub("0", line[:2000]).split())
        for line in lines
        if not (is_blank(line) or is_comment(line))
    )
    if len({shape.count(" ") for shape in shapes}) >= _LEAST_PROSE and not re.search(
        r"[^\W\d]", "".join(shapes)
    ):
        return _refusal(path, "a list whose rows differ in length", _EXTRACT)
    prose = {shape: count for shape, count in shapes.most_common()[1:] if re.search(r"[^\W\d]{3}", shape)}
    if len(prose) < _LEAST_PROSE and (len(prose) < 3 or sum(prose.values()) < 4 * _LEAST_PROSE):
        return None
    first = next(line for line in lines if not is_blank(line))
    return ValueError(
        f"{path} seems to be a log or other text, not a table: it starts with {excerpt(first)}, and is from "
        f"no program that is known here. {_EXTRACT} If one table ends the file, skip_rows= passes over what "
        "is above it."
    )

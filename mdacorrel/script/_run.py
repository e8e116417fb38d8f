"""`run_script`, and what it gives back."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from .._support.messages import check_count
from .._support.progress import showing_progress
from ..clustering import Clusters
from ..covariance import CovarianceMatrix
from ..timeseries import TimeSeries
from ._errors import Limits, ScriptError
from ._interpreter import interpret
from ._session import Session
from ._structure import Structure
from ._text import decode

_Value = TypeVar("_Value")


class _ByName(Mapping[str, _Value], Generic[_Value]):
    """A mapping that, like a script, ignores case."""

    def __init__(self, items: Mapping[str, _Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> _Value:
        return self._items[name if name in self._items else str(name).upper()]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True, eq=False, repr=False)
class ScriptResult:
    """What a script held when it ended. Names are in capitals, and are found in either case.

    Attributes
    ----------
    series
        Each series that has points, as it was at the END of its CORREL, in CORREL's units.
    correlation
        The latest CORR, or None. It is a `Correlation` or a `Spectrum` unless it was changed since.
    parameters
        The text of each ``@name``.
    substitutions
        The value of each ``?name`` that a command has set, with all its digits.
    clusters, covariance
        The result of the latest CLUSter, and of the latest CORREL COVAriance, or None.
    files
        Those that were written.
    notes
        One for each command that `like_charmm` would change, and one if the commands that build the structure
        were passed over.

    Examples
    --------
    >>> mc.run_script("set n = 7\\ncalc half = @n / 2").parameters["half"]
    """

    series: Mapping[str, TimeSeries]
    correlation: TimeSeries | None
    parameters: Mapping[str, str]
    substitutions: Mapping[str, float | str]
    clusters: Clusters | None
    covariance: CovarianceMatrix | None
    files: tuple[Path, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        names = [
            *list(self.series)[:8],
            *["..."] * (len(self.series) > 8),
            *["CORR"] * (self.correlation is not None),
        ]
        return f"<ScriptResult: series {', '.join(names) or 'none'}; {len(self.files)} files written>"


def run_script(
    script: str | bytes | os.PathLike[str],
    *,
    topology: Any = None,
    units: Mapping[int, str | os.PathLike[str]] | None = None,
    parameters: Mapping[str, object] | None = None,
    like_charmm: bool = False,
    directory: str | os.PathLike[str] | None = None,
    output: IO[str] | None = None,
    user: Callable[..., Any] | None = None,
    n_workers: int | None = None,
    backend: Any = None,
    verbose: bool = False,
    max_jumps: int = 100_000,
    max_depth: int = 50,
    max_length: int = 100_000,
    max_repeats: int = 500,
    echo: bool = False,
) -> ScriptResult:
    """Carry out a CHARMM script of CORREL commands, writing its files and printing its reports.

    Parameters
    ----------
    script
        Its path; or its text, which is any string with a line end in it; or the bytes of its file.
    topology
        A file that MDAnalysis reads, or a Universe, which is left as it is. It takes the place of READ PSF,
        or of the commands that build the structure. Its positions, if it has any, become the main
        coordinates.
    units
        A file for each of these unit numbers. It takes the place of the one that the script OPENs there.
    parameters
        The value of each ``@name`` at the start.
    like_charmm
        Follow today's CHARMM where it departs on purpose from its manual.
    directory
        The folder that the script's own file names count from; by default the present one.
    output
        A text stream for unit 6; by default standard output.
    user
        The routine of ENTEr USER: ``user(vectors, value)`` returns one number for a frame, given the user
        value and the (atoms, 3) positions or velocities of the listed atoms, or of TRAJectory's selection.
    n_workers, backend, verbose
        For each pass over a trajectory, as in the `run` of an analysis.
    max_jumps, max_depth, max_length
        The most GOTOs and STREams; the deepest nesting of streams, expressions and selections; and the most
        characters that substitution may give a command.
    max_repeats
        The most readings of a trajectory in a row that only repeat earlier ones.
    echo
        Print each command before it is carried out, as CHARMM's log has it.

    Raises
    ------
    ScriptError
        For a command that cannot be carried out. Files that were finished before it remain.

    References
    ----------
    Brooks et al., J. Comput. Chem. 30, 1545 (2009), doi:10.1002/jcc.21287.
    """
    folder = Path(directory or "")
    if not folder.is_dir():
        raise FileNotFoundError(f"There is no folder {directory}. Create it, or leave out directory=...")
    session = Session(
        folder,
        {check_count("Each unit's number", number, 0): Path(path) for number, path in (units or {}).items()},
        sys.stdout if output is None else output,
        Limits(max_jumps, max_depth, max_length, max_repeats),
        echo=bool(echo),
        like_charmm=bool(like_charmm),
        user=user,
        run_options={"n_workers": n_workers, "backend": backend, "verbose": verbose},
    )
    for name, value in (parameters or {}).items():
        text = str(value)
        session.parameters.set(
            str(name), f'"{text}"' if isinstance(value, os.PathLike) and " " in text else text
        )
    if isinstance(script, bytes) or (isinstance(script, str) and "\n" in script):
        name, text = "<script>", script if isinstance(script, str) else decode(script)
    else:
        name, text = str(script), decode(session.units.protect(Path(script)).read_bytes())
    try:
        session.enter(name, text)
    except ValueError as error:
        raise ScriptError(str(error), name, 1) from None
    if topology is not None:
        _load_topology(session, topology)
    with showing_progress(verbose):
        interpret(session)
    return ScriptResult(
        _ByName(session.series),
        session.correlation,
        _ByName(session.parameters.own),
        _ByName(session.parameters.results),
        session.clusters,
        session.covariance,
        tuple(session.units.written),
        tuple(session.notes.values()),
    )


def _load_topology(session: Session, topology: Any) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as that a PSF has no coordinates
        if hasattr(topology, "_topology"):
            structure, reader = Structure.of(topology), getattr(topology, "trajectory", None)
            for name in getattr(reader, "filenames", [getattr(reader, "filename", None)]):
                if isinstance(name, str | os.PathLike) and os.path.isfile(name):
                    session.units.protect(Path(name))
        elif isinstance(topology, str | os.PathLike):
            structure = Structure.read(session.units.protect(Path(topology)))
        else:
            raise TypeError(f"topology must be a path or a Universe, not {type(topology).__name__}.")
    if structure.path is not None:
        session.units.protect(structure.path)
    session.adopt(structure)
    session.given_topology = True

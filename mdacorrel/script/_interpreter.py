"""The loop over a script's commands, and which of them are known."""

from __future__ import annotations

import re
import warnings

from .._support.messages import CorrelWarning, warn
from .._support.numerals import excerpt
from . import _coordinates, _flow, _functions, _io, _solvent, _system
from ._enter import enter
from ._errors import ScriptError
from ._filling import trajectory_command
from ._forcefield import nonbonded, note_nonbonded
from ._mantime import mantime
from ._series_table import Table
from ._session import Command, Session
from ._words import Words

_MISTAKES = (ValueError, OSError, MemoryError, ImportError)
_IN_CORREL_WORDS = {  # the library's keywords, where its messages name them
    "n_lags": "TOTAl",
    "long_tail": "LTC",
    "normalize": "XNORm",
    "size": "SIZE",
    "max_clusters": "MAXCluster",
    "max_iterations": "MAXIteration",
    "max_error": "MAXError",
    "n_features": "NFEAture",
    "feature_step": "CSTEp",
    "initial_centers": "UNIInit",
}
_KEYWORD = re.compile(
    rf"\b(?:({'|'.join(_IN_CORREL_WORDS)})=|({'|'.join(k for k in _IN_CORREL_WORDS if '_' in k)})\b)"
)
_IN_CHARMM = "Do that in CHARMM, and keep only the analysis of its output in this script."
_REFUSED = {
    "SYST": "would start a program, which a script never does here. Run it yourself, before or afterwards.",
    **dict.fromkeys(
        ("GENE", "PATC", "DELE", "JOIN", "RENA", "AUTO", "IC", "HBUI", "LONE", "REPL"),
        f"builds or changes the structure, which needs CHARMM. {_system.NEEDS_PSF}",
    ),
    **dict.fromkeys(("DYNA", "MINI", "MC", "PERT"), f"would run a simulation. {_IN_CHARMM}"),
    "MERG": "would write a trajectory. Use TRAJectory with NUNIt and ORIEnt, or run it in CHARMM.",
    **dict.fromkeys(
        ("DIAG", "QUAS"), "computes modes. Do that in CHARMM, WRITe NORMal there, and READ NORMal here."
    ),
}


def _correl(session: Session, words: Words) -> None:
    session.leave_correl()
    session.table_so_far = Table(covariance=words.flag("COVAriance"))
    while (at := words.find("MAX")) is not None:  # the sizes limit nothing
        words.drop_with_number(at)
    note_nonbonded(session, words)


def _end(session: Session, words: Words) -> None:
    if words.flag("IF"):
        return
    if session.table_so_far is None and not session.in_vibran:
        warn("There is no CORREL for this END to close, so it is passed over.")
    session.in_vibran &= session.table_so_far is not None
    session.leave_correl()


def _vibran(session: Session, words: Words) -> None:
    session.in_vibran = True
    words.rest()


def _is_series(session: Session, word: str) -> bool:
    return session.table_so_far is not None and session.table.has(word)


def _read(session: Session, words: Words) -> None:
    what = words.peek()
    of_system = what[:4] in ("PSF", "COOR", "RTF", "PARA", "NORM", "TITL") and not _is_series(session, what)
    (_system.read if of_system or session.table_so_far is None else _io.read)(session, words)


def _write(session: Session, words: Words) -> None:
    what = words.peek()
    handler = {"TITL": _flow.write_title, "COOR": _coordinates.write_coordinates}.get(what[:4])
    if handler is not None and not _is_series(session, what):
        words.next(what)
        handler(session, words)
    elif session.table_so_far is None:
        raise ValueError(
            f"WRITe {what} is not supported. Outside CORREL there are TITLe and COOR. Remove it."
        )
    else:
        _io.write(session, words)


def _print(session: Session, words: Words) -> None:
    (_write if _is_series(session, words.peek()) else _system.only_reports)(session, words)


def _show(session: Session, words: Words) -> None:
    (_system.only_reports if session.table_so_far is None else _io.show_command)(session, words)


_COMMANDS: dict[str, Command] = {
    **_flow.COMMANDS,
    "CORR": _correl,
    "ENTE": enter,
    "TRAJ": trajectory_command,
    "SHOW": _show,
    "EDIT": _io.edit,
    "MANT": mantime,
    "CORF": _functions.corfun,
    "SPEC": _functions.spectrum_command,
    "CLUS": _functions.cluster,
    "READ": _read,
    "WRIT": _write,
    "PRIN": _print,
    "END": _end,
    "VIBR": _vibran,
    "COOR": _coordinates.coor,
    "SCAL": _coordinates.scalar,
    "DEFI": _system.define,
    "SHEL": _solvent.shell,
    "PROT": _solvent.prototype,
    "CRYS": _system.crystal,
    "IMAG": _flow.pass_over,
    **dict.fromkeys(("NBON", "UPDA", "HBON"), nonbonded),
    **dict.fromkeys(("ENER", "GETE"), _system.energy),
    **dict.fromkeys(("CONS", "SKIP", "GBSW", "GBMV"), _system.changes_energy),
    **dict.fromkeys(("QUIC", "Q"), _system.only_reports),
}


def _execute(session: Session, text: str) -> None:
    words = Words(session.parameters.expand(_flow.past_conditions(session, text)))
    if not words:
        return
    name = words.next("a command")
    if name[:4] in _REFUSED:
        raise ValueError(f"{name} {_REFUSED[name[:4]]}")
    if name[:4] not in _COMMANDS:
        raise ValueError(
            f"The command {excerpt(name)} is not known. Check its spelling, of at least four letters, and "
            "the - that joins lines. If it is one of CHARMM's that this analysis does not need, remove it."
        )
    _COMMANDS[name[:4]](session, words)
    if words:
        warn(f"{excerpt(' '.join(words.rest()))} is not understood, and is passed over.")


def _reworded(message: object) -> str:
    def keyword(match: re.Match[str]) -> str:
        return _IN_CORREL_WORDS[match[1] or match[2]] + " " * bool(match[1])

    return _KEYWORD.sub(keyword, str(message))


def interpret(session: Session) -> None:
    """Carry out the commands to the end. Each warning is given once for a line, with its place."""
    given: set[str] = set()
    while session.scripts:
        script = session.script
        if (text := script.next_command()) is None:
            session.scripts.pop()
            continue
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("ignore")  # what MDAnalysis says of its readers is no news to a script
                warnings.simplefilter("always", CorrelWarning)
                _execute(session, text)
        except RecursionError:
            raise ScriptError(
                "This is nested too deeply for Python. Split it up.", script.name, script.line
            ) from None
        except OverflowError:
            raise ScriptError("A number is too large. Check the values.", script.name, script.line) from None
        except _MISTAKES as error:
            raise ScriptError(_reworded(error), script.name, script.line) from error
        finally:
            for warning in caught:
                if (
                    message := f"{script.name}, line {script.line}: {_reworded(warning.message)}"
                ) not in given:
                    given.add(message)
                    warn(message)
    session.leave_correl()
    session.units.close_all()

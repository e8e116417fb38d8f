"""The loop over a script's commands, and which of them are known."""

from __future__ import annotations

import re
import warnings
from functools import partial

from .._support.messages import CorrelWarning, warn
from .._support.numerals import excerpt
from . import (
    _building,
    _coordinate_files,
    _coordinates,
    _flow,
    _functions,
    _images,
    _io,
    _passed_over,
    _solvent,
    _system,
)
from ._enter import enter
from ._errors import ScriptError
from ._filling import trajectory_command
from ._forcefield import defer_energy, take_options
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
        ("JOIN", "RENA", "LONE", "REPL"), f"changes the structure, which needs CHARMM. {_building.NEEDS_PSF}"
    ),
    **dict.fromkeys(("DYNA", "MINI", "MC", "PERT"), f"would run a simulation. {_IN_CHARMM}"),
    "MERG": "would write a trajectory. Use TRAJectory with NUNIt and ORIEnt, or run it in CHARMM.",
    **dict.fromkeys(
        ("DIAG", "QUAS"), "computes modes. Do that in CHARMM, WRITe NORMal there, and READ NORMal here."
    ),
}


def _warn_of_leftovers(words: list[str]) -> None:
    if words:
        warn(f"{excerpt(' '.join(words))} is not understood, and is passed over.")


def _correl(session: Session, words: Words) -> None:
    session.leave_correl()
    session.table_so_far = Table(covariance=words.flag("COVAriance"))
    while (at := words.find("MAX")) is not None:  # the sizes limit nothing
        words.drop_with_number(at)
    _warn_of_leftovers(take_options(session, words))


def _hydrogen_bonds(session: Session, words: Words) -> None:
    take_options(session, words)


def _update(session: Session, words: Words) -> None:
    take_options(session, words)
    _images.recenter(session)


def _energy(session: Session, words: Words, *, updating: bool) -> None:
    comparison = words.flag("COMParison")
    for keyword in ("PRINt", "NOPRint"):
        words.flag(keyword)
    _passed_over.refuse_files(words)
    take_options(session, words)
    defer_energy(session, comparison=comparison)
    if updating:
        _images.recenter(session, comparison=comparison)
    _passed_over.may_set_results(session, words)
    warn("This command only reports, and is passed over. It does set ?ENER.")


def _end(session: Session, words: Words) -> None:
    if words.flag("IF"):
        return
    if session.table_so_far is None and not session.in_vibran:
        warn("There is no CORREL for this END to close, so it is passed over.")
    session.in_vibran &= session.table_so_far is not None
    session.leave_correl()


def _vibran(session: Session, words: Words) -> None:
    session.in_vibran = True
    _passed_over.pass_over(session, words)


def _is_series(session: Session, word: str) -> bool:
    return session.table_so_far is not None and session.table.has(word)


def _read(session: Session, words: Words) -> None:
    what = words.peek()
    of_system = what[:4] in ("PSF", "COOR", "RTF", "PARA", "NORM", "TITL") and not _is_series(session, what)
    (_system.read if of_system or session.table_so_far is None else _io.read)(session, words)


def _write(session: Session, words: Words) -> None:
    what = words.peek()
    handler = {"TITL": _flow.write_title, "COOR": _coordinate_files.write_coordinates}.get(what[:4])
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
    (_write if _is_series(session, words.peek()) else _passed_over.report)(session, words)


def _show(session: Session, words: Words) -> None:
    (_passed_over.report if session.table_so_far is None else _io.show_command)(session, words)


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
    "CRYS": _images.crystal,
    "IMAG": _images.image,
    **dict.fromkeys(("NBON", "UPDA"), _update),
    "HBON": _hydrogen_bonds,
    "ENER": partial(_energy, updating=True),
    "GETE": partial(_energy, updating=False),
    **_passed_over.COMMANDS,
}


def _execute(session: Session, text: str) -> None:
    session.parameters.start_command()
    text = _flow.past_conditions(session, text)
    builds = Words(text[:10]).peek()[:4] in _building.COMMANDS
    words = Words(session.expand_quietly(text) if builds else session.parameters.expand(text))
    if not words:
        return
    name = words.next("a command")
    if name[:4] in _building.COMMANDS:
        return _building.build(session, name, words)
    if name[:4] in _REFUSED:
        raise ValueError(f"{name} {_REFUSED[name[:4]]}")
    if name[:4] not in _COMMANDS:
        raise ValueError(
            f"The command {excerpt(name)} is not known. Check its spelling, of at least four letters, and "
            "the - that joins lines. If it is one of CHARMM's that this analysis does not need, remove it."
        )
    _COMMANDS[name[:4]](session, words)
    return _warn_of_leftovers(words.rest())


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
                warnings.filterwarnings("ignore", ".*whole=True")  # VECM asks for the nearest image by name
                if session.echo:
                    session.echo_command()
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
    try:
        session.leave_correl()
        session.units.close_all()
    except _MISTAKES as error:
        raise ScriptError(_reworded(error), script.name, script.line) from error

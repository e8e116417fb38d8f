"""The commands that are not carried out. What one would have changed is lost, and is an error to use."""

from __future__ import annotations

from functools import partial

from .._support.messages import warn
from ._parameters import SELECTION_RESULTS
from ._session import Command, Session
from ._units import OUTPUT
from ._words import Words

_CLEARING = {  # the forms of CONStraint that take an earlier one back
    "HARM CLEA": "HARM",
    "CLDH": "DIHE",
    "RMSD CLEA": "RMSD",
    "HMCM CLEA": "HMCM",
}


def not_carried_out(session: Session) -> str:
    """The cause to give for whatever this command would have set."""
    return f"it depends on the command at {session.place}, which is not carried out. Do that step in CHARMM."


def pass_over(session: Session, words: Words) -> None:
    """A command that changes nothing here, but for ?NSEL and its like if it has a selection."""
    while (text := words.selection()) is not None:
        try:
            session.evaluate(text)
        except ValueError as error:
            session.parameters.lose(SELECTION_RESULTS, f"the selection at {session.place} fails. {error}")
    words.rest()


def may_set_results(session: Session, words: Words) -> None:
    pass_over(session, words)
    session.parameters.lose_others(
        f"the command at {session.place}, which is not carried out, may set it. Do that step in CHARMM."
    )


def refuse_files(words: Words) -> None:
    for keyword in ("UNIT", "IUNIt", "IPDB", "IRHI", "ITHI"):
        if words.integer(keyword, OUTPUT) not in (OUTPUT, -1):
            raise ValueError(
                "This report is not supported, so the file that it should go to cannot be written. Remove "
                "it, or run it in CHARMM."
            )


def report(session: Session, words: Words) -> None:
    """A command that only prints, and sets results that no other command here does."""
    refuse_files(words)
    may_set_results(session, words)
    warn("This command only reports, and is passed over.")


def _restrain(session: Session, words: Words) -> None:
    """CONStraint, which matters to a total energy alone. Fixed atoms lose their terms with each other."""
    changes, kind = session.setting.energy_changes, words.peek()[:4]
    selects = words.find("SELEct") is not None
    clears = _CLEARING.get(f"{kind} CLEA" if words.flag("CLEAr") else kind)
    if words.flag("PURGe"):
        changes["CONS FIX PURGe"] = session.place
    pass_over(session, words)
    if clears or (kind == "FIX" and selects and session.parameters.results.get("NSEL") == 0):
        changes.pop(f"CONS {clears or kind}", None)
    else:
        changes[f"CONS {kind}"] = session.place


def _skip_terms(session: Session, words: Words) -> None:
    if [word[:4] for word in words.rest()] in (["NONE"], ["EXCL", "ALL"], ["INIT"]):
        session.setting.energy_changes.pop("SKIPe", None)
    else:
        session.setting.energy_changes["SKIPe"] = session.place


def _add_solvent(name: str, session: Session, words: Words) -> None:
    if words.peek()[:4] in ("RESE", "CLEA"):
        session.setting.energy_changes.pop(name, None)
    else:
        session.setting.energy_changes[name] = session.place
    may_set_results(session, words)


COMMANDS: dict[str, Command] = {
    # How CHARMM is sized, how fast it runs, what it prints of itself, and what holds bonds in dynamics.
    **dict.fromkeys(("DIME", "FAST", "BANN", "LOWE", "UPPE", "NOBO", "DEBU", "PARA"), pass_over),
    **dict.fromkeys(("SHAK", "DOMD", "OMM"), pass_over),
    **dict.fromkeys(("TIME", "DATE"), may_set_results),
    **dict.fromkeys(("QUIC", "Q"), report),
    "CONS": _restrain,
    "SKIP": _skip_terms,
    **{name: partial(_add_solvent, name) for name in ("GBSW", "GBMV")},
}

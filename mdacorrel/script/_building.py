"""The commands that build a structure. They are passed over if the finished one is given as the topology."""

from __future__ import annotations

import numpy as np

from ._parameters import SELECTION_RESULTS
from ._passed_over import not_carried_out
from ._selection import select
from ._session import Session
from ._words import Words, as_number

COMMANDS = ("GENE", "PATC", "IC", "AUTO", "HBUI", "DELE")
NEEDS_PSF = (
    "Have CHARMM write the finished PSF once. Then give that as topology=..., or put READ PSF and READ COOR "
    "in place of these commands."
)
_ATOM_COUNTS = ("NATOM", "CGTOT", "MASST", *SELECTION_RESULTS)
_COUNTS = ("NRES", "NSEG", *_ATOM_COUNTS)
_CHANGED_COUNTS = {"GENE": _COUNTS, "DELE": _COUNTS, "READ PSF": _COUNTS, "PATC": _ATOM_COUNTS}


def build(session: Session, name: str, words: Words) -> None:
    if not session.given_topology:
        raise ValueError(f"{name} builds or changes the structure, which needs CHARMM. {NEEDS_PSF}")
    counts = next((counts for start, counts in _CHANGED_COUNTS.items() if name.startswith(start)), ())
    if counts and session.has_measured:
        raise ValueError(
            f"{name} changes the structure after a series has been measured, and the topology cannot be "
            "both. Split the script, and give each part its own."
        )
    session.note(
        "the topology is given, so the commands that would build the structure are passed over.", "building"
    )
    structure, action, text = session.structure, words.peek()[:4], words.selection()
    if counts:  # what was counted so far is of the finished structure, and in CHARMM of a part of it
        cause = f"it was taken before the structure was finished ({session.place}). Take it after that."
        session.parameters.lose_made_from(counts, cause)
        structure.definitions = dict.fromkeys(structure.definitions, cause)
    if name[:4] == "DELE":
        _check_deleted(session, action, text)
    elif name[:4] == "HBUI" or (name == "IC" and action in ("BUIL", "SEED")):
        placed = ~structure.main.defined
        if name != "IC" and text is not None:
            placed |= select(text, structure, session.limits) & select("HYDROGEN", structure, session.limits)
        target = structure.coordinates(words.flag("COMParison"))
        target.lose(
            "positions",
            np.flatnonzero(placed if target is structure.main else ~target.defined),
            not_carried_out(session),
        )
    elif name == "IC" and action == "EDIT":
        session.script.take_block()
    elif name == "IC" and action == "WRIT":
        raise ValueError("IC WRITe is not supported, so its file cannot be written. Remove it.")
    if text is not None:
        session.parameters.lose(SELECTION_RESULTS, not_carried_out(session))
    words.rest()


def _check_deleted(session: Session, what: str, text: str | None) -> None:
    if what != "ATOM" or text is None or select(text, session.structure, session.limits).any():
        raise ValueError(
            "DELEte is passed over only if it is of atoms that the given topology no longer has. Give the "
            "finished structure as topology=..., and remove this command if it stops here all the same."
        )


def read_sequence(session: Session, words: Words) -> None:
    """READ SEQUence, with the title, the count and the names that may follow it in the script."""
    unit, name = words.integer("UNIT", 5), words.typed("NAME")
    follows = unit == 5 and name is None and (not words or words.peek()[:4] == "CARD")
    build(session, "READ SEQUence", words)
    if not follows:
        return
    script = session.script
    script.title()
    count, *names = (script.next_command() or "").split() or [""]
    if (number := as_number(session.expand_quietly(count))) is None:
        raise ValueError("A sequence in the script starts with the number of its residues. Add that.")
    while len(names) < number and (line := script.next_command()) is not None:
        names += session.expand_quietly(line).split()
    while number <= 0 and "".join(script.take_lines(1)).strip():  # without a count, a blank line ends it
        pass

"""SHELl and PROTo, and the series that are made from their shells and prototype sets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import analysis
from .._support.messages import warn
from ..charmmio import Column
from ._atom_lists import atom_list
from ._passed_over import pass_over, report
from ._recipes import Pass, Recipe
from ._session import Session
from ._words import Words


def shell(session: Session, words: Words) -> None:
    if words.peek() == "OFF":
        session.setting.shells = None
    if words.peek()[:4] in ("OFF", "UPDA"):  # shells are found afresh in each frame
        return pass_over(session, words)
    if words.peek()[:4] == "STAT":
        return report(session, words)
    solute, solvent = words.selection(after="SOLUte"), words.selection(after="SOLVent")
    if solute is None or solvent is None:
        raise ValueError(
            "SHELl needs SOLUte SELE ... END and SOLVent SELE ... END. Its DEFIne is not supported."
        )
    shells: dict[str, Any] = {"solute": session.selected(solute), "solvent": session.selected(solvent)}
    shells |= {"n_shells": words.integer("NSHL", 1), "thickness": words.real("SHTHickness")}
    shells |= {"compound": "atoms" if words.flag("ATOM") else "residues", "pbc": not words.flag("NOIMages")}
    if words.find("SHBOunds") is not None:
        shells["bounds"] = [words.real("SHBOunds")]
        shells["bounds"] += [words.next_real("a bound") for _ in range(shells["n_shells"] - 1)]
    if not 1 <= shells["n_shells"] <= 1000:
        raise ValueError(f"NSHL must be from 1 to 1000, not {shells['n_shells']}.")
    words.finish("SHELl")
    session.setting.shells = shells
    return None


def _shell_of(session: Session, words: Words) -> tuple[int, Callable[[Pass], dict[str, Any]]]:
    """The number of the shell that ENTEr names, -1 for the bulk, and its options for a pass."""
    if (shells := session.setting.shells) is None:
        raise ValueError("No shells are defined. Put a SHELl command before CORREL.")
    number = -1 if words.flag("BULK") else words.integer("SHELl", 1)
    if number != -1 and not 1 <= number <= shells["n_shells"]:
        raise ValueError(f"There is no shell {number}: NSHL is {shells['n_shells']}, and beyond is the BULK.")

    def options(run: Pass) -> dict[str, Any]:
        run.imaged |= shells["pbc"]
        groups = {name: run.atoms(shells[name]) for name in ("solute", "solvent")}
        return shells | groups | {"shell": "bulk" if number == -1 else number}

    return number, options


def _without_images(session: Session) -> bool:
    return not (session.setting.shells or {}).get("pbc")


def _shell_dipole(session: Session, words: Words) -> Recipe:
    options, mass, origin = _shell_of(session, words)[1], words.flag("MASS"), words.flag("OXYZ")

    def build(run: Pass, _: Column) -> Any:
        return analysis.ShellDipole(**options(run), mass=mass, origin=origin, like_charmm=True)

    return Recipe("SDIP", build, (1, 2, 3, 4), float(not origin), needs_whole=_without_images(session))


def _shell_membership(session: Session, words: Words) -> Recipe:
    number, options = _shell_of(session, words)
    if len(atoms := atom_list(session, words, 1)[0]) > 1:
        warn(f"SATM follows only the first of these {len(atoms)} atoms. ENTEr a series for each.")
    return Recipe(
        "SATM",
        lambda run, _: analysis.ShellMembership(**options(run), atoms=run.atoms(atoms[0])),
        (number,),
        needs_whole=_without_images(session),
    )


def prototype(session: Session, words: Words) -> None:
    keyword, structure = words.next("DEFIne")[:4], session.structure
    if keyword == "INFO":
        return report(session, words)
    if keyword not in ("DEFI", "REMO"):
        raise ValueError("PROTo takes DEFIne, REMOve or INFO.")
    number = words.next_integer("the number of the set")
    if keyword == "REMO":
        session.setting.prototypes.pop(number, None)
        return None
    first, second = words.selection(), words.selection()
    size = words.integer("PNUM")
    if (
        first is None
        or (second is None) == (size is None)
        or not 1 <= (size or 1) <= structure.n_atoms
        or size == 0
    ):
        raise ValueError(
            "PROTo DEFIne needs a pattern, as PNUM and its size or as a selection, and then a selection."
        )
    words.finish("PROTo")
    candidates = session.selected(first if second is None else second)
    pattern = session.selected(first) if size is None else candidates[0] + np.arange(size)
    like = (structure.resnames == structure.resnames[pattern[0]]) & (
        structure.names == structure.names[pattern[0]]
    )
    members = candidates[like[candidates], None] + (pattern - pattern[0])
    if not len(members) or members.max() >= structure.n_atoms:
        raise ValueError(
            "The pattern does not fit the atoms of the selection. Check both against the topology."
        )
    session.setting.prototypes[number] = members
    session.say(f" PROTOTYPE SET {number} HAS {len(members)} MEMBERS OF {len(pattern)} ATOMS")
    return None


def _prototype_sum(kind: str, session: Session, words: Words) -> Recipe:
    number, mass = words.next_integer("the number of a prototype set"), words.flag("MASS")
    if (members := session.setting.prototypes.get(number)) is None:
        raise ValueError(f"There is no prototype set {number}. Put PROTo DEFIne {number} before CORREL.")
    series = analysis.GroupDipole if kind == "PRDI" else analysis.GroupVelocity
    return Recipe(
        kind,
        lambda run, _: series([run.atoms(member) for member in members], mass=mass, pbc=False),
        (1, 2, 3),
        float(number),
        "coordinates" if kind == "PRDI" else "velocities",
    )


TYPES: dict[str, Callable[[Session, Words], Recipe]] = {
    "SDIP": _shell_dipole,
    "SATM": _shell_membership,
    **{kind: partial(_prototype_sum, kind) for kind in ("PRDI", "PRVE")},
}

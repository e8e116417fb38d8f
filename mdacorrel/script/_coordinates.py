"""The COOR commands and SCALar: changes to the coordinate sets, their weights, the charges and masses."""

from __future__ import annotations

import copy
import operator
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from .._support.messages import warn
from .._support.types import Array
from ..geometry.axes import principal_axes
from ..geometry.fit import best_rotation
from ._filling import average_structure
from ._forcefield import radii
from ._parameters import SELECTION_RESULTS
from ._passed_over import not_carried_out, report
from ._session import Session
from ._structure import CoordinateSet
from ._words import Words

_REPORTS = ("RGYR", "DIST", "MIND", "MAXD", "HBON", "CONT", "DIPO", "INER", "HELI", "PUCK", "AXIS", "LSQP")
_INTO_WEIGHTS = ("HBON", "CONT", "SURF", "SECS")
_STATISTICS = ("MIN", "MAX", "AVE")
_MOVES = ("XMOV", "YMOV", "ZMOV", "THET", "SHIFT", "XCEN", "YCEN", "ZCEN", "XAXI", "YAXI", "ZAXI", "RAXI")
_ARITHMETIC = {"ADD": operator.add, "MULT": operator.mul, "DIVI": operator.truediv}


class _Operands:
    """The atoms of a COOR command, the set that it acts on, and the other one."""

    def __init__(self, session: Session, words: Words, default: str | None = None) -> None:
        structure, self.session = session.structure, session
        self.atoms = session.selected(words.selection() or default, or_none=True)
        sets = (structure.main, structure.second if words.flag("SECOnd") else structure.comparison)
        self.target, self.other = sets[::-1] if words.flag("COMParison") else sets

    def placed(self, *sets: CoordinateSet) -> tuple[Array, str]:
        """The selected atoms that these sets define; and why a result from them is not known, if so."""
        atoms = self.atoms[np.all([each.defined[self.atoms] for each in sets], axis=0)]
        cause = next(filter(None, (each.why_lost("positions", self.atoms) for each in sets)), "")
        if not cause and not len(atoms):
            cause = f"no atom that is selected at {self.session.place} has coordinates. READ COOR first."
        return atoms, cause

    def weights(self, atoms: Array, by_mass: bool) -> Array:
        weights = self.session.structure.scalars("MASS")[atoms] if by_mass else np.ones(len(atoms))
        if not weights.sum() > 0:
            raise ValueError("The selected atoms have no mass. Leave out MASS.")
        return weights

    def set_rms(self, atoms: Array, weights: Array) -> None:
        squares = ((self.target.positions[atoms] - self.other.positions[atoms]) ** 2).sum(1)
        self.session.parameters.results["RMS"] = rms = float(np.sqrt(np.average(squares, weights=weights)))
        self.session.say(f" THE RMS DIFFERENCE OF {len(atoms)} ATOMS IS {rms:.6f}")


def _copy(given: _Operands, words: Words, *, swap: bool = False) -> None:
    target, other, atoms = given.target, given.other, given.atoms
    before = copy.deepcopy(target) if swap else None
    if not (swap or other.defined[atoms].any() or other.why_lost("positions", atoms) or not len(atoms)):
        warn("The coordinates that are copied are undefined. READ COOR first.")
    for array in ("weights",) if words.flag("WEIGht") else ("positions", "weights"):
        target.take_from(other, array, atoms)
        if before is not None:
            other.take_from(before, array, atoms)


def _translate(given: _Operands, words: Words) -> None:
    move = np.array([words.real(f"{axis}DIR", 0.0) for axis in "XYZ"])
    if (distance := words.real("DISTance")) is not None:
        if not move.any():
            raise ValueError("DISTance needs a direction. Add XDIR, YDIR or ZDIR.")
        move *= distance / np.linalg.norm(move)
    given.target.positions[given.atoms] += move * words.real("FACTor", 1.0)


def _rotate(given: _Operands, words: Words) -> None:
    from scipy.spatial.transform import Rotation

    axis, center = (np.array([words.real(f"{x}{what}", 0.0) for x in "XYZ"]) for what in ("DIR", "CEN"))
    angle = words.real("PHI")
    words.finish("COOR ROTAte")
    if angle is None or not axis.any():
        raise ValueError("COOR ROTAte needs an axis and an angle. Give XDIR, YDIR or ZDIR, and PHI.")
    if angle % 180:
        warn("This turns in the left-handed sense, which has not been checked against CHARMM's output.")
    turn = Rotation.from_rotvec(-np.radians(angle) * axis / np.linalg.norm(axis)).as_matrix()
    given.target.positions[given.atoms] = (given.target.positions[given.atoms] - center) @ turn.T + center


def _statistics(given: _Operands, words: Words) -> None:
    session, target, by_mass = given.session, given.target, words.flag("MASS")
    atoms, cause = given.placed(target)
    for axis, column in zip("XYZW", (*target.positions.T, target.weights), strict=True):
        names, values = [axis + name for name in _STATISTICS], column[atoms]
        if why := cause or (axis == "W" and target.why_lost("weights", atoms)):
            session.parameters.lose(names, why)
        else:
            found = values.min(), values.max(), np.average(values, weights=given.weights(atoms, by_mass))
            _set_results(session, dict(zip(names, found, strict=True)))


def _set_results(session: Session, found: dict[str, Any]) -> None:
    session.parameters.results.update({name: float(value) for name, value in found.items()})
    session.say("".join(f" {name} ={value:13.6f}" for name, value in found.items()))


def _rms(given: _Operands, words: Words) -> None:
    by_mass, (atoms, cause) = words.flag("MASS"), given.placed(given.target, given.other)
    if cause:
        given.session.parameters.lose(["RMS"], cause)
    else:
        given.set_rms(atoms, given.weights(atoms, by_mass))
        _warn_if_turned_apart(given)


def _warn_if_turned_apart(given: _Operands) -> None:
    if given.target.turned != given.other.turned:
        warn(
            f"The COOR ORIEnt at {given.target.turned or given.other.turned} may point two axes the other "
            "way than CHARMM would, and ?RMS depends on that."
        )


def _orient(given: _Operands, words: Words) -> None:
    session, target = given.session, given.target
    by_mass, onto_other, turning = words.flag("MASS"), words.flag("RMS"), not words.flag("NOROtation")
    atoms, cause = given.placed(target, *[given.other] * onto_other)
    session.parameters.lose(
        _MOVES, f"the COOR ORIEnt at {session.place} does not set it here, as CHARMM may."
    )
    if cause:
        session.parameters.lose(["RMS"] * onto_other, cause)
        return target.lose("positions", slice(None), cause)
    weights = given.weights(atoms, by_mass)
    target.positions -= np.average(target.positions[atoms], 0, weights)
    points = target.positions[None, atoms]
    if onto_other:
        center = np.average(given.other.positions[atoms], 0, weights)
        if turning:
            target.positions = (
                target.positions @ best_rotation(points, given.other.positions[atoms] - center, weights)[0]
            )
            target.turned = given.other.turned
        target.positions += center
        given.set_rms(atoms, weights)
    elif turning and len(atoms) > 1:
        axes = principal_axes(points, weights)[1][0]
        turns = (axes.T * signs for signs in product((1, -1), repeat=3))
        target.positions = target.positions @ max((t for t in turns if np.linalg.det(t) > 0), key=np.trace)
        target.turned = session.place
    return None


_CHANGES: dict[str, Callable[[_Operands, Words], None]] = {
    "COPY": _copy,
    "SWAP": lambda given, words: _copy(given, words, swap=True),
    "INIT": lambda given, _: given.target.put("positions", given.atoms, np.nan),
    "TRAN": _translate,
    "ROTA": _rotate,
    "ORIE": _orient,
}
_MEASURES = {
    "STAT": (_statistics, [axis + name for axis in "XYZW" for name in _STATISTICS]),
    "RMS": (_rms, ["RMS"]),
}


def _measure(session: Session, keyword: str, words: Words) -> None:
    """One that fails changes nothing but its results, and so the script may go on."""
    measure, names = _MEASURES[keyword]
    try:
        measure(_Operands(session, words, "ALL" if keyword == "STAT" else None), words)
        words.finish(f"COOR {keyword}")
    except ValueError as error:
        words.rest()
        session.parameters.lose(
            [*names, *SELECTION_RESULTS], f"the COOR {keyword} at {session.place} fails. {error}"
        )
        warn(f"This command fails, and is passed over. {error}")


def _report(session: Session, keyword: str, words: Words) -> None:
    """Some reports leave their numbers in the weights, or a trajectory's frames in the coordinates."""
    if (structure := session.structure_so_far) is not None:
        target = structure.coordinates(words.find("COMParison") is not None)
        if keyword in _INTO_WEIGHTS or words.find("WEIGht") is not None:
            target.lose("weights", slice(None), not_carried_out(session))
        if words.find("FIRStu") is not None:
            target.lose("positions", slice(None), not_carried_out(session))
    report(session, words)


def coor(session: Session, words: Words) -> None:
    keyword = words.next("a COOR command")
    if keyword[:4] == "DYNA":
        average_structure(session, words)
    elif keyword[:4] in (*_REPORTS, *_INTO_WEIGHTS):
        _report(session, keyword[:4], words)
    elif keyword[:4] in _MEASURES:
        _measure(session, keyword[:4], words)
    elif keyword[:4] in _CHANGES:
        _CHANGES[keyword[:4]](_Operands(session, words), words)
        words.finish(f"COOR {keyword}")
    else:
        raise ValueError(
            f"COOR {keyword} is not supported; COPY, SWAP, INITialize, TRANslate, ROTAte, ORIEnt, STAT, "
            "RMS and DYNAmics are. Do it in CHARMM, write the coordinates, and READ COOR here; or remove it "
            "if no series depends on where the reference lies."
        )


def _scalar_statistics(session: Session, key: str, atoms: Array, words: Words) -> None:
    names = ["SMIN", "SMAX", "SAVE", "STOT"]
    session.parameters.lose([*names, "SVAR", "SWEI"], not_carried_out(session))
    with suppress(ValueError):  # an array that is not to be had here, or no atoms
        if not words:
            values = session.structure.scalars(key)[atoms]
            found = values.min(), values.max(), values.mean(), values.sum()
            return _set_results(session, dict(zip(names, found, strict=True)))
    return report(session, words)


def scalar(session: Session, words: Words) -> None:
    structure, atoms = session.structure, session.selected(words.selection(), or_none=True)
    key, operation = words.next("the name of an array")[:4], words.next("an operation")[:4]
    if operation == "SHOW":
        return report(session, words)
    if operation == "STAT":
        return _scalar_statistics(session, key, atoms, words)
    if key not in ("WMAI", "WCOM", "CHAR", "MASS") or operation not in ("SET", "=", "COPY", *_ARITHMETIC):
        raise ValueError(
            "SCALar can only SET, ADD, MULTiply, DIVIde, or copy with =, to WMAIn, WCOMp, CHARge and MASS. "
            "Make other changes in CHARMM, and write a new PSF or coordinate file."
        )
    values: Any
    if operation in ("=", "COPY"):
        source = words.next("an array to copy")
        values = (radii(session) if source[:4] == "RADI" else structure.scalars(source))[atoms]
    elif (values := words.next_real("the value")) == 0 and operation == "DIVI":
        raise ValueError("The divisor is zero. Check the value, or the command that sets it.")
    elif operation != "SET":
        values = _ARITHMETIC[operation](structure.scalars(key)[atoms], values)
    words.finish("SCALar")
    if key.startswith("W"):
        return structure.coordinates(key == "WCOM").put("weights", atoms, values)
    structure.change("masses" if key == "MASS" else "charges", atoms, values)
    return session.add_up()

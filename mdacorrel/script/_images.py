"""CRYStal and IMAGe: the periodic cell, and which molecules CHARMM would move back into it."""

from __future__ import annotations

import re

import numpy as np

from .._support.types import Array
from ..geometry.periodic import Box, cell_vectors, symmetric_cells
from ._coordinate_files import source_of, why_unread
from ._parameters import CELL_RESULTS, SELECTION_RESULTS
from ._passed_over import pass_over, report
from ._session import Session
from ._text import decode
from ._words import Words

_OPERATION = re.compile(r"^\s*\(([^)]*)\)", re.MULTILINE)


def crystal(session: Session, words: Words) -> None:
    """The cell serves only for a trajectory that has none of its own."""
    keyword, setting = words.next("a CRYStal command"), session.setting
    setting.has_images |= keyword[:4] in ("BUIL", "READ")
    if keyword[:4] == "DEFI":
        words.next("the type of lattice")
        dimensions = [words.next_real("each of a, b, c and the angles") for _ in range(6)]
        with np.errstate(all="ignore"):
            vectors = cell_vectors(np.array([dimensions]))
        if not (vectors[0].diagonal() > 0).all():
            raise ValueError(
                "No cell has these lengths and angles. Check their order: a b c alpha beta gamma."
            )
        setting.cell = symmetric_cells(vectors)[0]
        session.parameters.results.update(zip(CELL_RESULTS, dimensions, strict=True))
    elif keyword[:4] == "FREE":
        setting.cell, setting.centering, setting.lost_images, setting.has_images = None, None, "", False
        session.parameters.lose(CELL_RESULTS, f"the cell was freed at {session.place}.")
    elif keyword[:4] == "BUIL":
        words.real("CUTOff")
        count = max(words.integer("NOPErations", words.integer("NOPR", 0)), 0)
        lines = [session.script.next_command() or "" for _ in range(min(count, 1000))]
        _check_operations(session, "\n".join(lines))
    elif keyword[:4] == "READ":
        source = source_of(session, words)
        words.flag("CARD")
        if source is None:
            _check_operations(session, session.script.take_block())
        elif cause := why_unread(session, source.path):
            setting.lost_images = cause
        else:
            _check_operations(session, decode(source.path.read_bytes()))
    elif keyword[:4] == "PRIN":
        report(session, words)
    else:
        raise ValueError(f"CRYStal {keyword} is not supported; DEFIne, BUILd, READ and FREE are. Remove it.")


def _check_operations(session: Session, text: str) -> None:
    plain = all("".join(found.upper().split()) == "X,Y,Z" for found in _OPERATION.findall(text))
    session.setting.lost_images = (not plain) * (
        f"the crystal at {session.place} has symmetry operations, and only plain translations are supported. "
        "Expand the symmetry first."
    )


def image(session: Session, words: Words) -> None:
    """Which atoms an update of the lists moves to their images nearest a point, and in what units."""
    if (structure := session.structure_so_far) is None:
        return pass_over(session, words)
    atoms, text = np.arange(structure.n_atoms), words.selection()
    try:
        atoms = session.selected(text, or_none=True)
    except ValueError as error:  # any atom may then be among them
        session.parameters.lose(SELECTION_RESULTS, f"the selection at {session.place} fails. {error}")
    center = np.array([words.real(f"{axis}CEN", 0.0) for axis in "XYZ"])
    kind = words.choice("FIXEd", "BYSEgid", "BYREsidue", "BYGRoup", "BYATom")
    words.rest()
    own = np.arange(structure.n_atoms)
    numbers = {"BYSE": structure.segment_numbers, "BYRE": structure.residue_numbers, "BYGR": structure.groups}
    together = numbers.get(kind or "")
    units = (
        np.full(structure.n_atoms, -1) if session.setting.centering is None else session.setting.centering[0]
    )
    units[atoms] = -1 if kind == "FIXE" else units.max() + 1 + (own if together is None else together)[atoms]
    session.setting.centering = (units, center)
    return None


def recenter(session: Session, *, comparison: bool = False) -> None:
    """An update of the lists. The coordinates of whatever it might move are lost."""
    setting = session.setting
    if setting.centering is None or setting.cell is None:
        return
    (units, center), coordinates = setting.centering, session.structure.coordinates(comparison)
    atoms = np.flatnonzero((units >= 0) & coordinates.defined)
    if not len(atoms := atoms[np.argsort(units[atoms], kind="stable")]):
        return
    _, starts, sizes = np.unique(units[atoms], return_index=True, return_counts=True)
    points = coordinates.positions[atoms] - center
    # CHARMM's centre of a unit may be its mean or the middle of its extent, so both must stay.
    means = np.add.reduceat(points, starts) / sizes[:, None]
    middles = (np.minimum.reduceat(points, starts) + np.maximum.reduceat(points, starts)) / 2
    moved = _outside(means, setting.cell) | _outside(middles, setting.cell)
    cause = (
        f"at {session.place}, CHARMM would move them into the cell as IMAGe asks, which is not done here. "
        "Remove the IMAGe command, or READ COOR after this one."
    )
    coordinates.lose("positions", atoms[np.repeat(moved, sizes)], cause)


def _outside(points: Array, cell: Array) -> Array:
    shift = Box(cell[None]).image_shift(points[None])
    return np.zeros(len(points), dtype=bool) if shift is None else np.asarray(np.abs(shift[0]).max(1) > 1e-6)

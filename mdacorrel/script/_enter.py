"""ENTEr: which analysis class each type of series stands for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import analysis
from .._support.constants import PS_PER_AKMA
from .._support.messages import warn
from ..charmmio import Column
from ..frames.opening import dcd_layout
from . import _forcefield, _solvent
from ._atom_lists import atom_list, one_of
from ._io import describe, enter_from_file
from ._recipes import Pass, Recipe
from ._series_table import Slot
from ._session import Session
from ._words import Words

_NO_CUT = 9999.0
_VECTOR = (1, 2, 3)
_INTERNAL: dict[str, tuple[Callable[..., Any], int]] = {
    "BOND": (analysis.Bond, 2),
    "DIST": (analysis.Distance, 2),
    "ANGL": (analysis.Angle, 3),
    "DIHE": (partial(analysis.Dihedral, circular=False), 4),
    "IMPR": (partial(analysis.Improper, circular=False), 4),
}
_COMPONENTS = {"X": (1,), "Y": (2,), "Z": (3,), "R": (4,), "XYZ": _VECTOR, "DOTP": (5,), "CROS": (6, 7, 8)}
_CELL = ("A", "B", "C", "ALPHA", "BETA", "GAMMA")


def _internal(kind: str, session: Session, words: Words) -> Recipe:
    series, size = _INTERNAL[kind]
    atoms, found = atom_list(session, words, size, "GEOMetry", "ENERgy", "NOTR", "TRANsitions")
    asked = one_of(found, "", "NOTR", "TRAN")
    value = 0.0 if kind != "DIHE" else -1.0 if asked == "TRAN" else 1.0
    if one_of(found, "GEOM", "ENER") == "ENER":
        return Recipe(kind, partial(_forcefield.term_energy, session, kind, atoms), (2,), value)
    reported = kind == "DIHE" and (asked == "TRAN" or (not asked and not session.like_charmm))
    return Recipe(
        kind,
        lambda run, _: series(run.atoms(atoms), average=True, pbc=False),
        value=value,
        torsions=atoms if reported else None,
    )


def _vectors(kind: str, session: Session, words: Words) -> Recipe:
    if (component := words.next("X, Y, Z, R, XYZ, DOTProduct or CROSsproduct")[:4]) not in _COMPONENTS:
        raise ValueError(f"{kind} must be followed by X, Y, Z, R, XYZ, DOTProduct or CROSsproduct.")
    product = {"DOTP": analysis.DotProduct, "CROS": analysis.CrossProduct}.get(component)
    size = (2 if kind == "VECT" else 1) * (2 if product else 1)
    atoms, found = atom_list(session, words, size, "MASS", *["NORMal"] * bool(product))
    if kind == "VECT" and "MASS" in found:
        warn("MASS has no effect on VECTor, as in CHARMM.")
    if product and "NORM" not in found:
        session.differs("the two vectors are made unit vectors, even without NORMal")
    options: dict[str, Any] = {"average": True, "mass": "MASS" in found and kind != "VECT", "pbc": False}

    def build(run: Pass, _: Column) -> Any:
        group = run.referring(atoms) if kind == "FLUC" else run.atoms(atoms)
        if product:
            of = {"ATOM": "position", "FLUC": "fluctuation", "VECT": "vector"}[kind]
            unit = "NORM" in found or session.like_charmm
            return product(group, kind=of, velocities=run.velocities, normalize=unit, **options)
        if kind == "VECT":
            return analysis.Vector(group, component=component, velocities=run.velocities, **options)
        if kind == "FLUC":
            return analysis.Fluctuation(group, component=component, **options)
        return (analysis.Velocity if run.velocities else analysis.Position)(
            group, component=component, **options
        )

    return Recipe(kind, build, _COMPONENTS[component], source="coordinates" if kind == "FLUC" else "either")


def _imaged_vector(session: Session, words: Words) -> Recipe:
    atoms, _ = atom_list(session, words, 2)
    if len(atoms) > 1:
        session.differs("VECM takes only the first pair, and not the mean over all")

    def build(run: Pass, _: Column) -> Any:
        run.imaged = True
        if run.universe.dimensions is None and session.setting.cell is None:
            raise ValueError(
                "VECM needs a periodic cell, and the trajectory has none. Add CRYStal DEFIne, or use VECT."
            )
        return analysis.Vector(run.atoms(atoms[:1] if session.like_charmm else atoms), average=True)

    return Recipe("VECM", build, _VECTOR, needs_whole=False)


def _hydrogen_bond(session: Session, words: Words) -> Recipe:
    atoms, found = atom_list(session, words, 1, "DISTance", "HANGle", "ENERgy", "AANGle")
    quantities = {"DIST": "distance", "HANG": "hydrogen_angle", "ENER": "energy", "AANG": "acceptor_angle"}
    chosen = one_of(found, *quantities)
    if not (fewest := {"HANG": 3, "AANG": 4}.get(chosen, 2)) <= len(atoms) <= 4:
        raise ValueError(
            f"This HBONd takes {fewest} to 4 atoms, not {len(atoms)}: donor and acceptor; or donor, "
            "hydrogen, acceptor, and perhaps the acceptor's antecedent."
        )

    def build(run: Pass, _: Column) -> Any:
        options = _forcefield.hydrogen_bond(session, atoms.ravel()) if chosen == "ENER" else {}
        return analysis.HydrogenBond(run.atoms(atoms), quantity=quantities[chosen], pbc=False, **options)

    return Recipe("HBON", build, (list(quantities).index(chosen) + 1,))


def _gyration(session: Session, words: Words) -> Recipe:
    cutoff, mass = words.real("CUT", _NO_CUT), words.flag("MASS")
    if cutoff < _NO_CUT:
        session.differs("GYRAtion divides by all selected atoms, and not by those within CUT")

    def build(run: Pass, column: Column) -> Any:
        cutoff = column.value if column.value < _NO_CUT else None
        return analysis.Gyration(
            run.atoms(), cutoff=cutoff, mass=mass, like_charmm=session.like_charmm, pbc=False
        )

    return Recipe("GYRA", build, value=cutoff)


def _density(session: Session, words: Words) -> Recipe:
    if words.flag("MASS"):
        warn("MASS has no effect on DENSity, as in CHARMM: it counts atoms.")
    cutoff = words.real("CUT", _NO_CUT)
    return Recipe(
        "DENS", lambda run, own: analysis.Density(run.atoms(), cutoff=own.value, pbc=False), value=cutoff
    )


def _rms(session: Session, words: Words) -> Recipe:
    mass, orient = words.flag("MASS"), words.flag("ORIEnt")
    if words.find("SELEct") is not None:
        raise ValueError("RMS takes its atoms from the TRAJectory command. Move the selection there.")
    return Recipe(
        "RMS",
        lambda run, _: analysis.RMSD(run.referring(), orient=orient, mass=mass, pbc=False),
        (1 + orient,),
    )


def _distance_rms(session: Session, words: Words) -> Recipe:
    first, text = session.selected(words.selection()), words.selection()
    second = first if text is None else session.selected(text)
    return Recipe(
        "DRMS", lambda run, _: analysis.DistanceRMSD(run.referring(first), run.referring(second), pbc=False)
    )


def _mode(session: Session, words: Words) -> Recipe:
    number, modes = words.next_integer("the number of a mode"), session.setting.modes
    if isinstance(modes, str):
        raise ValueError(f"The normal modes are not known: {modes}")
    if modes is None:
        raise ValueError(
            "MODE needs normal modes. Put VIBRan, and READ NORMal with their file, before CORREL."
        )

    def build(run: Pass, column: Column) -> Any:
        if not 1 <= column.secondary_code <= len(modes.vectors):
            raise ValueError(
                f"There is no mode {column.secondary_code}: {len(modes.vectors)} have been read."
            )
        atoms = run.atoms() if run.velocities else run.referring()
        return analysis.ModeProjection(
            atoms, modes, column.secondary_code - 1, velocities=run.velocities, pbc=False
        )

    return Recipe("MODE", build, (number,), words.real("FREQuency", -999.0), "either")


def _temperature(session: Session, words: Words) -> Recipe:
    def build(run: Pass, column: Column) -> Any:
        atoms, layout = run.atoms(), dcd_layout(run.universe.trajectory)
        count = column.value if column.value > 0 else 3 * len(atoms)
        if column.value == 0:
            stated = 0 if layout is None else layout.degrees_of_freedom
            if stated <= 0:
                warn(
                    f"The trajectory states no degrees of freedom, so {count} are taken, 3 for each atom. "
                    "Give NDEGF."
                )
            elif len(atoms) < len(run.universe.atoms):
                warn(
                    f"TEMPerature divides by the whole system's {stated} degrees of freedom. Give the "
                    "selection's as NDEGF."
                )
            count = stated if stated > 0 else count
        return analysis.Temperature(atoms, degrees_of_freedom=count)

    return Recipe("TEMP", build, value=words.integer("NDEGf", words.integer("NDEFg", 0)), source="velocities")


def _helix(session: Session, words: Words) -> Recipe:
    atoms = session.selected(words.selection())
    return Recipe("HELI", lambda run, _: analysis.HelixAxis(run.atoms(atoms), pbc=False), _VECTOR)


def _inertia(session: Session, words: Words) -> Recipe:
    atoms = session.selected(words.selection())
    quantity = {None: "axis", "TRAC": "moments", "ALL": "axes"}[words.choice("TRACe", "ALL")]
    if quantity == "axes":
        session.differs("the two minor axes stay in the order of their moments, and so may trade places")
    return Recipe(
        "INER",
        lambda run, _: analysis.Inertia(
            run.atoms(atoms), quantity, like_charmm=session.like_charmm, pbc=False
        ),
        range(1, 10) if quantity == "axes" else _VECTOR,
        float(quantity == "moments"),
    )


def _pucker(session: Session, words: Words) -> Recipe:
    if words.peek() == "ATOM":
        return _ring_pucker(session, words)
    structure, resid = session.structure, words.word("RESId")
    if resid is None:
        raise ValueError("PUCK must be followed by RESI and a resid, or by ATOM and six atoms.")
    segid, by_cremer_pople = words.word("SEGId") or structure.segments[0], words.flag("CP")
    if not len(atoms := np.flatnonzero((structure.segids == segid) & (structure.resids == resid))):
        raise ValueError(
            f"Segment {segid} has no residue {resid}. Check RESI, and SEGI if it is not the first."
        )
    if not by_cremer_pople:
        session.differs("the pucker is Altona and Sundaralingam's, with its amplitude in degrees")
    altona = session.like_charmm and not by_cremer_pople
    return Recipe(
        "PUCK",
        lambda run, _: analysis.SugarPucker(
            run.atoms(atoms), method="altona" if altona else "cremer-pople", pbc=False
        ),
        (1, 2),
        float(structure.residue_numbers[atoms[0]]) * (1 if altona else -1),
    )


def _ring_pucker(session: Session, words: Words) -> Recipe:
    words.next("ATOM")
    stem = words.peek()[:4]
    code = {"Q": 1, "THET": 2, "PHI": 3}.get(stem)
    if code is not None and not (stem in session.structure.segments and len(words) % 18 == 0):
        words.next("a coordinate")
    else:
        code = None
    atoms, component = atom_list(session, words, 6)[0], ("all", "q", "theta", "phi")[code or 0]
    options: dict[str, Any] = {"radians": True, "average": True, "circular": False, "pbc": False}
    return Recipe(
        "PUC6",
        lambda run, _: analysis.RingPucker(run.atoms(atoms), component=component, **options),
        _VECTOR if code is None else (code,),
        1.0,
    )


def _user(session: Session, words: Words) -> Recipe:
    if (function := session.user) is None:
        raise ValueError(
            "USER calls a routine of your own. Run the script from Python, with run_script(..., user=...)."
        )
    value, atoms = words.next_real("the user value"), atom_list(session, words, None)[0]

    def build(run: Pass, column: Column) -> Any:
        scale, needs = (PS_PER_AKMA, "velocities") if run.velocities else (1.0, "positions")
        call = partial(_call_user, function, scale, column.value)
        return analysis.UserSeries(run.atoms(atoms if len(atoms) else None), call, needs=needs, pbc=False)

    return Recipe("USER", build, value=value, source="either")


def _call_user(function: Callable[..., Any], scale: float, value: float, vectors: Any) -> float:
    if np.size(result := function(vectors * scale, value)) != 1:
        raise ValueError(f"The function for USER must return one number, not {np.size(result)}.")
    return float(np.ravel(result)[0])


def _cell(session: Session, words: Words) -> Recipe:
    word = words.next("one of A, B, C, ALPHa, BETA, GAMMa, ALL and SHAPe")[:4]
    if (name := next((name for name in (*_CELL, "ALL", "SHAPE") if name[:4] == word), None)) is None:
        raise ValueError(f"CELL takes one of A, B, C, ALPHa, BETA, GAMMa, ALL and SHAPe, not {word}.")
    codes = (_CELL.index(name) + 1,) if name in _CELL else range(1, 7)
    return Recipe(
        "CELL",
        lambda run, _: analysis.Cell(run.universe, name),
        codes,
        float(name == "SHAPE"),
        "either",
        needs_whole=False,
    )


def _dipole(session: Session, words: Words) -> Recipe:
    atoms = session.selected(words.selection())
    mass, origin = words.flag("MASS"), words.flag("OXYZ")
    return Recipe(
        "DIPO",
        lambda run, _: analysis.Dipole(run.atoms(atoms), mass=mass, origin=origin, pbc=False),
        _VECTOR,
        float(not origin),
    )


_TYPES: dict[str, Callable[[Session, Words], Recipe]] = {
    **{kind: partial(_internal, kind) for kind in _INTERNAL},
    **{kind: partial(_vectors, kind) for kind in ("ATOM", "FLUC", "VECT")},
    "VECM": _imaged_vector,
    "HBON": _hydrogen_bond,
    "GYRA": _gyration,
    "DENS": _density,
    "RMS": _rms,
    "DRMS": _distance_rms,
    "MODE": _mode,
    "TEMP": _temperature,
    "HELI": _helix,
    "INER": _inertia,
    "PUCK": _pucker,
    "USER": _user,
    "CELL": _cell,
    "DIPO": _dipole,
    "TIME": lambda _, words: Recipe(
        "TIME", None, value=1 / PS_PER_AKMA if words.flag("AKMA") else 1, source="either"
    ),
    "ZERO": lambda _, words: Recipe("ZERO", None, source="either"),
    **_forcefield.TYPES,
    **_solvent.TYPES,
}
_SYNONYMS = {"TORS": "DIHE", "PHI": "DIHE", "THET": "ANGL", "IMPH": "IMPR", "RMSD": "RMS"}


def enter(session: Session, words: Words) -> None:
    table = session.table
    name, word = table.new_name(words.next("a name")), words.next("the type of the series")
    kind = _SYNONYMS.get(word[:4], word[:4])
    if kind == "READ":
        slots = enter_from_file(session, name, words)
    elif kind == "DUPL":
        originals = table.find(words.next("the series to copy"))
        slots = [replace(slot) for slot in originals]
        for at, slot in enumerate(slots):
            slot.edit(name=name, vector_code=0 if at else len(slots))
        table.append(slots)
    elif kind in _TYPES:
        recipe = _TYPES[kind](session, words)
        empty = Column(name, np.zeros(0), kind=recipe.kind, value=recipe.value)
        slots = [
            Slot(replace(empty, vector_code=0 if at else len(recipe.codes), secondary_code=code), recipe, at)
            for at, code in enumerate(recipe.codes)
        ]
        table.append(slots)
    else:
        raise ValueError(
            f"There is no type of series {word}. There are {', '.join(sorted([*_TYPES, 'DUPL', 'READ']))}."
        )
    if session.reports and not session.like_charmm:
        session.say(describe(session, slots))

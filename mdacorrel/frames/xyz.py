"""XYZ files, with what their comment lines say: extended XYZ, and those of CP2K, i-PI, LAMMPS and cpptraj."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
from MDAnalysis.guesser.tables import masses as _MASSES

from .._support.constants import KJ_PER_MOL_PER_KINETIC
from .._support.types import Array
from .._support.unit_systems import UNIT_SYSTEMS
from ..geometry.periodic import cell_vectors
from .facts import OPEN, Facts, Unit
from .text import Header, Lines, TextIndex, Texts, TextSource, first_header, index_of

_EV, _BOHR, _HARTREE = (
    UNIT_SYSTEMS["metal"].energy,
    *(getattr(UNIT_SYSTEMS["electron"], name) for name in ("length", "energy")),
)
_ASE_VELOCITY = (_EV / KJ_PER_MOL_PER_KINETIC) ** 0.5  # √(eV/u) in Å/ps
_ATOMIC = {"positions": _BOHR, "velocities": _BOHR / 2.4188843265857e-5, "forces": _HARTREE / _BOHR}
_LENGTHS = {"angstrom": 1.0, "atomic_unit": _BOHR, "": _BOHR, "nanometer": 10.0}
_PLAIN = ("species", "pos0", "pos1", "pos2")
_PROPERTIES = {
    "positions": ("pos",),
    "velocities": ("momenta", "velo", "vel", "velocities", "velocity"),
    "forces": ("forces", "force"),
}

_PAIR = re.compile(r'(\w+)\s*=\s*(?:"([^"]*)"|\[\s*((?:\[[^\]]*\]|[^\[\]])*)\]|\{([^}]*)\}|([^\s,]+))')
_CP2K = re.compile(r"\s*i\s*=\s*(\d+),\s*time\s*=\s*([-\d.eE+]+)")
_CP2K_FILE = re.compile(r"-(vel|frc)-\d[^/\\]*$")
_LAMMPS = re.compile(r"\s*Atoms\. Timestep: (\d+)(?: Time: (\S+))?")
_IPI = re.compile(r"# CELL\(abcABC\):((?:\s+\S+){6})\s+Step:\s*(\d+).*?(\w+)\{(\S*)\}\s+cell\{(\S*)\}")
_CPPTRAJ = re.compile(r"Box X:((?: +\S+){3}) Y:((?: +\S+){3}) Z:((?: +\S+){3})")


def read_header(lines: Lines) -> Header:
    while not (line := lines.read()).strip():
        pass
    if not line.split()[0].isdecimal():
        raise ValueError(f"{line.strip()[:40]!r} stands where the number of atoms should")
    if not (comment := lines.read()).endswith("\n"):
        raise EOFError
    return Header(int(line.split()[0]), **{"columns": _PLAIN, **_comment(comment)})


def _numbers(text: str) -> list[float]:
    return [float(word) for word in re.findall(r"[^\s,\[\]]+", text)]


def _comment(line: str) -> dict[str, Any]:
    """The arguments of a `Header`."""
    if found := _CP2K.match(line):
        return {"step": int(found[1]), "time": float(found[2]), "notes": {"writer": "CP2K"}}
    if found := _LAMMPS.match(line):
        return {"step": int(found[1]), "time": found[2] and float(found[2]), "notes": {"writer": "LAMMPS"}}
    if found := _IPI.match(line):
        if found[5] not in _LENGTHS:
            raise ValueError(f"The cell is in {found[5]}; have i-PI write angstrom or atomic_unit")
        cell = cell_vectors(np.array([_numbers(found[1])])).ravel() * _LENGTHS[found[5]]
        notes = {"writer": "i-PI", "quantity": found[3], "unit": found[4]}
        return {"step": int(found[2]), "cell": cell.tolist(), "notes": notes}
    if found := _CPPTRAJ.search(line):
        return {"cell": _numbers(" ".join(found.groups())), "notes": {"writer": "cpptraj"}}
    return _extended({name.lower(): "".join(values) for name, *values in _PAIR.findall(line)})


def _extended(pairs: dict[str, str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "lattice" in pairs:
        found["cell"] = _numbers(pairs["lattice"])
        if len(found["cell"]) != 9:
            raise ValueError("Lattice must have nine numbers")
    if flags := re.findall(r"\w+", pairs.get("pbc", "")):
        found["periodic"] = tuple(flag[0] in "Tt1" for flag in (flags * 3)[:3])
    if "properties" in pairs:
        words = pairs["properties"].lower().split(":")
        found["columns"] = tuple(
            name if count == "1" else f"{name}{number}"
            for name, count in zip(words[::3], words[2::3], strict=True)
            for number in range(int(count))
        )
    if re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", pairs.get("time", "")):
        found["time"] = float(pairs["time"])
    for name in ("step", "timestep"):
        if pairs.get(name, "").isdecimal():
            found["step"] = int(pairs[name])
    by_lammps = "timestep" in pairs and "step" in found and "lattice" in pairs
    return found | {"notes": {"writer": "LAMMPS" if by_lammps else ""}}


def _contents(path: str, header: Header) -> dict[str, tuple[str, float | None]]:
    """For each field, the name of its columns, and their unit in MDAnalysis' if it is known."""
    writer = header.notes.get("writer")
    if writer == "CP2K":  # nothing but its name tells a file of velocities or forces from one of positions
        found = _CP2K_FILE.search(path)
        name = "positions" if found is None else {"vel": "velocities", "frc": "forces"}[found[1]]
        return {name: ("pos", 1.0 if found is None else _ATOMIC[name])}
    if writer == "i-PI":
        quantity, unit = header.notes["quantity"], header.notes["unit"]
        name = {"x": "positions", "v": "velocities", "f": "forces"}.get(quantity.split("_")[0], quantity)
        if name == "positions" and unit in _LENGTHS:
            return {name: ("pos", _LENGTHS[unit])}
        if name not in _ATOMIC or unit not in ("atomic_unit", ""):
            raise ValueError(f"{path} holds {quantity} in {unit}. Have i-PI write them in atomic_unit.")
        return {name: ("pos", _ATOMIC[name])}
    sizes = {} if writer == "LAMMPS" else {"momenta": _ASE_VELOCITY, "forces": _EV, "force": _EV}
    return {
        name: (held[0], sizes.get(held[0]))
        for name, known in _PROPERTIES.items()
        if (held := [column for column in known if f"{column}2" in header.columns])
    }


def _times(index: TextIndex) -> Array:
    """As the file has them, without the rounding of CP2K's three decimals."""
    times, steps = index.times, index.steps - index.steps[0]
    if index.first.notes.get("writer") != "CP2K" or steps[-1] <= 0:
        return times
    even = times[0] + steps * (times[-1] - times[0]) / steps[-1]
    return even if 1e-9 < np.abs(even - times).max() <= 1e-3 else times


def element_masses(symbols: Array) -> Array:
    """In u; 0 for what is no element."""
    kinds, back = np.unique(symbols, return_inverse=True)
    return np.array([_MASSES.get(kind, _MASSES.get(kind.upper(), 0.0)) for kind in kinds.tolist()])[back]


class XyzSource(TextSource):
    """The frames of an XYZ file. If it is `plain`, they are the numbers after each name, as they stand."""

    def __init__(
        self, path: str, *, plain: bool = False, dt: float | None = None, offset: float = 0.0
    ) -> None:
        index = index_of(path, read_header)
        self._contents = _contents(index.file.path, index.first)
        self._cell_unit = 1.0
        if plain:
            self._cell_unit = self._contents.get("positions", ("", None))[1] or 1.0
            self._contents = {"positions": ("pos", None)}
        if not self._contents:
            raise ValueError(f"{path} holds no positions, velocities or forces.")
        timed = not dt and not np.isnan(index.times).any()
        times = _times(index) if timed else np.arange(len(index.times)) * float(dt or 1)
        super().__init__(index, list(self._contents), times + offset)
        self._masses = None
        if self._contents.get("velocities", ("",))[0] == "momenta":
            self._masses = self.masses()
            if not self._masses.all():
                raise ValueError(f"{path} holds momenta, but not the masses of all atoms. Add that column.")

    @classmethod
    def of(cls, reader: Any) -> XyzSource:
        """For MDAnalysis' own reader."""
        return cls(reader.filename, plain=True, **clock_options(reader))

    def column(self, *names: str, dtype: Any = np.float64) -> Array | None:
        """The first of these that the first frame has."""
        held = [name for name in names if name in self.index.first.columns]
        return self.tables(self.texts([0]), held[:1], dtype)[0, 0] if held else None

    def masses(self) -> Array:
        if (masses := self.column("masses", "mass")) is not None:
            return masses
        symbols = self.column("species", dtype=str)
        return np.zeros(self.n_atoms) if symbols is None else element_masses(symbols)

    def cells(self, frames: Array) -> Array:
        return super().cells(frames) / self._cell_unit

    def misread_cells(self, frames: Array) -> Array:
        return np.zeros((len(frames), 3, 3))

    def vectors(self, name: str, texts: Texts) -> Array:
        column, size = self._contents[name]
        vectors = self.tables(texts, [f"{column}{axis}" for axis in range(3)]).transpose(1, 2, 0)
        vectors *= size or 1
        return (
            vectors / self._masses[:, None] if column == "momenta" and self._masses is not None else vectors
        )


def clock_options(reader: Any) -> dict[str, Any]:
    return {"dt": reader.ts.data.get("dt"), "offset": reader.ts.data.get("time_offset", 0)}


def xyz_facts(reader: Any, *, plain: bool = False) -> Facts:
    """Those of an `XyzSource` that is `plain` or not."""
    header = first_header(reader.filename, read_header)
    writer = header.notes.get("writer", "")
    sizes = {name: size for name, (_, size) in _contents(reader.filename, header).items()}
    length, velocity, force = (
        OPEN if (size := sizes.get(name)) is None else Unit(size if plain else 1.0)
        for name in ("positions", "velocities", "forces")
    )
    own_dt = bool(reader.ts.data.get("dt"))
    timed = header.time is not None and not np.isnan(index_of(reader.filename, read_header).times).any()
    time = {"CP2K": Unit(1e-3), "LAMMPS": OPEN}.get(writer, Unit(1e-3, stated=False))
    facts = Facts(
        writer=writer,
        clock="times" if own_dt or timed else "none",
        has_steps=header.step is not None,
        length=length,
        time=time if timed and not own_dt else Unit(),
        velocity=velocity,
        force=force,
        periodic=header.periodic,
        cell="own" if any(header.cell) else "standard",
    )
    if plain and "positions" not in sizes:
        sentence = f"The file holds {' and '.join(sizes)}, but MDAnalysis has read them as positions."
        return replace(facts, length=Unit()).doubting("atoms", sentence, "Open it with load_universe.")
    return facts

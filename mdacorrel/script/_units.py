"""Fortran's numbered units. What is written is kept until its unit closes, and then saved whole."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from .._support.files import back_up, whole_file
from .._support.messages import warn

INPUT, OUTPUT = 5, 6
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
_NEVER_WRITTEN = (".dcd", ".xtc", ".trr", ".nc", ".ncdf", ".h5md", ".psf", ".tpr", ".prmtop", ".rtf", ".prm")


@dataclass
class Unit:
    path: Path
    position: int = 0
    """How far it has been read."""
    lines_read: int = 0
    """The same, for coordinates."""
    pending: io.BytesIO | None = None
    """What is to be saved; None unless it is being written."""
    is_saved: bool = False
    """Whether the file holds all of that."""
    keeps_old: bool = False
    read_only: bool = False


@dataclass
class Units:
    """The open units, and the files that the script has read and written."""

    folder: Path
    given: dict[int, Path]
    output: IO[str]
    variables: Mapping[str, str]
    written: list[Path] = field(default_factory=list)
    _open: dict[int, Unit] = field(default_factory=dict)
    _inputs: set[Path] = field(default_factory=set)
    _saved: dict[Path, None] = field(default_factory=dict)
    _stands_for: dict[int, Path | None] = field(default_factory=dict)
    """For a given unit that is in use, the script's file that it replaces, if any."""
    _finished: set[int] = field(default_factory=set)
    _deleted: set[Path] = field(default_factory=set)
    """Files that the script believes it has deleted."""

    def _variable(self, match: re.Match[str]) -> str:
        name = match[1] or match[2]
        for spelling in (name, name.upper(), name.lower()):
            if spelling in self.variables:
                return self.variables[spelling]
        return match[0]  # which is an error once the file is needed

    def _require_variables(self, path: Path) -> None:
        if (
            unset := _VARIABLE.search(
                str(path.relative_to(self.folder) if path.is_relative_to(self.folder) else path)
            )
        ) is not None:
            raise FileNotFoundError(
                f"The environment variable {unset[1] or unset[2]} in {path} is not set. Set it, or write the "
                "path in full."
            )

    def exists(self, path: Path) -> bool:
        return os.path.exists(path) and not path.is_dir() and path.resolve() not in self._deleted

    def locate(self, typed: str, *, writing: bool = False) -> Path:
        """The file of this name as it was typed, or else in lower case."""
        name = typed.replace('"', "")
        pieces = re.split(r'("[^"]*")', typed)
        mixed = "".join(piece[1:-1] if at % 2 else piece.lower() for at, piece in enumerate(pieces))
        paths = [
            self.folder / os.path.expanduser(_VARIABLE.sub(self._variable, spelling))
            for spelling in (name, mixed, name.lower())
        ]
        paths.append(paths[0].parent / paths[0].name.lower())
        if writing:
            return (
                next((path.parent for path in paths if path.parent.is_dir()), paths[0].parent) / paths[0].name
            )
        own = (path for path in self.written if str(path).lower() == str(paths[0]).lower())
        return next((path for path in paths if path.exists()), None) or next(own, paths[0])

    def open(self, number: int, typed: str, mode: str | None) -> Path:
        """`mode` is READ, WRIT, APPE, or None for either. A missing file is an error once it is needed."""
        if number < 0 or number == OUTPUT:
            raise ValueError(f"Unit {number} cannot be opened; {OUTPUT} is standard output. Choose another.")
        self.close(number)
        path = self._in_place_of(number, self.locate(typed, writing=mode in ("WRIT", "APPE")))
        for other in self._open.values():
            if other.pending is not None and other.pending.tell() and other.path.resolve() == path.resolve():
                self._save(other)
        unit = Unit(path, keeps_old=mode == "APPE", read_only=mode == "READ")
        if mode == "READ" and number in self.given and self.exists(path):
            self.protect(path)
        if mode in ("WRIT", "APPE"):
            self._start_writing(unit)
        self._open[number] = unit
        self._finished.discard(number)
        return path

    def _in_place_of(self, number: int, path: Path) -> Path:
        if number not in self.given or (replaced := self._stands_for.setdefault(number, path)) is None:
            return path
        if replaced != path:
            raise ValueError(
                f"Unit {number} was given as {self.given[number]}, but the script opens both {replaced} and "
                f"{path} on it. Change the name in the script instead."
            )
        if path.resolve() != self.given[number].resolve():
            print(f" Unit {number} is {self.given[number]}, as given, in place of {path}.", file=self.output)
        return self.given[number]

    def _unit(self, number: int, *, writing: bool) -> Unit:
        if number < 0:
            raise ValueError(f"There is no unit {number}. Give the number that the file was opened with.")
        if number not in self._open:
            path, again = self.folder / f"fort.{number}", writing and number in self._finished
            if again:
                warn(
                    f"Unit {number} was closed, as WRITe always does, so this goes to {path}. OPEN it again."
                )
            elif number in self.given:
                path = self.given[number]
                self._stands_for.setdefault(number, None)
            self._open[number] = Unit(path)
        return self._open[number]

    def path(self, number: int) -> Path:
        """The file that a unit reads, which need not exist."""
        unit = self._unit(number, writing=False)
        if unit.pending is not None:
            raise ValueError(f"Unit {number} is open for writing {unit.path}. CLOSe it, and OPEN it to READ.")
        return unit.path

    def protect(self, path: Path) -> Path:
        """Check that an input exists, and see that the script does not overwrite it."""
        if not self.exists(path):
            self._require_variables(path)
            if found := re.fullmatch(r"fort\.(\d+)", path.name):
                raise FileNotFoundError(
                    f"Unit {found[1]} is not open. OPEN it, or give its file: --unit {found[1]}=FILE, or "
                    "units= in Python."
                )
            if path.resolve() in self._deleted:
                raise FileNotFoundError(f"The script has deleted {path}. Remove that DISPosition.")
            raise FileNotFoundError(
                f"There is no file {path}, as typed or in lower case. Names count from "
                f"{self.folder.resolve()}."
            )
        if path.resolve() not in self._saved:
            self._inputs.add(path.resolve())
        return path

    @contextmanager
    def reading(self, number: int) -> Iterator[IO[bytes]]:
        """The unit's file, from where the last read of it ended."""
        path, unit = self.path(number), self._open[number]
        if not self.exists(path) or number in self.given:
            self.protect(path)
        with path.open("rb") as stream:
            stream.seek(unit.position)
            yield stream
            unit.position = stream.tell()

    def unit(self, number: int) -> Unit:
        """A unit that is being read."""
        self.path(number)
        return self._open[number]

    def _check_writable(self, unit: Unit) -> None:
        path = unit.path
        if path.is_dir() or not path.parent.is_dir():
            self._require_variables(path)
            with whole_file(path):
                pass
        if not path.is_file():
            return self._require_variables(path)

        def same(other: Path) -> bool:
            return os.path.exists(other) and path.samefile(other)

        is_own = path.resolve() in self._saved
        for number, other in self._open.items():
            was_read = bool(other.position or other.lines_read)
            may_be_read = other is not unit and other.pending is None and not is_own  # opened for neither
            # A file of the script's own, once read, may be written anew without a CLOSe.
            if (
                (other.read_only or was_read or may_be_read)
                and not (is_own and was_read)
                and same(other.path)
            ):
                raise ValueError(
                    f"{path} is an input, open for reading on unit {number}, and is never overwritten. "
                    "Write to another name."
                )
        if not is_own:
            given = [other for other in self.given.values() if other is not path]  # but for this very unit
            with path.open("rb") as stream:
                is_dcd = stream.read(8)[4:] in (b"CORD", b"VELD")
            if is_dcd or path.suffix.lower() in _NEVER_WRITTEN or any(map(same, [*self._inputs, *given])):
                raise ValueError(f"{path} is an input, and is never overwritten. Write to another name.")
        return None

    def _start_writing(self, unit: Unit) -> io.BytesIO:
        self._check_writable(unit)
        unit.pending = io.BytesIO()
        if unit.keeps_old and unit.path.is_file() and self.exists(unit.path):
            unit.pending.write(unit.path.read_bytes())
        return unit.pending

    def write(self, number: int, data: str | bytes) -> None:
        if number == OUTPUT:
            if isinstance(data, bytes):
                raise ValueError("FILE and PLOT are binary, and cannot go to unit 6. Add CARD or DUMB.")
            self.output.write(data)
            return
        unit = self._unit(number, writing=True)
        if unit.read_only:
            raise ValueError(f"Unit {number} is open for reading {unit.path}. OPEN another unit to WRITe.")
        (unit.pending or self._start_writing(unit)).write(data.encode() if isinstance(data, str) else data)
        unit.is_saved = False

    def write_file(self, typed: str, data: str | bytes) -> None:
        unit = Unit(self.locate(typed, writing=True))
        self._start_writing(unit).write(data.encode() if isinstance(data, str) else data)
        self._save(unit)

    def _save(self, unit: Unit) -> None:
        if unit.pending is None or unit.is_saved:
            return
        self._check_writable(unit)
        is_new = unit.path.resolve() not in self._saved
        if is_new and (backup := back_up(unit.path)) is not None:
            print(f" The earlier {unit.path} is kept as {backup}.", file=self.output)
        with whole_file(unit.path) as draft:
            draft.write_bytes(unit.pending.getbuffer())
        unit.is_saved = True
        self._deleted.discard(unit.path.resolve())
        if is_new:
            self._saved[unit.path.resolve()] = None
            self.written.append(unit.path)

    def rewind(self, number: int) -> None:
        if (unit := self._open.get(number)) is not None:
            self._save(unit)
            self._open[number] = Unit(unit.path, read_only=unit.read_only)

    def close(self, number: int, *, as_deleted: bool = False) -> None:
        if (unit := self._open.pop(number, None)) is None:
            return
        if unit.pending is not None:
            self._save(unit)
            self._finished.add(number)
        if as_deleted:
            self._deleted.add(unit.path.resolve())

    def close_all(self) -> None:
        """Save what has been written. A file that was only opened is left as it was."""
        for number, unit in list(self._open.items()):
            if unit.pending is not None and unit.pending.tell():
                self.close(number)

"""Normal-mode files, binary and card, as VIBRan writes them."""

import io
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from .._support.constants import LIGHT_SPEED, PS_PER_AKMA
from .._support.types import Array
from ._streams import Lines, Records, Source, opened

_MAGIC, _N_CONTROLS = b"NMDS", 20
_INTEGER, _FIELD, _PER_LINE = 5, 20, 6


@dataclass(frozen=True, eq=False, repr=False)
class NormalModes:
    """The content of a normal-mode file.

    Attributes
    ----------
    vectors
        Shape ``(modes, atoms, 3)``: the eigenvectors of the mass-weighted Hessian.
    eigenvalues
        The squared angular frequencies, in AKMA units.
    masses
        Of the atoms, in u.
    title
        The lines of the file's title.

    Examples
    --------
    >>> mc.charmmio.read_modes("protein.mod").eigenvalues  # doctest: +SKIP
    """

    vectors: Array
    eigenvalues: Array
    masses: Array
    title: tuple[str, ...]

    @property
    def frequencies(self) -> Array:
        """The wavenumbers in cm^-1; negative for a negative eigenvalue."""
        angular = np.sign(self.eigenvalues) * np.sqrt(np.abs(self.eigenvalues)) / PS_PER_AKMA
        return np.asarray(angular / (2 * np.pi * LIGHT_SPEED))

    def __repr__(self) -> str:
        return f"<NormalModes: {len(self.vectors)} modes of {len(self.masses)} atoms>"


def _sizes(controls: list[int], reader: Lines | Records) -> tuple[int, int]:
    n_modes, n_coordinates, n_atoms = controls[:3]
    if n_modes < 1 or n_atoms < 1 or n_coordinates != 3 * n_atoms:
        raise reader.error(
            f"the header gives {n_modes} modes of {n_coordinates} coordinates for {n_atoms} atoms"
        )
    return n_modes, n_atoms


def _read_binary(stream: IO[bytes]) -> tuple[tuple[str, ...], list[Any]]:
    records = Records(stream, "normal-mode file")
    header = records.next("the header")
    size, rest = divmod(len(header) - len(_MAGIC), _N_CONTROLS)
    if not header.startswith(_MAGIC) or size not in (4, 8) or rest not in (0, 4):
        raise records.error("this is no NMDS header")
    controls = np.frombuffer(header[-size * _N_CONTROLS :], f"{records.order}i{size}")
    n_modes, n_atoms = _sizes(controls.tolist(), records)
    title = records.title()
    arrays = [records.reals(n_atoms, "the masses"), records.reals(n_modes, "the eigenvalues")]
    return title, arrays + [records.reals(3 * n_atoms, f"mode {at + 1}") for at in range(n_modes)]


def _read_card(stream: IO[Any]) -> tuple[tuple[str, ...], list[Any]]:
    lines = Lines(stream, "normal-mode file")
    title, line = lines.title()
    what = "the numbers of modes, coordinates and atoms"
    fields = lines.split(line[: 3 * _INTEGER], 3, _INTEGER, what)
    if fields[1] == "*" * _INTEGER:  # from 33334 atoms on
        fields[1] = str(3 * lines.integer(fields[2], what))
    n_modes, n_atoms = _sizes([lines.integer(field, what) for field in fields], lines)

    def numbers(count: int, what: str) -> Array:
        return np.array(lines.reals(count, _FIELD, _PER_LINE, what))

    arrays = [numbers(n_atoms, "the masses"), numbers(n_modes, "the eigenvalues")]
    return title, arrays + [numbers(3 * n_atoms, f"mode {at + 1}") for at in range(n_modes)]


def read_modes(source: Source) -> NormalModes:
    """Read a normal-mode file, binary or card, from a path or an open file."""
    with opened(source) as stream:
        binary = not isinstance(stream, io.TextIOBase)
        if binary:
            stream = stream if stream.seekable() else io.BytesIO(stream.read())
            start = stream.tell()
            binary = b"\0" in stream.read(8)
            stream.seek(start)
        title, (masses, eigenvalues, *vectors) = _read_binary(stream) if binary else _read_card(stream)
    return NormalModes(np.array(vectors).reshape(len(vectors), -1, 3), eigenvalues, masses, title)

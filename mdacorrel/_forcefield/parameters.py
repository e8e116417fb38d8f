"""Reading CHARMM's parameter, topology and stream files into OpenMM's parameter set."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from .._support.messages import require

_READ = re.compile(r"READ\s+(RTF|PARA)")
_RESIDUE = re.compile(r"(RESI|PRES)\w*\s")


def openmm(module: str = "openmm") -> Any:
    return require(module, "energy", "A force field")


def _sections(text: str) -> Iterator[tuple[bool, list[str]]]:
    """The lines of each part of a file, and whether it holds parameters and not a topology."""
    lines = [line.partition("!")[0].strip().upper() for line in text.splitlines()]
    lines = [line for line in lines if not line.startswith("*")]
    starts = [at for at, line in enumerate(lines) if _READ.match(line)]
    if not starts:
        yield not any(map(_RESIDUE.match, lines)), lines
    for start in starts:
        end = next((at for at in range(start, len(lines)) if lines[at] == "END"), len(lines))
        yield lines[start].split()[1].startswith("PARA"), lines[start + 1 : end]


def read_parameters(sources: Sequence[Any]) -> Any:
    """A CharmmParameterSet from paths or open text files. Their content tells their kind, not their names."""
    parameters, parts = openmm("openmm.app").CharmmParameterSet(), []
    for source in sources:
        if isinstance(source, str | os.PathLike):
            name, text = os.fspath(source), Path(source).read_text(encoding="latin-1")
        elif hasattr(source, "read"):
            name, text = getattr(source, "name", "the text"), source.read()
        else:
            raise TypeError(
                "A force field is an OpenMM System, a ForceField of this package, or the paths of CHARMM "
                f"parameter files; not {type(source).__name__}."
            )
        parts += [(name, *part) for part in _sections(text)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a later parameter replaces an earlier one, as it is meant to
        # All atom types come first, and once: declaring one again would drop its Lennard-Jones parameters.
        for declaring in (True, False):
            for name, is_parameters, lines in parts:
                try:
                    if declaring:
                        parameters.readTopologyFile(lines)
                    elif is_parameters:
                        rest = [line for line in lines if not line.startswith("MASS")]
                        parameters.readParameterFile(rest, permissive=True)
                except Exception as error:
                    raise ValueError(f"{name} cannot be read as a CHARMM force field: {error}") from error
    if not parameters.atom_types_str and not parameters.bond_types:
        names = ", ".join(dict.fromkeys(str(part[0]) for part in parts)) or "An empty list"
        raise ValueError(f"{names} holds no CHARMM parameters. Give .prm, .par, .str or .rtf files.")
    return parameters


def look_up(table: dict[tuple[str, ...], Any], types: Sequence[str]) -> Any:
    """The entry for these atom types, either way round, or None. Torsions take the fewest wildcards."""
    for count in range(4 if len(types) == 4 else 1):
        for wild in combinations(range(len(types)), count):
            key = tuple("X" if at in wild else name for at, name in enumerate(types))
            if (found := table.get(key, table.get(key[::-1]))) is not None:
                return found
    return None

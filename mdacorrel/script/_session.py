"""Everything that one run of a script remembers."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._forcefield.parameters import Parameters as ForceFieldTables
from .._forcefield.reading import Text
from .._support.messages import warn
from .._support.types import Array
from ..charmmio import NormalModes
from ..clustering import Clusters
from ..covariance import CovarianceMatrix
from ..geometry.periodic import cell_dimensions
from ..timeseries import TimeSeries
from ._errors import Limits
from ._parameters import CELL_RESULTS, Parameters
from ._selection import select
from ._series_table import Table
from ._structure import Structure
from ._text import Script, fold
from ._units import OUTPUT, Units
from ._words import Words

_PSF_COUNTS = ("NBOND", "NTHETA", "NPHI", "NIMPHI", "NCRTERM", "NGRP", "NDON", "NACC")
_QUIET_BELOW = 2  # the PRNLev from which CHARMM reports


@dataclass
class Setting:
    """What commands outside CORREL have said about the system, for the series that depend on it."""

    topologies: list[Path | Text] = field(default_factory=list)
    parameters: list[Path | Text] = field(default_factory=list)
    """Files, which need not exist, or the text that stood in a script."""
    nonbonded: list[str] = field(default_factory=list)
    """The options of NBONds and its like, in order."""
    energy_changes: dict[str, str] = field(default_factory=dict)
    """What has been passed over that would change a total energy, and its place."""
    lost_images: str = ""
    """Why the periodic images are not known, if they are not."""
    centering: tuple[Array, Array] | None = None
    """The number of the unit in which IMAGe moves each atom, or -1; and the point to which it moves them."""
    cell: Array | None = None
    """The vectors of CRYStal DEFIne, or of the last frame that was read since, as rows."""
    has_images: bool = False
    """Whether CRYStal BUILd or READ has followed."""
    shells: dict[str, Any] | None = None
    prototypes: dict[int, Array] = field(default_factory=dict)
    """Atoms of shape (members, atoms in each)."""
    modes: NormalModes | str | None = None
    """Or why they could not be read."""
    to_read: str | tuple[list[Path], Iterator[int]] | None = None
    """For TRAJectory READ: the options that prepared it; and once it has begun, the files and frames left."""


class Session:
    def __init__(
        self,
        folder: Path,
        given: dict[int, Path],
        output: IO[str],
        limits: Limits,
        *,
        like_charmm: bool,
        echo: bool,
        user: Callable[..., Any] | None,
        run_options: dict[str, Any],
    ) -> None:
        self.limits, self.like_charmm, self.user, self.run_options = limits, like_charmm, user, run_options
        self.variables = dict(os.environ)
        self.units, self.parameters = Units(folder, given, output, self.variables), Parameters(limits)
        self.scripts: list[Script] = []
        self.title: list[str] = []
        self.echo = echo
        self.n_jumps = self._n_repeats = 0
        self._readings: set[int] = set()
        self.has_measured = False
        """Whether a TRAJectory has filled a series."""
        self.print_unit = self.echo_unit = OUTPUT
        self.long_lines = self.in_vibran = False
        self.extended: bool | None = None
        self.setting = Setting()
        self.parsed: tuple[list[Path | Text], ForceFieldTables] | None = None
        """The topology and parameter files that were last needed, and what they hold."""
        self.structure_so_far: Structure | None = None
        self.given_topology = False
        self.replaced_psf: Path | None = None
        self.table_so_far: Table | None = None
        self.series: dict[str, TimeSeries] = {}
        self.correlation: TimeSeries | None = None
        self.covariance: CovarianceMatrix | None = None
        self.clusters: Clusters | None = None
        self.notes: dict[str, str] = {}

    # The script

    @property
    def script(self) -> Script:
        return self.scripts[-1]

    @property
    def place(self) -> str:
        return f"{self.script.name}, line {self.script.line}"

    def enter(self, name: str, text: str) -> None:
        self.limits.check("max_depth", len(self.scripts), "STREams are nested more than {} deep")
        self.scripts.append(Script(name, text))
        if (title := self.script.title()) and not self.title:
            self.title = [fold(self.expand_quietly(line)) for line in title]

    def count_jump(self) -> None:
        self.n_jumps += 1
        self.limits.check("max_jumps", self.n_jumps, "After {} GOTOs and STREams, this loop seems not to end")

    def count_reading(self, *what: Hashable) -> None:
        """Reading a trajectory takes so long that a loop around it would hardly ever reach `max_jumps`."""
        self._n_repeats = self._n_repeats + 1 if hash(what) in self._readings else 0
        self._readings.add(hash(what))
        message = (
            "After {} readings of a trajectory that only repeat earlier ones, this loop seems not to end"
        )
        self.limits.check("max_repeats", self._n_repeats, message)

    def expand_quietly(self, text: str) -> str:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return self._expand_comment(text)

    def _expand_comment(self, text: str) -> str:
        try:
            return self.parameters.expand(text, strict=False)
        except ValueError as error:
            warn(f"This title line stays as it is. {error}")
            return text

    def read_title(self, *, as_data: bool = False) -> list[str]:
        """The title after this command, or else the latest. Only `as_data` does a lost value in it matter."""
        if (title := self.script.title()) is not None:
            expand = partial(self.parameters.expand, strict=False) if as_data else self._expand_comment
            self.title = [fold(expand(line)) for line in title]
        return self.title

    # Output

    @property
    def reports(self) -> bool:
        return float(self.parameters.results.get("PRNLEV", _QUIET_BELOW)) >= _QUIET_BELOW

    def say(self, text: str) -> None:
        if self.reports:
            self.units.write(self.print_unit, text if text.endswith("\n") else f"{text}\n")

    def differs(self, what: str) -> None:
        """Note, once for each command, what --like-charmm would do here instead."""
        if not self.like_charmm:
            self.note(f"with --like-charmm, {what}.", self.place)

    def note(self, text: str, topic: str) -> None:
        """Print the first note on each topic."""
        if topic not in self.notes:
            self.notes[topic] = f"{self.place}: {text}"
            self.units.write(OUTPUT, f" NOTE: {self.notes[topic]}\n")

    def echo_command(self) -> None:
        prompt = "CORREL" if self.table_so_far is not None else "VIBRAN" if self.in_vibran else "CHARMM"
        lines = [f" {prompt}>    {line.rstrip()}\n" for line in self.script.as_typed()]
        self.units.write(self.print_unit, "".join(["  \n", *lines]))

    # The atoms and the series

    @property
    def structure(self) -> Structure:
        if self.structure_so_far is None:
            raise ValueError(
                "There are no atoms yet. READ PSF first, or give the structure with topology=..."
            )
        return self.structure_so_far

    def adopt(self, structure: Structure) -> None:
        self.structure_so_far = structure
        self.extended = structure.extended or self.extended
        self.setting.shells, self.setting.prototypes, self.setting.centering = None, {}, None
        self.parameters.results.update(
            NATOM=structure.n_atoms,
            NRES=int(structure.residue_numbers[-1]),
            NSEG=int(structure.segment_numbers[-1]),
        )
        self.parameters.lose(_PSF_COUNTS, "it is not taken from the structure here. SET it yourself.")
        self.add_up()

    def add_up(self) -> None:
        """Set ?CGTOT and ?MASST."""
        for name, attribute in (("CGTOT", "charges"), ("MASST", "masses")):
            total = float(np.sum(getattr(self.structure.universe.atoms, attribute, np.nan), dtype=np.float64))
            if np.isfinite(total):
                self.parameters.results[name] = round(total, 4) + 0.0  # the charges are float32
            else:
                self.parameters.lose([name], f"the topology has no {attribute}.")

    def follow_cell(self, vectors: Array) -> None:
        """A crystal takes the cell of each frame that is read, if that has one."""
        if self.setting.cell is not None and np.linalg.det(vectors):
            self.setting.cell, dimensions = vectors, cell_dimensions(vectors[None])[0]
            self.parameters.results.update(zip(CELL_RESULTS, dimensions.tolist(), strict=True))

    def evaluate(self, text: str) -> Array:
        """Whether each atom is selected. This sets ?NSEL, and what ?SELRESI and its like say of the first."""
        structure, results = self.structure, self.parameters.results
        chosen = select(text, structure, self.limits, self._list_atoms)
        first, results["NSEL"] = int(np.argmax(chosen)), int(chosen.sum())
        columns = {"SEGI": "segids", "RESI": "resids", "RESN": "resnames", "TYPE": "names", "CHEM": "types"}
        for key, column in columns.items():
            results[f"SEL{key}"] = str(getattr(structure, column)[first]) if chosen[first] else "NONE"
        results["SELATOM"] = (first + 1) * int(chosen[first])
        results["SELIRES"] = int(structure.residue_numbers[first]) * int(chosen[first])
        return chosen

    def _list_atoms(self, atoms: Array) -> None:
        structure, lines = self.structure, [f" {len(atoms)} ATOMS ARE SELECTED:"]
        for _, some in groupby(atoms.tolist(), structure.residue_numbers.__getitem__):
            first, *_ = members = list(some)
            residue = (column[first] for column in (structure.segids, structure.resids, structure.resnames))
            lines.append("   {:4} {:4} {:4}  ".format(*residue) + " ".join(structure.names[members]))
        self.say("\n".join(lines))

    def selected(self, text: str | None, *, or_none: bool = False) -> Array:
        """The indices of a selection, which must not be empty unless `or_none`; of all atoms without one."""
        if text is None:
            return np.arange(self.structure.n_atoms)
        if not (chosen := self.evaluate(text)).any() and not or_none:
            raise ValueError(f"SELE {text.strip()} END holds no atoms. Check it against the topology.")
        return np.flatnonzero(chosen)

    @property
    def table(self) -> Table:
        if self.table_so_far is None:
            raise ValueError("This is a subcommand of CORREL. Put a CORREL command before it.")
        return self.table_so_far

    def leave_correl(self) -> None:
        if self.table_so_far is not None:
            self.series |= self.table_so_far.results()
            if (function := self.table_so_far.function()) is not None:
                self.correlation = function
        self.table_so_far = None


Command = Callable[[Session, Words], None]

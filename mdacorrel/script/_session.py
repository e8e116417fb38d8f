"""Everything that one run of a script remembers."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._support.types import Array
from ..charmmio import NormalModes
from ..clustering import Clusters
from ..covariance import CovarianceMatrix
from ..timeseries import TimeSeries
from ._errors import Limits
from ._parameters import Parameters
from ._selection import select
from ._series_table import Table
from ._structure import Structure
from ._text import Script, fold
from ._units import OUTPUT, Units
from ._words import Words

_QUIET_BELOW = 2  # the PRNLev from which CHARMM reports


@dataclass
class Setting:
    """What commands outside CORREL have said about the system, for the series that depend on it."""

    topologies: list[Path | str] = field(default_factory=list)
    parameters: list[Path | str] = field(default_factory=list)
    """Files, or the text that stood in a script."""
    parsed: tuple[list[Path | str], Any] | None = None
    """Those of both kinds, and OpenMM's parameter set from them."""
    energy_commands: list[str] = field(default_factory=list)
    """Those that were passed over, and would change a total energy."""
    nonbonded: dict[str, Any] = field(default_factory=dict)
    cell: Array | None = None
    shells: dict[str, Any] | None = None
    prototypes: dict[int, Array] = field(default_factory=dict)
    """Atoms of shape (members, atoms in each)."""
    modes: NormalModes | None = None


class Session:
    def __init__(
        self,
        folder: Path,
        given: dict[int, Path],
        output: IO[str],
        limits: Limits,
        *,
        like_charmm: bool,
        user: Callable[..., Any] | None,
        run_options: dict[str, Any],
    ) -> None:
        self.limits, self.like_charmm, self.user, self.run_options = limits, like_charmm, user, run_options
        self.variables = dict(os.environ)
        self.units, self.parameters = Units(folder, given, output, self.variables), Parameters(limits)
        self.scripts: list[Script] = []
        self.title: list[str] = []
        self.n_jumps = 0
        self.print_unit = self.echo_unit = OUTPUT
        self.long_lines = self.in_vibran = False
        self.extended: bool | None = None
        self.setting = Setting()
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

    def enter(self, name: str, text: str) -> None:
        self.limits.check("max_depth", len(self.scripts), "STREams are nested more than {} deep")
        self.scripts.append(Script(name, text))
        if (title := self.script.title()) and not self.title:
            self.title = [fold(self.expand_quietly(line)) for line in title]

    def count_jump(self) -> None:
        self.n_jumps += 1
        self.limits.check("max_jumps", self.n_jumps, "After {} GOTOs and STREams, this loop seems not to end")

    def expand_quietly(self, text: str) -> str:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return self.parameters.expand(text, strict=False)

    def read_title(self) -> list[str]:
        """The title after this command, or else the latest."""
        if (title := self.script.title()) is not None:
            self.title = [fold(self.parameters.expand(line, strict=False)) for line in title]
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
        place = f"{self.script.name}, line {self.script.line}"
        if not self.like_charmm and place not in self.notes:
            self.notes[place] = f"{place}: with --like-charmm, {what}."
            self.units.write(OUTPUT, f" NOTE: {self.notes[place]}\n")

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
        self.setting.shells, self.setting.prototypes = None, {}
        self.parameters.results.update(
            NATOM=structure.n_atoms,
            NRES=int(structure.residue_numbers[-1]),
            NSEG=int(structure.segment_numbers[-1]),
        )

    def evaluate(self, text: str) -> Array:
        """Whether each atom is selected. This sets ?NSEL, and what ?SELRESI and its like say of the first."""
        structure, results = self.structure, self.parameters.results
        chosen = select(text, structure, self.limits)
        first, results["NSEL"] = int(np.argmax(chosen)), int(chosen.sum())
        columns = {"SEGI": "segids", "RESI": "resids", "RESN": "resnames", "TYPE": "names", "CHEM": "types"}
        for key, column in columns.items():
            results[f"SEL{key}"] = str(getattr(structure, column)[first]) if chosen[first] else "NONE"
        results["SELATOM"] = (first + 1) * int(chosen[first])
        results["SELIRES"] = int(structure.residue_numbers[first]) * int(chosen[first])
        return chosen

    def selected(self, text: str | None) -> Array:
        """The indices of a selection that must not be empty; of all atoms if there is none."""
        if text is None:
            return np.arange(self.structure.n_atoms)
        if not (chosen := self.evaluate(text)).any():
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

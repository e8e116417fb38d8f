"""From the flags to a Universe, its atoms and a finished analysis."""

import os
import sys
from argparse import Namespace
from contextlib import ExitStack
from functools import cached_property
from typing import Any

from .._support.messages import check_count, require
from .._support.progress import waiting
from ._flags import given
from ._index import read_index


def _require_file(path: str) -> str:
    if not os.path.exists(path):
        raise FileNotFoundError(f"There is no file {path}. Check its name and the present folder.")
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    return path


def input_paths(args: Namespace) -> list[str]:
    """Every file that the command reads."""
    named = given(
        args,
        "table",
        "named_table",
        "topology",
        "trajectory",
        "index",
        "reference",
        "scheduler",
        "runs",
        "initial",
    )
    return [path for value in named.values() for path in ([value] if isinstance(value, str) else value)]


def shows_progress(args: Namespace) -> bool:
    return sys.stderr.isatty() and not getattr(args, "quiet", False)


def _step(args: Namespace) -> int | None:
    return None if args.step is None else check_count("--step", args.step)


def load_universe(topology: str, trajectory: list[str] | None = None, **options: Any) -> Any:
    from .. import analysis

    for path in (topology, *(trajectory or ())):
        _require_file(path)
    try:
        with waiting("opening"):
            return analysis.load_universe(topology, trajectory or [], **options)
    except Exception as error:  # each of MDAnalysis' many readers fails in its own way
        if trajectory:
            load_universe(topology)  # if that is the one at fault, this says so
        current = ", ".join(trajectory or [topology])
        cause = " ".join(str(error).split()).split(" The FORMATs")[0].split(" The following")[0][:300]
        raise ValueError(
            f"Cannot read {current}: {cause.rstrip('.') or type(error).__name__}. Check that -s is a "
            "topology and -f a trajectory of the same atoms."
        ) from error


class Simulation:
    """The system that -s, -f and -n describe."""

    def __init__(self, args: Namespace) -> None:
        if not args.topology and not args.trajectory:
            raise ValueError("Give the topology with -s and the trajectory with -f.")
        self._args = args
        options = given(args, "format") | ({"unwrapped": True} if args.no_pbc else {})
        self.universe = load_universe(args.topology or args.trajectory[0], args.trajectory, **options)
        if not args.trajectory and len(getattr(self.universe, "trajectory", ())) < 2:
            raise ValueError(f"{args.topology} holds no trajectory. Give one with -f.")

    @cached_property
    def _index(self) -> list[tuple[str, list[int]]]:
        return (
            read_index(_require_file(self._args.index), len(self.universe.atoms)) if self._args.index else []
        )

    def _listing(self) -> str:
        names = [f"{number} {name}" for number, (name, _) in enumerate(self._index)]
        shown = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
        return f"The groups of {self._args.index} are: {shown}."

    def atoms(self, text: str) -> Any:
        """An index group by name or number, or else a selection."""
        from MDAnalysis.exceptions import SelectionError

        named = [atoms for name, atoms in self._index if name == text]
        named = named or [atoms for name, atoms in self._index if name.lower() == text.lower()]
        if any(atoms != named[0] for atoms in named):
            raise ValueError(f"Several groups are called {text}: give its number. {self._listing()}")
        if not named and text.isdecimal() and int(text) < len(self._index):
            named = [self._index[int(text)][1]]
        try:
            atoms = self.universe.atoms[named[0]] if named else self.universe.select_atoms(text)
        except (SelectionError, AttributeError, TypeError, ValueError, IndexError) as error:
            hint = (
                self._listing()
                if self._index
                else 'Put it in quotes, as in "name OW", or give -n for a group.'
            )
            raise ValueError(f"Cannot select {text!r}: {str(error).rstrip('.')}. {hint}") from error
        if len(atoms) == 0:
            raise ValueError(
                f"The selection {text!r} is empty: it has no atoms. Check it against the topology."
            )
        return atoms

    def groups(self) -> list[Any]:
        """The groups that were chosen; none if nothing was."""
        if self._args.selections:
            return [self.atoms(text) for text in self._args.selections]
        if len(self._index) > 1:
            raise ValueError(f"Choose an index group with --group. {self._listing()}")
        return [self.atoms("0")] if self._index else []

    def group(self, default: str = "all") -> Any:
        groups = self.groups() or [self.atoms(default)]
        if len(groups) > 1:
            raise ValueError(
                f'This takes one selection, not {len(groups)}. Join them, as in "name OW or name NA".'
            )
        return groups[0]

    @property
    def pbc(self) -> dict[str, Any]:
        return {"pbc": False} if self._args.no_pbc else {}

    def _client(self, stack: ExitStack) -> Any:
        distributed, where = require("distributed", "dask", "--scheduler"), self._args.scheduler
        is_file = where.endswith(".json") or os.path.isfile(where)
        options = {"scheduler_file": _require_file(where)} if is_file else {"address": where}
        try:
            return stack.enter_context(distributed.Client(**options))
        except (OSError, ValueError) as error:
            raise OSError(f"Cannot reach the dask scheduler {where}: {error}. Check that it runs.") from error

    def run(self, analysis: Any) -> Any:
        """Run an analysis as the flags say, and return it."""
        args = self._args
        options = given(args, "dt", "orient_mass", "velocity_unit", "max_memory", "scratch")
        options |= given(args, "begin", "end", "units", "timestep", "box", "strict")
        if args.orient:
            options["orient"] = self.atoms(args.orient)
        if args.reference:
            options["reference"] = load_universe(args.reference)
        with ExitStack() as stack:
            if args.scheduler:
                options["backend"] = self._client(stack)
            elif args.workers is not None and check_count("--workers", args.workers) > 1:
                options["backend"] = "multiprocessing"
            return analysis.run(
                step=_step(args), n_workers=args.workers, verbose=shows_progress(args), **options
            )


def uses_table(args: Namespace) -> bool:
    """For a command that takes either a table or a trajectory."""
    if bool(args.table) == bool(args.topology or args.trajectory):
        raise ValueError("Give either a table, or a topology and a trajectory with -s and -f.")
    return bool(args.table)

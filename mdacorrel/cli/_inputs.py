"""From the flags to a Universe, its atoms and a finished analysis."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from .._support.messages import check_count, require, warn
from .._support.progress import waiting
from ._files import require_file
from ._flags import given
from ._selections import Selector
from ._times import check_stride, frame_options


def shows_progress(args: Namespace) -> bool:
    return bool(sys.stderr.isatty() or args.progress) and not args.quiet


def load_universe(topology: str, trajectory: list[str] | None = None, **options: Any) -> Any:
    from .. import analysis

    for path in (topology, *(trajectory or ())):
        require_file(path)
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
        self._selector = Selector(self.universe, args.index)
        self.atoms = self._selector.atoms

    def _selections(self, default: str | None, together: bool) -> dict[str, list[Any]]:
        """The groups of each analysis, under its label."""
        args, selector = self._args, self._selector
        if not args.selections and len(selector.index) > 1:
            raise ValueError(f"Choose an index group with --group. {selector.listing()}")
        first = args.selections or (["0"] if selector.index else [default] if default else [])
        sets = [first, *(args.also or ())]
        if args.also and not args.selections:
            raise ValueError("--also adds to a selection. Give the first with --select.")
        found: dict[str, list[Any]] = {}
        if not together:
            sets = [[text] for texts in sets for text in texts] or [[]]
        for texts in sets:
            label = " with ".join(map(selector.label, texts))
            found[f"{label} ({len(found)})" if label in found else label] = list(map(self.atoms, texts))
        return self._by_leaflet(found) if getattr(args, "leaflets", None) else found

    def _by_leaflet(self, selections: dict[str, list[Any]]) -> dict[str, list[Any]]:
        from ..analysis import find_leaflets

        normal = getattr(self._args, "lateral", None) or getattr(self._args, "normal", None) or "z"
        leaflets, found = find_leaflets(self.atoms(self._args.leaflets), normal), {}
        for label, groups in selections.items():
            for side, lipids in zip(("upper", "lower"), leaflets, strict=True):
                if all(parts := [group & lipids for group in groups]):
                    found[f"{label}, {side} leaflet"] = parts
                else:
                    warn(f"The {side} leaflet has no atoms of {label!r}.")
        if not found:
            raise ValueError("The selection has no atoms of the lipids that --leaflets names.")
        return found

    def run_each(
        self, make: Callable[..., Any], default: str | None = "all", *, together: bool = False
    ) -> dict[str, Any]:
        """Run `make(atoms)` for each selection, all in one pass, and return the analyses by their labels.

        With `together`, those of --select go into one call, `make(*groups)`, as do those of each --also.
        """
        from ..analysis import Collection

        analyses = {label: make(*groups) for label, groups in self._selections(default, together).items()}
        first, *others = analyses.values()
        self._run(Collection(first, others) if others else first)
        return analyses

    @property
    def pbc(self) -> dict[str, Any]:
        return {"pbc": False} if self._args.no_pbc else {}

    def _client(self, stack: ExitStack) -> Any:
        distributed, where = require("distributed", "dask", "--scheduler"), self._args.scheduler
        is_file = where.endswith(".json") or os.path.isfile(where)
        options = {"scheduler_file": require_file(where)} if is_file else {"address": where}
        try:
            return stack.enter_context(distributed.Client(**options))
        except (OSError, ValueError) as error:
            raise OSError(f"Cannot reach the dask scheduler {where}: {error}. Check that it runs.") from error

    def _run(self, analysis: Any) -> None:
        from ..analysis import Time

        args = self._args
        options = given(args, "dt", "units", "timestep", "box", "strict")
        options |= frame_options(args, lambda: Time(self.universe).run(stop=2, **options).times)
        options |= given(args, "orient_mass", "velocity_unit", "max_memory", "scratch")
        if args.orient:
            options["orient"] = self.atoms(args.orient)
        if args.reference:
            options["reference"] = load_universe(args.reference)
        with ExitStack() as stack:
            if args.scheduler:
                options["backend"] = self._client(stack)
            elif args.workers is not None and check_count("--workers", args.workers) > 1:
                options["backend"] = "multiprocessing"
            analysis.run(n_workers=args.workers, verbose=shows_progress(args), **options)
        check_stride(args, analysis.times)


def uses_table(args: Namespace) -> bool:
    """For a command that takes either a table or a trajectory."""
    if bool(args.table) == bool(args.topology or args.trajectory):
        raise ValueError("Give either a table, or a topology and a trajectory with -s and -f.")
    if args.table and args.also:
        raise ValueError("--also selects atoms, and a table has none. Choose its columns with --columns.")
    return bool(args.table)

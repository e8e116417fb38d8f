"""Several analyses in one pass over the trajectory."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ._results import Results
from ._runnable import Runnable

__all__ = ["Collection"]


class Collection(Runnable):
    """Fills the results of several analyses of one Universe in a single pass, on any back end.

    The options of `run` apply to all of them. Iterating or indexing gives the analyses.

    Parameters
    ----------
    *analyses
        Analyses of this package, lists of them, or other collections.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> size, chi1 = Collection(Gyration(u), Dihedral(trp.chi1_selection())).run(step=10)
    >>> size.results.series.plot()
    """

    def __init__(self, *analyses: Any, verbose: bool = False) -> None:
        self.analyses = flatten(analyses, "A Collection")
        super().__init__(self.analyses[0]._universe, verbose=verbose)

    def _children(self) -> Sequence[Runnable]:
        return self.analyses

    def __len__(self) -> int:
        return len(self.analyses)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.analyses)

    def __getitem__(self, index: int) -> Any:
        return self.analyses[index]

    def __repr__(self) -> str:
        names = [type(analysis).__name__ for analysis in self.analyses]
        return f"<Collection of {len(names)}: {', '.join(names[:6])}{', ...' if len(names) > 6 else ''}>"


class Combined(Runnable, ABC):
    """One analysis made of several, which share a pass where the budget allows.

    A subclass gives its parts by name, and makes its `results` from theirs in `_combine`.
    """

    def __init__(self, parts: Mapping[str, Runnable], *, verbose: bool = False) -> None:
        self._parts = dict(parts)
        super().__init__(flatten(list(parts.values()), type(self).__name__)[0]._universe, verbose=verbose)

    def _children(self) -> Sequence[Runnable]:
        return list(self._parts.values())

    @abstractmethod
    def _combine(self, parts: dict[str, Any]) -> dict[str, Any]:
        """The entries of `results`, from the results of the parts."""

    def _gather(self) -> None:
        super()._gather()
        self.results = Results(self._combine({name: part.results for name, part in self._parts.items()}))


def flatten(given: Sequence[Any], owner: str) -> tuple[Any, ...]:
    """The analyses in nested lists and collections, checked to be of one Universe."""
    found: list[Runnable] = []
    for item in given:
        if isinstance(item, list | tuple | Collection):
            found += flatten(list(item), owner) if len(item) else ()
        elif isinstance(item, Runnable):
            found.append(item)
        else:
            raise TypeError(
                f"{owner} takes analyses from mdacorrel.analysis, not {type(item).__name__}. Run others on "
                "their own, or wrap their formula in a UserSeries."
            )
    if not found:
        raise ValueError(f"{owner} needs at least one analysis, and was given none.")
    if any(analysis._universe is not found[0]._universe for analysis in found):
        raise ValueError(f"{owner} reads one trajectory, but these analyses have different Universes.")
    return tuple(found)

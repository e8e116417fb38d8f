"""Several analyses in one pass over the trajectory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from .base import BlockAnalysis, Runnable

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
    """

    def __init__(self, *analyses: Any, verbose: bool = False) -> None:
        self.analyses = flatten(analyses, "A Collection")
        super().__init__(self.analyses[0]._universe, verbose=verbose)

    def _analyses(self) -> Sequence[BlockAnalysis]:
        return list(dict.fromkeys(self.analyses))

    def __len__(self) -> int:
        return len(self.analyses)

    def __iter__(self) -> Iterator[BlockAnalysis]:
        return iter(self.analyses)

    def __getitem__(self, index: int) -> BlockAnalysis:
        return self.analyses[index]

    def __repr__(self) -> str:
        names = [type(analysis).__name__ for analysis in self.analyses]
        return f"<Collection of {len(names)}: {', '.join(names[:6])}{', ...' if len(names) > 6 else ''}>"


def flatten(given: Sequence[Any], owner: str) -> tuple[BlockAnalysis, ...]:
    """The analyses in nested lists and collections, checked to be of one Universe."""
    found: list[BlockAnalysis] = []
    for item in given:
        if isinstance(item, list | tuple | Collection):
            found += flatten(list(item), owner)
        elif isinstance(item, BlockAnalysis):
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

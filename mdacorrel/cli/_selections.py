"""From the words that name atoms to the atoms: index groups, default groups and MDAnalysis' selections."""

import re
from functools import cached_property
from typing import Any

from ._groups import default_groups
from ._index import read_index

_Groups = list[tuple[str, Any]]
_MOST_LISTED = 30


class Selector:
    """The atoms of a Universe by name. `index` is the path of an index file, or None."""

    def __init__(self, universe: Any, index: str | None) -> None:
        self._universe, self._path = universe, index

    @cached_property
    def index(self) -> _Groups:
        return read_index(self._path, len(self._universe.atoms)) if self._path else []

    @cached_property
    def _defaults(self) -> _Groups:
        return default_groups(self._universe)

    @property
    def numbered(self) -> _Groups:
        """The groups that numbers stand for."""
        return self.index or self._defaults

    def listing(self) -> str:
        names = [f"{number} {name}" for number, (name, _) in enumerate(self.numbered)]
        shown = ", ".join(names[:_MOST_LISTED]) + (", ..." if names[_MOST_LISTED:] else "")
        return f"The groups{f' of {self._path}' if self._path else ''} are: {shown}."

    def label(self, text: str) -> str:
        """What to call a selection: a group's name in place of its number."""
        is_number = text.isdecimal() and int(text) < len(self.numbered)
        return self.numbered[int(text)][0] if is_number and text not in dict(self.numbered) else text

    def _named(self, text: str, groups: _Groups) -> Any:
        found = [atoms for name, atoms in groups if name == text]
        found = found or [atoms for name, atoms in groups if name.lower() == text.lower()]
        if any(list(atoms) != list(found[0]) for atoms in found[1:]):
            raise ValueError(f"Several groups are called {text}: give its number. {self.listing()}")
        return self._universe.atoms[found[0]] if found else None

    def _group(self, text: str) -> Any:
        """By name or by number; None if there is no such group."""
        if (atoms := self._named(text, self.index)) is not None:
            return atoms
        if text.isdecimal() and int(text) < len(self.numbered):
            name, indices = self.numbered[int(text)]
            if not self.index:  # the numbers differ between versions of GROMACS
                print(f"Group {text} is {name}, with {len(indices)} atoms.")
            return self._universe.atoms[indices]
        return self._named(text, self._defaults)

    def _select(self, text: str) -> Any:
        """A selection, in which `group NAME` may stand."""
        groups: dict[str, Any] = {}

        def refer(found: re.Match[str]) -> str:
            if (atoms := self._group(name := found[1].strip('"'))) is None:
                raise ValueError(f"there is no group {name}")
            groups[key := f"group{len(groups)}"] = atoms
            return f"group {key}"

        return self._universe.select_atoms(re.sub(r'\bgroup\s+("[^"]+"|[^\s()]+)', refer, text), **groups)

    def atoms(self, text: str) -> Any:
        """An index group, else a selection, else a default group: `backbone` is not `Backbone`."""
        from MDAnalysis.exceptions import SelectionError

        if (atoms := self._named(text, self.index)) is None:
            try:
                atoms = self._select(text)
            except (SelectionError, AttributeError, TypeError, ValueError, IndexError) as error:
                if (atoms := self._group(text)) is None:
                    hint = "" if self.index or " " in text else 'Put a selection in quotes, as in "name OW". '
                    raise ValueError(
                        f"Cannot select {text!r}: {str(error).rstrip('.')}. {hint}{self.listing()}"
                    ) from error
        if len(atoms) == 0:
            raise ValueError(
                f"The selection {text!r} is empty: it has no atoms. Check it against the topology."
            )
        return atoms

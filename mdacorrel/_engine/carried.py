"""What a trajectory's transformations carry from frame to frame, saved so that it can be put back."""

from __future__ import annotations

import copy
import dis
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.transformations.base import TransformationBase

_UNSET = object()
_LARGEST_ARRAY = 256 << 20  # bytes; a larger one is taken for data that is only looked up


def transformations_of(reader: Any) -> list[Any]:
    """Those of a reader and of its parts, but for MDAnalysis' own that declare to have no memory."""
    if isinstance(reader, MemoryReader):  # it has applied them once and for all
        return []
    steps = [
        step for part in (reader, *getattr(reader, "readers", ())) for step in part.transformations or ()
    ]
    return [s for s in steps if needs_order(s) or not type(s).__module__.startswith("MDAnalysis.")]


def needs_order(step: Any) -> bool:
    """Whether a transformation says that it depends on earlier frames."""
    return not getattr(step, "parallelizable", True)


class Carried:
    """The present state of some transformations.

    That is their attributes, closures, defaults and the global variables that they name, followed through
    containers, arrays, and the functions and objects of their own modules. Atoms and readers are not entered.
    """

    def __init__(self, steps: Sequence[Any]) -> None:
        self.steps = steps
        self._modules: set[str | None] = set()
        self._seen: set[int] = set()
        self._contents: list[tuple[Any, Any]] = []
        self._variables: list[tuple[Any, str, Any]] = []
        for step in steps:
            self._visit(step, is_step=True)

    def _visit(self, thing: Any, is_step: bool = False) -> None:
        if id(thing) in self._seen:
            return
        self._seen.add(id(thing))
        if is_step:
            self._modules.add(getattr(thing, "__module__", None))
        inside: Any = ()
        if isinstance(thing, np.ndarray):
            if thing.flags.writeable and thing.nbytes <= _LARGEST_ARRAY:
                self._contents.append((thing, thing.copy()))
        elif isinstance(thing, dict | list | deque | set):
            self._contents.append((thing, copy.copy(thing)))
            inside = thing.values() if isinstance(thing, dict) else thing
        elif isinstance(thing, tuple):
            inside = thing
        elif isinstance(thing, np.random.Generator):
            self._variables.append((thing.bit_generator, "state", thing.bit_generator.state))
        elif isinstance(thing, CellType):
            with suppress(ValueError):  # it has no value yet
                self._variables.append((thing, "cell_contents", thing.cell_contents))
                inside = [thing.cell_contents]
        elif isinstance(thing, partial):
            self._visit(thing.func, is_step)
            inside = (thing.args, thing.keywords)
        elif isinstance(thing, MethodType):
            self._visit(thing.__self__, is_step)
        elif self._is_own(thing) or isinstance(thing, TransformationBase | SimpleNamespace):
            inside = self._parts(thing)
        for part in list(inside):
            if not isinstance(part, int | float | str):
                self._visit(part)

    def _is_own(self, thing: Any) -> bool:
        return not isinstance(thing, type) and getattr(thing, "__module__", _UNSET) in self._modules

    def _parts(self, thing: Any) -> list[Any]:
        """What a function or an object refers to."""
        parts = [getattr(thing, "__dict__", None)]
        if isinstance(thing, FunctionType):
            scope = thing.__globals__
            names = {step.argval for step in dis.get_instructions(thing) if step.opname.endswith("_GLOBAL")}
            named = {name: scope.get(name, _UNSET) for name in names}
            self._variables += [(scope, name, value) for name, value in named.items()]
            return [*parts, thing.__closure__, thing.__defaults__, thing.__kwdefaults__, *named.values()]
        slots = {name: getattr(thing, name, _UNSET) for name in getattr(thing, "__slots__", ())}
        self._variables += [(thing, name, value) for name, value in slots.items() if value is not _UNSET]
        return [*parts, *slots.values(), *(m for m in vars(type(thing)).values() if self._is_own(m))]

    def has_changed(self) -> bool:
        return not (
            all(_same_contents(thing, saved) for thing, saved in self._contents)
            and all(_is_set(*variable) for variable in self._variables)
        )

    def restore(self) -> None:
        """Put it all back, in place."""
        for thing, saved in self._contents:
            if _same_contents(thing, saved):
                continue
            if isinstance(thing, np.ndarray):
                thing[...] = saved
            else:
                thing.clear()
                (thing.extend if isinstance(thing, list | deque) else thing.update)(saved)
        for owner, name, value in self._variables:
            if _is_set(owner, name, value):
                continue
            if not isinstance(owner, dict):
                setattr(owner, name, value)
            elif value is _UNSET:
                del owner[name]
            else:
                owner[name] = value


def _is_set(owner: Any, name: str, value: Any) -> bool:
    if isinstance(owner, np.random.BitGenerator):
        return repr(owner.state) == repr(value)
    return (owner.get(name, _UNSET) if isinstance(owner, dict) else getattr(owner, name, _UNSET)) is value


def _same_contents(thing: Any, saved: Any) -> bool:
    if isinstance(thing, np.ndarray):
        return thing.tobytes() == saved.tobytes()
    if isinstance(thing, dict):
        return thing.keys() == saved.keys() and all(thing[key] is saved[key] for key in saved)
    if isinstance(thing, set):
        return bool(thing == saved)
    return len(thing) == len(saved) and all(a is b for a, b in zip(thing, saved, strict=True))

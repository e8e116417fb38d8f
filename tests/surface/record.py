"""The public surface as plain data. At a release, `python -m tests.surface.record` saves it."""

import functools
import importlib
import inspect
import json
from pathlib import Path

import mdacorrel
from mdacorrel.cli import _parser

RELEASED = Path(__file__).with_name("released.json")
HOOKS = ("_setup", "_formula", "_join", "_needs", "_looks_back", "_thread_safe", "_size", "_name", "_unit")
HOOKS += ("_components",)
OPERATORS = ("__len__", "__iter__", "__getitem__", "__array__", "__call__", "__add__", "__float__")


def arguments(function):
    """Each argument as "kind name", with "=default" if it has one."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        plain = value is None or isinstance(value, str | int | float | tuple)
        return "" if value is inspect.Parameter.empty else f"={value!r}" if plain else "=..."

    return [f"{each.kind.name} {each.name}{default(each.default)}" for each in found]


def members(cls):
    """The members that this package gives a class: the arguments of a method, and None for the rest."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("mdacorrel")]
    names = {name for base in ours for name in (*vars(base), *getattr(base, "__dataclass_fields__", ()))}
    hooks = HOOKS if cls.__name__ in ("SeriesAnalysis", "TupleSeries", "GroupSeries") else ()
    wanted = sorted(name for name in names if not name.startswith("_") or name in (*hooks, *OPERATORS))
    things = {name: getattr(cls, name, None) for name in wanted}
    return {name: arguments(x) if inspect.isroutine(x) else None for name, x in things.items()}


@functools.cache
def describe(path):
    """The arguments and members of what `module:name` stands for."""
    module, name = path.split(":")
    thing = getattr(importlib.import_module(module), name)
    return {
        "arguments": arguments(thing) if callable(thing) else None,
        "members": members(thing) if inspect.isclass(thing) else {},
    }


def flags():
    """For each command, its flags and then its positional arguments, with how many values each takes."""
    found = {}
    for name, command in _parser()[1].items():
        found[name] = {
            flag: [action.nargs, sorted(map(str, action.choices)) if action.choices else None]
            for action in command._actions
            for flag in action.option_strings or [action.dest]
        }
    return found


def surface():
    root = Path(mdacorrel.__file__).parent
    parts = [path.relative_to(root.parent).with_suffix("").parts for path in sorted(root.rglob("*.py"))]
    parts = [some[:-1] if some[-1] == "__init__" else some for some in parts]
    modules = [".".join(some) for some in parts if not any(part.startswith("_") for part in some)]
    names = {module: list(getattr(importlib.import_module(module), "__all__", ())) for module in modules}
    first = {}
    for module in sorted(modules, key=len):
        for name in names[module]:
            first.setdefault(id(getattr(importlib.import_module(module), name)), f"{module}:{name}")
    return {"modules": names, "things": {path: describe(path) for path in first.values()}, "flags": flags()}


if __name__ == "__main__":
    sections = [
        f'"{section}": {{\n' + ",\n".join(f'"{key}": {json.dumps(x)}' for key, x in entries.items()) + "\n}"
        for section, entries in surface().items()
    ]
    RELEASED.write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")

"""Whatever a released version offered is still there, and is called in the same way."""

import importlib
import json

import pytest

from .record import RELEASED, describe, flags

SURFACE = json.loads(RELEASED.read_text(encoding="utf-8"))


def breaks(before, now):
    """The ways in which a call that fitted the arguments `before` could go wrong `now`."""
    if before is None or now is None:
        return [] if before is None else ["it cannot be called any more"]

    def by_name(entries):
        parts = [(kind, *rest.partition("=")) for kind, rest in (entry.split(" ", 1) for entry in entries)]
        return {
            kind if kind.startswith("VAR") else name: (place, kind, sign + default)
            for place, (kind, name, sign, default) in enumerate(parts)
        }

    old, new, found = by_name(before), by_name(now), []
    for name, (place, kind, default) in old.items():
        if name not in new:
            found.append(f"{name} is gone")
        elif "POSITIONAL" in kind and new[name][:2] != (place, kind):
            found.append(f"{name} has moved")
        elif default and new[name][2] != default:
            found.append(f"the default of {name} has changed")
    added = {name: entry for name, entry in new.items() if name not in old and not name.startswith("VAR")}
    return found + [f"{name} is new and required" for name, entry in added.items() if not entry[2]]


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (["POSITIONAL_OR_KEYWORD a"], "b is gone"),
        (["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b=1"], "b has moved"),
        (["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=2"], "the default of b has changed"),
        (["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=1", "KEYWORD_ONLY c"], "c is new and required"),
    ],
)
def test_a_break_is_noticed(now, fault):
    assert breaks(["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=1"], now) == [fault]


def test_import_paths_and_names():
    for path, names in SURFACE["modules"].items():
        module = importlib.import_module(path)
        assert [name for name in names if name not in module.__all__ or not hasattr(module, name)] == [], path


def test_arguments_members_and_hooks():
    found = []
    for path, before in SURFACE["things"].items():
        now = describe(path)
        found += [f"{path}: {fault}" for fault in breaks(before["arguments"], now["arguments"])]
        for name, arguments in before["members"].items():
            faults = breaks(arguments, now["members"][name]) if name in now["members"] else ["it is gone"]
            found += [f"{path}.{name}: {fault}" for fault in faults]
    assert found == []


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_flags(command):
    now, before = flags()[command], SURFACE["flags"][command]
    assert [flag for flag in before if flag not in now] == []
    positional = [flag for flag in before if not flag.startswith("-")]
    assert [flag for flag in now if not flag.startswith("-")][: len(positional)] == positional
    for flag, (count, choices) in before.items():
        assert now[flag][0] == count or now[flag][0] == "*" or (count, now[flag][0]) == (None, "+"), flag
        assert now[flag][1] is None or set(now[flag][1]) >= set(choices or [None]), flag

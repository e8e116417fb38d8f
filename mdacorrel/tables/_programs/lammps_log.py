"""The thermo output in a LAMMPS log or on its screen: on one line, on several, or in YAML."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._support.numerals import parse_number
from ..._support.unit_systems import UNIT_SYSTEMS
from ...timeseries._from_table.lammps_names import label, quantity_of
from ...timeseries._from_table.roles import ITERATIONS, STEPS
from ...timeseries._from_table.spacing import from_steps
from ...timeseries._from_table.stated import statement
from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from ._records import Fields, assignments, read_records
from ._scan import (
    find_all,
    joined,
    lines_from,
    no_rows,
    rows_between,
    warn_of_cut,
    whole_lines_end,
    without_yaml,
)
from .lammps_input import Settings

_END = re.compile(rb"\n(?=[LEur])(?:Loop time of|ERROR|LAMMPS \(|units |run |read_restart )")
_MULTI = re.compile(rb"(-+ Step)( *\d+) -+ CPU =( *\S+)")
_PERFORMANCE = re.compile(r"Performance: (\d+\.\d+) (ns|tau)/day, .*?(\d+\.\d+) timesteps/s")
_NO_VALUES = {"elapsed", "elaplong", "cpu", "t/cpu", "s/cpu", "cpuleft", "%cpu", "timeoutleft", "part"}


@dataclass
class _Run:
    """One command's output, and what is known of it."""

    settings: Settings
    style: str
    names: list[str]
    spans: list[tuple[int, int]]
    """One for each table; ``run ... every`` prints several."""
    box_from: _Run | None
    """The earlier run that last changed the box."""
    performance: re.Match[str] | None = None


def _heading(text: bytes, line: str, below: int, expected: bool) -> tuple[str, list[str]] | None:
    """The style and the names of the table that starts with this line."""
    if line.startswith("keywords: ["):
        return "yaml", re.findall(r"'([^']*)'", line)
    if _MULTI.match(line.encode("latin-1")):
        return "multi", []
    names = line.split()
    if not names or names[0].endswith(":") or parse_number(names[0]) is not None:
        return None
    if expected or names[0] == "Step" or all(name[0].isupper() and quantity_of(name) for name in names):
        rows = (row.decode("latin-1").split() for _, row in lines_from(text, below, 12))
        for words in rows:
            if words and parse_number(words[0]) is not None:
                fits = len(words) == len(names) and None not in map(parse_number, words)
                return ("one", names) if fits else None
            if words and not (words[0].startswith("WARNING") or "docs.lammps.org" in " ".join(words)):
                return None
        return ("one", names) if names[0] == "Step" else None
    return None


def _runs(text: bytes, end: int) -> list[_Run]:
    runs: list[_Run] = []
    settings, box_from, at, expected, echoed = Settings(), None, 0, False, None
    while at < end:
        start, at = at, text.index(b"\n", at) + 1
        line = text[start : at - 1].decode("latin-1")
        if heading := _heading(text, line, at, expected):
            match = _END.search(text, at - 1, end)
            span = (start if heading[0] == "multi" else at, at := match.start() + 1 if match else end)
            if settings.command is echoed and "every" in settings.command and heading[1] == runs[-1].names:
                runs[-1].spans.append(span)
            else:
                runs.append(_Run(settings.copy(), *heading, [span], box_from))
            if not settings.keeps_box:
                settings.volume, box_from = None, runs[-1]
            echoed, expected = settings.command, False
        elif line.startswith("LAMMPS (") or line.split() == ["clear"]:
            settings, box_from = Settings(), None
        elif runs and (performance := _PERFORMANCE.match(line)):
            runs[-1].performance = performance
        else:
            expected = expected or line.startswith(("Per MPI rank memory", "Memory usage per processor"))
            settings.note(line)
            if runs and line.startswith("Loop time of"):
                runs[-1].settings.atoms = settings.atoms
    return runs


def _multi_fields(text: bytes, start: int) -> Fields:
    fields: Fields = {}
    for at, line in lines_from(text, start, 200):
        if not fields and (match := _MULTI.match(line)):
            fields = {name: (at + match.start(k), at + match.end(k)) for k, name in ((2, "Step"), (3, "CPU"))}
        elif fields and re.match(rb"\S+ +=", line):
            fields |= assignments(line, at)
        else:
            break
    return fields


def _numbers(text: bytes, run: _Run, request: Request) -> Table:
    path = request.path
    if run.style == "multi":
        first = _MULTI.match(text, run.spans[0][0])
        assert first
        starts = np.concatenate([find_all(text, first[1], *span) for span in run.spans])
        return read_records(text, starts, partial(_multi_fields, text), lambda _: "", path)
    tidy, width = without_yaml if run.style == "yaml" else None, max(len(run.names), 1)
    parts = [rows_between(text, *span, width, tidy) for span in run.spans]
    values = parts[0] if len(parts) == 1 else np.concatenate(parts)
    if "Step" in run.names and any(text.find(b" stats (type/", *span) >= 0 for span in run.spans):
        steps = values[:, run.names.index("Step")]  # the statistics of fix shake can look like rows
        values = values[steps >= np.maximum.accumulate(steps)]
    names = run.names or [""]
    return Table(path, values, names, list(names), [""] * width, has_axis=False, from_program=True)


def _system(run: _Run) -> str | None:
    return run.settings.system or ("lj" if run.performance and run.performance[2] == "tau" else None)


def _timestep(run: _Run, system: str | None) -> float | None:
    """In the system's unit, or without one in ps. Unless it is set, the run's speed in two units tells it."""
    settings = run.settings
    if settings.varies_step or settings.minimises:
        return None
    if settings.timestep and system:
        return settings.timestep
    if (
        run.performance
        and min(per_day := float(run.performance[1]), per_second := float(run.performance[3])) > 2
    ):
        step = per_day / (86400 * per_second) * (1000 if run.performance[2] == "ns" else 1)
        step /= UNIT_SYSTEMS[system].time if system else 1
        if abs(float(f"{step:.3g}") / step - 1) < 6e-4 / per_day + 6e-4 / per_second:
            return float(f"{step:.3g}")
    unset = system and settings.system and settings.command and not settings.from_restart
    return UNIT_SYSTEMS[system].default_timestep if system and unset else None


def _volume(text: bytes, run: _Run, request: Request) -> float | None:
    """That of a box which stays as it was made, or as an earlier run left it."""
    if not run.settings.keeps_box or run.settings.flat:
        return None
    if run.settings.volume or run.box_from is None:
        return run.settings.volume
    earlier = _numbers(text, run.box_from, request)
    last = {
        name.lower(): value
        for row in earlier.values[-1:]
        for name, value in zip(earlier.names, row, strict=True)
    }
    return last["lx"] * last["ly"] * last["lz"] if {"lx", "ly", "lz"} <= set(last) else last.get("volume")


def _set_clock(table: Table, keywords: list[str], minimises: bool) -> None:
    step, time = (keywords.index(name) if name in keywords else None for name in ("step", "time"))
    if step is not None and (minimises or table.names[step] != "Step"):
        table.units[step] = ITERATIONS if minimises else STEPS
    if time is None or step is None:
        return
    if minimises:
        table.aside.add(time)
    elif table.timestep and len(table.values) > 1:
        times, steps = table.values[:, time], table.values[:, step]
        sizes = {table.units[time]: 1} if table.units[time] else {"ps": 1, "fs": 1000}
        for unit, size in sizes.items():
            exact = from_steps(times, steps, size * table.timestep, 2e-7 * np.abs(times).max())
            if exact is not times:
                table.values[:, time], table.units[time] = exact, unit
                break


def _about_computes(settings: Settings, system: str, keywords: list[str]) -> list[str]:
    """Which computes are heat fluxes, and by how many atoms the output of an extensive one was divided."""
    fluxes = [name for name, style in settings.computes.items() if style == "heat/flux"]
    facts = [statement("heat/flux", ",".join(fluxes))] if fluxes else []
    per_atom = system == "lj" if settings.norm is None else settings.norm
    if per_atom and any(keyword.startswith(("c_", "f_")) for keyword in keywords):
        facts.append(statement("per atom", str(settings.atoms or "unknown"), "atoms"))
    return facts


def _table(text: bytes, run: _Run, request: Request) -> Table:
    table, settings = _numbers(text, run, request), run.settings
    table.system = _system(run)
    system = request.wishes.units or table.system
    table.timestep = _timestep(run, system)
    table.step_unit = "ps" if table.timestep and not system else ""
    keywords = settings.keywords if len(settings.keywords) == len(table.names) else table.names
    table.aside |= {at for at, name in enumerate(table.names) if name.lower() in _NO_VALUES}
    if system:
        quantities = [settings.quantity(keyword) for keyword in keywords]
        table.units = [label(system, "area" if settings.flat and q == "volume" else q) for q in quantities]
        facts = {"volume": _volume(text, run, request), "temperature": settings.temperature}
        table.history += [statement(fact, x, label(system, fact)) for fact, x in facts.items() if x]
        for name, keyword, quantity in zip(table.names, keywords, quantities, strict=True):
            if not quantity and keyword.startswith("v_") and keyword[2:] in settings.variables:
                table.history.append(statement(name, settings.variables[keyword[2:]]))
        table.history += _about_computes(settings, system, keywords)
    _set_clock(table, [keyword.lower() for keyword in keywords], settings.minimises)
    return table


def _read(text: bytes, request: Request) -> Table:
    end = whole_lines_end(text)
    if not (runs := _runs(text, end)):
        failure = next(
            (line for _, line in lines_from(text, text.rfind(b"\nERROR") + 1, b"\nERROR" in text)), b""
        )
        remedy = (
            f"It ends with: {failure[:200].decode('latin-1')}" if failure else "Wait until a run has begun."
        )
        raise no_rows(request.path, "a LAMMPS log", remedy)
    chosen = request.runs_of([sum(stop - start for start, stop in run.spans) for run in runs])
    tables = [_table(text, runs[at], request) for at in chosen]
    if end < len(text) and runs[chosen[-1]].spans[-1][1] == end and runs[chosen[-1]].style != "multi":
        warn_of_cut(request.path)
    table = joined(tables, chosen, len(runs))
    if not len(table.values):
        raise ValueError(
            f"{request.path}: run {chosen[-1]} of this LAMMPS log has no whole row yet. Wait, or give run=."
        )
    return table


READER = Reader(
    "a LAMMPS log",
    re.compile(
        r"\n(?:LAMMPS \(\d|Per MPI rank memory allocation|Memory usage per processor|Loop time of )"
        r"|\nunits +\w+\s[\s\S]*?\n *Step "
    ).search,
    _read,
    has_runs=True,
)

"""Damage a miniature of each format at random: reading must give a series or a clear error, and soon.

This is no part of the test suite. Run ``python -m tests.tables.fuzz [SECONDS_EACH [SEED [NAME ...]]]``.
An input that fails is kept in a folder, whose name is printed.
"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import mdacorrel as mc

from . import programs

PIECES = [
    *(bytes([char]) for char in b'\n\n\n ,;\t"#@&.-eD0179x*=()[]:%|\r\0\xff'),
    *b"nan inf 1e999 1e300 -1 99999999999999999999 time Step (ns) pi".split(),
    b"*" * 13,
]
OPTIONS = [
    *[{}] * 6,
    *({"run": run} for run in (0, "all")),
    {"dt": 1},
    {"units": "lj", "timestep": 0.5},
    {"time": None},
    {"dataset": 1},
    {"columns": [1, -1]},
    {"n_components": 3},
]
SLOW, MOST_WARNINGS = 2.0, 5


def seeds(folder):
    values = programs.numbers(12)
    found = {name: sample.write(values).encode() for name, sample in programs.SAMPLES.items()}
    series = mc.TimeSeries(values.reshape(-1, 2, 3), dt=0.5, unit="deg", history=["assumed: much."])
    for form in ("csv", "xvg", "colvar", "card", "dumb", "file"):
        mc.write_series(series, path := Path(folder, "seed"), format=form)
        found[form] = path.read_bytes()
    mc.write_series(programs.numbers(24).reshape(12, 12), path, format="dumb", long=False)
    return found | {"wrapped dumb": path.read_bytes()}


def damaged(data, others, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at, lines = rng.randrange(len(data) + 1), data.splitlines(keepends=True) or [b""]
        first, other = rng.randrange(len(lines)), rng.choice(others)
        match rng.randrange(8):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + data[at + rng.randrange(40) :]
            case 2:
                data = b"".join(lines[:first] + lines[first + rng.choice([1, 1, 5, 50]) :])
            case 3:
                data = b"".join([*lines[:first], rng.choice(lines + other.splitlines(True)), *lines[first:]])
            case 4:
                data += rng.choice([data, other])
            case 5 if words := lines[first].split():
                lines[first] = lines[first].replace(rng.choice(words), rng.choice(PIECES), 1)
                data = b"".join(lines)
            case _:
                data = (
                    data[:at]
                    + rng.choice(PIECES) * rng.choice([1, 1, 1, 3, 3000])
                    + data[at + rng.randrange(2) :]
                )
    return data


def fault(path, options):
    """What is wrong with the way a file is read or refused, if anything."""
    start = time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            mc.read_series(path, **options)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if not isinstance(error, ValueError) or str(path) not in str(error):
                return (
                    f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {str(error)[:60]}"
                )
    for warning in caught:
        if warning.category is not mc.CorrelWarning:
            return f"{warning.category.__name__} at {Path(warning.filename).name}:{warning.lineno}"
    if len(caught) > MOST_WARNINGS:
        return "too many warnings"
    return "too slow" if time.process_time() - start > SLOW else None


def main(seconds=120, seed=0, *names):
    folder, rng, faults = Path(tempfile.mkdtemp(prefix="fuzz-")), random.Random(int(seed)), set()
    samples, path = seeds(folder), folder / "input"
    for name in names or samples:
        end, count = time.process_time() + float(seconds), 0
        while time.process_time() < end:
            path.write_bytes(damaged(samples[name], list(samples.values()), rng))
            count, options = count + 1, rng.choice(OPTIONS)
            if (found := fault(path, options)) and found.split(": ")[0] not in faults:
                faults.add(found.split(": ")[0])
                print(f"{path.rename(folder / f'fault-{len(faults)}')} {options}: {found}", flush=True)
        print(f"{name}: {count} inputs", flush=True)
    return len(faults)


if __name__ == "__main__":
    sys.exit(bool(main(*sys.argv[1:])))

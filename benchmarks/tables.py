"""Reading every text format beside numpy.loadtxt: time, memory, and whether time is linear in the size.

NumPy gets the same numbers, spelt the same, as a plain table. Times are those of the CPU, and the best of
turns that the two take: by the wall clock, another job makes a long read seem slower than a short one.
"""

import re
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from mdacorrel import TimeSeries, read_series, write_series
from tests.tables.programs import SAMPLES, each, numbers

from .harness import verdict

ROWS, MOST_TIME, MOST_MEMORY, MOST_GROWTH = 100_000, 3, 3, 15
NUMBER = re.compile(r"(?<![^\s,;=>\[(])-?\d+\.?\d*(?:[eE][+-]?\d+)?(?![^\s,;)\]])")


def plain(form):
    return lambda values: each(values, form, 0.002)


def ours(form, **options):
    def write(values):
        with tempfile.TemporaryDirectory() as folder:
            write_series(TimeSeries(values, dt=0.02), path := Path(folder, "a"), format=form, **options)
            return path.read_text()

    return write


CLEAN = plain("%.3f" + " %.8e" * 6 + "\n")
FORMATS = {
    "Blanks": CLEAN,
    "CSV": ours("csv"),
    "Semicolons and decimal commas": lambda values: CLEAN(values).replace(" ", ";").replace(".", ","),
    "D exponents and blank rows": lambda values: CLEAN(values).replace("e", "D").replace("\n", "\n\n"),
    "A column of text": plain("%.3f" + " %.8e" * 6 + " ok\n"),
    "Windows' line ends": lambda values: CLEAN(values).replace("\n", "\r\n"),
    "CARD": ours("card"),
    "DUMB": lambda values: ours("dumb", long=False)(np.hstack([values, values[:, :3]])),
    **{name: sample.write for name, sample in SAMPLES.items()},
}


def cpu_times(*jobs, repeats=3):
    def seconds(job):
        start = time.process_time()
        job()
        return time.process_time() - start

    return np.min([[seconds(job) for job in jobs] for _ in range(repeats)], axis=0)


def as_plain_table(text):
    """The numbers in the rows of a text, as many to a line as it has for each row."""
    text = text.replace(",", ".") if ";" in text[-200:] else text
    words = NUMBER.findall(re.sub(r"(?<=\d)D", "e", text))
    width = len(words) // ROWS
    words = words[-width * ROWS :]
    return (" ".join(["%s"] * width) + "\n") * ROWS % tuple(words)


def measure(name, write, folder):
    large, small, peer = (Path(folder, file) for file in ("large", "small", "peer"))
    large.write_bytes((text := write(numbers(ROWS))).encode())
    small.write_bytes(write(numbers(ROWS // 10)).encode())
    peer.write_text(as_plain_table(text))
    seconds = cpu_times(partial(read_series, large), partial(np.loadtxt, peer), partial(read_series, small))
    tracemalloc.start()
    read_series(large)
    memory = tracemalloc.get_traced_memory()[1] / large.stat().st_size
    tracemalloc.stop()
    ratio, growth = seconds[0] / seconds[1], seconds[0] / seconds[2]
    met = ratio <= MOST_TIME and memory <= MOST_MEMORY and growth <= MOST_GROWTH
    print(
        f"| {name} | {seconds[0]:.2f} s | {ratio:.1f} | {memory:.1f} | {growth:.0f} | {verdict(met)} |",
        flush=True,
    )


def writing(folder):
    values, path = numbers(ROWS) / 7, Path(folder, "written.dat")
    table = np.column_stack([np.arange(ROWS), values])
    own, peer = cpu_times(
        partial(write_series, values, path, precision=9), partial(np.savetxt, path, table, "%.9g")
    )
    print(f"\nWriting {ROWS} rows takes {own:.2f} s, or {own / peer:.1f} times as long as numpy.savetxt.")


def main(wanted):
    warnings.simplefilter("ignore")
    print(f"| {ROWS} rows | Read | / `numpy.loadtxt` | Memory / file | / a tenth of the rows | Targets |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in FORMATS.items():
            if not wanted or any(word.lower() in name.lower() for word in wanted):
                measure(name, write, folder)
        if not wanted:
            writing(folder)


if __name__ == "__main__":
    main(sys.argv[1:])

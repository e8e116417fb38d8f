"""Reading and writing tables beside NumPy, and whether the time stays linear in the size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from mdacorrel import TimeSeries, read_series, write_series

from .harness import best_time, report, verdict

FORMS = {
    "clean": lambda text: text,
    "semicolons and decimal commas": lambda text: text.replace(" ", ";").replace(".", ","),
    "D exponents and blank rows": lambda text: text.replace("e", "D").replace("\n", "\n\n"),
    "a column of remarks (cell by cell)": lambda text: text.replace("\n", " ok\n"),
}


def table(n_rows, n_columns):
    return np.column_stack([np.arange(n_rows), np.random.default_rng(0).normal(size=(n_rows, n_columns))])


def beside_numpy(path, n_rows, n_columns):
    values, size = table(n_rows, n_columns), f"{n_rows} x {n_columns}"
    series = TimeSeries(values[:, 1:])
    ours = best_time(partial(write_series, series, path, precision=9), 2)
    report(f"write {size}", ours, "numpy.savetxt", best_time(partial(np.savetxt, path, values, "%.9g"), 2))
    ours, peer = (best_time(partial(read, path)) for read in (read_series, np.loadtxt))
    report(f"read {size}", ours, "numpy.loadtxt", peer)


def growth(job, seconds):
    ratio = seconds[1] / seconds[0]
    print(
        f"{job}: {seconds[1]:.3f} s; {ratio:.1f}x the time for 10x the size (linear: {verdict(ratio < 15)})"
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.dat")
        beside_numpy(path, 10**6, 3)
        beside_numpy(path, 1000, 3000)
        for name, form in FORMS.items():
            seconds = []
            for n_rows in (50_000, 500_000):
                np.savetxt(path, table(n_rows, 3), "%.8e")
                path.write_text(form(path.read_text()))
                seconds.append(best_time(partial(read_series, path, columns=[1, 2, 3]), 2))
            growth(f"read 500000 x 3, {name}", seconds)
        for form in ("card", "dumb"):
            seconds = []
            for n_rows in (20_000, 200_000):
                write_series(table(n_rows, 9)[:, 1:], path, format=form, long=False)
                seconds.append(best_time(partial(read_series, path), 2))
            growth(f"read 200000 x 9, {form.upper()}", seconds)
        seconds = []
        for n_columns in (3000, 30_000):
            write_series(table(10, n_columns), path)
            seconds.append(best_time(partial(read_series, path), 2))
        growth("read 10 x 30000", seconds)


if __name__ == "__main__":
    main()

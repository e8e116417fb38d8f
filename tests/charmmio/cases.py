"""The columns behind the samples. Run as a module, it writes what recipes/charmm_records.f90 reads."""

from datetime import datetime
from pathlib import Path

import numpy as np

from mdacorrel.charmmio import Column, format_file, format_plot

SAMPLES = Path(__file__).parent / "samples"
TITLE = ["* TWELVE COLUMNS", "* OF UNEQUAL LENGTH"]
DATE = datetime(2008, 6, 6, 17, 23, 56)
ATTRIBUTES = "name kind length vector_code velocity_code skip secondary_code delta offset value".split()  # noqa: SIM905


def twelve_columns():
    """More than fit on a line, with a vector, an empty column, and numbers that fill their fields."""
    ramp = np.arange(1, 5) / 7
    clock = {"skip": 10, "delta": 0.002, "offset": 0.02}
    return [
        Column("PHI", [-60.123456, 179.5, -179.5], kind="DIHE", value=1.0, **clock),
        *(
            Column(
                "VEL",
                ramp * k,
                vector_code=3 * (k == 1),
                kind="ATOM",
                velocity_code=1,
                secondary_code=k,
                **clock,
            )
            for k in (1, 2, 3)
        ),
        Column("NONE", []),
        *(Column(f"E{k}", -1000 * k - ramp, kind="ENER", **clock) for k in range(1, 7)),
        Column("RG", 12345 + ramp, kind="GYRA", value=9999.0, secondary_code=-1, **clock),
    ]


def facts(columns):
    return [[*(getattr(column, key) for key in ATTRIBUTES), *column.values.tolist()] for column in columns]


if __name__ == "__main__":
    (SAMPLES / "ours.file").write_bytes(format_file(twelve_columns(), TITLE, date=DATE))
    (SAMPLES / "ours.plot").write_bytes(format_plot(twelve_columns()[0], TITLE))

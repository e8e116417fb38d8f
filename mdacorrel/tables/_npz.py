"""The lossless format: NumPy arrays in a zip archive, with their labels in JSON."""

import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .._support.types import Array
from .._version import __version__
from ..corfun import Correlation
from ..spectral import Spectrum, _Error
from ..timeseries import TimeSeries
from ..timeseries._clock import Clock
from ._source import too_large

_VERSION = 1
_HEADER = "mdacorrel"


def encode_npz(series: TimeSeries, comments: list[str]) -> bytes:
    arrays = {"values": series.values, "times": series.times}
    header: dict[str, Any] = {
        "format_version": _VERSION,
        "written_by": __version__,
        "comments": comments,
        "type": "series",
        "labels": {
            "name": series.name,
            "unit": series.unit,
            "members": series._members,
            "components": series._components,
            "history": series.history,
        },
        "axis": {"name": series.time_name, "unit": series.time_unit},
        "dt": series.dt if series.is_even else None,
    }
    if isinstance(series, Correlation):
        facts, more = series._export()
        header |= {"type": "correlation", "correlation": facts}
        arrays |= more
    elif isinstance(series, Spectrum):
        header["type"] = "spectrum"
    if isinstance(series, Correlation | Spectrum):
        arrays["stderr"] = series.stderr.reshape(series.values.shape)
    arrays[_HEADER] = np.array(json.dumps(header, default=lambda value: value.item()))
    archive = io.BytesIO()
    np.savez(archive, **arrays)  # type: ignore[arg-type]
    return archive.getvalue()


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Array:
    """An array, once the shape that it claims is known to fit its size."""
    with archive.open(entry) as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
        if dtype.kind not in "fiuU" or math.prod(shape) * dtype.itemsize != entry.file_size - stream.tell():
            raise ValueError(f"{entry.filename} is not the plain array that it should be")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


class _Refused(Exception):
    """An archive that is whole, but not to be read."""


def read_npz(data: bytes, path: Path, limit: int) -> TimeSeries:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
            if _HEADER not in entries:
                raise _Refused(
                    f"{path} is an archive that write_series did not make. Save a spreadsheet as CSV; "
                    "load other arrays with numpy.load, and give them to TimeSeries."
                )
            if sum(entry.file_size for entry in entries.values()) > limit:
                raise _Refused(too_large(path, limit))
            header = json.loads(str(_array(archive, entries.pop(_HEADER))))
            if header["format_version"] != _VERSION:
                raise _Refused(
                    f"{path} has format version {header['format_version']}, and this mdacorrel reads version "
                    f"{_VERSION}. Upgrade it with: pip install --upgrade mdacorrel"
                )
            return _restore(header, {name: _array(archive, entry) for name, entry in entries.items()})
    except _Refused as refusal:
        raise ValueError(str(refusal)) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        TypeError,
        LookupError,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        raise ValueError(f"{path} is not a whole .npz file ({error}). Copy or write it again.") from error


def _restore(header: dict[str, Any], arrays: dict[str, Array]) -> TimeSeries:
    values, times, dt = arrays["values"], arrays["times"].astype(np.float64), header["dt"]
    if values.ndim != 3 or values.size == 0 or times.shape != values.shape[:1]:
        raise ValueError(f"there are values of shape {values.shape} for times of shape {times.shape}")
    times.flags.writeable = False
    step, uneven = (np.nan, times) if dt is None else (float(dt), None)
    clock = Clock(len(times), float(times[0]), step, uneven, **header["axis"])
    if header["type"] == "spectrum":
        spectrum = Spectrum._adopt(values, clock, **header["labels"])
        spectrum._error = _Error(known=arrays["stderr"].reshape(values.shape))
        return spectrum
    series = TimeSeries._adopt(values, clock, **header["labels"])
    if header["type"] == "correlation":
        return Correlation._restore(series, header["correlation"], arrays)
    return series

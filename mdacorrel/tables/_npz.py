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
from ..timeseries import TimeSeries
from ._archive import Packer, Unknown, unpack
from ._series_state import restore_series, series_state
from ._source import too_large

_SERIES, _ANY_RESULT = 1, 2  # format versions: a series is still written as the oldest readers expect it
_HEADER = "mdacorrel"


def encode_npz(result: Any, comments: list[str]) -> bytes:
    header = {"format_version": _SERIES, "written_by": __version__, "comments": comments}
    if isinstance(result, TimeSeries):
        facts, arrays = series_state(result)
    else:
        packer = Packer()
        facts = {"format_version": _ANY_RESULT, "type": "result", "result": packer.pack(result)}
        arrays = packer.arrays
    header |= facts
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
        if dtype.kind not in "biufcU" or math.prod(shape) * dtype.itemsize != entry.file_size - stream.tell():
            raise ValueError(f"{entry.filename} is not the plain array that it should be")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


class _Refused(Exception):
    """An archive that is whole, but not to be read."""


def read_npz(data: bytes, path: Path, limit: int) -> Any:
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
            if header["format_version"] != (_ANY_RESULT if "result" in header else _SERIES):
                raise _Refused(
                    f"{path} has format version {header['format_version']}, and this mdacorrel reads "
                    f"series of version {_SERIES} and other results of version {_ANY_RESULT}. "
                    "Upgrade it with: pip install --upgrade mdacorrel"
                )
            arrays = {name: _array(archive, entry) for name, entry in entries.items()}
            if header["format_version"] == _SERIES:
                return restore_series(header, arrays)
            return unpack(header["result"], arrays)
    except Unknown as unknown:
        raise ValueError(
            f"{path} holds {unknown}, which this mdacorrel does not know. Upgrade it with: pip install "
            "--upgrade mdacorrel"
        ) from None
    except _Refused as refusal:
        raise ValueError(str(refusal)) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        raise ValueError(f"{path} is not a whole .npz file ({error}). Copy or write it again.") from error

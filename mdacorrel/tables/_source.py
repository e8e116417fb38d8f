"""From a path to bytes and lines: formats by suffix, gzip, the size limit, encodings and line ends."""

import codecs
import gzip
import re
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from io import BufferedIOBase, BytesIO
from pathlib import Path

from .._support.files import note_input
from .._support.memory import address_limit
from .._support.messages import warn

FORMATS = ("xvg", "csv", "tsv", "dat", "colvar", "npz", "edr", "card", "file", "dumb", "plot")
_BLOCK = 1 << 17
_KEPT_UNMEASURED = 1 << 27
_COLOUR = re.compile(rb"\x1b\[[\d;]*[mK]")  # in what was copied from a terminal
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def format_by_name(path: Path) -> str | None:
    """The format that a file's name stands for."""
    name = path.name.lower().removesuffix(".gz")
    suffix = Path(name).suffix[1:]
    if suffix in FORMATS:
        return suffix
    return "colvar" if "colvar" in name else "dat" if suffix == "txt" else None


def too_large(path: Path, limit: int) -> ValueError:
    return ValueError(
        f"{path} holds more than the limit of {limit:,} bytes. If memory allows, raise max_size."
    )


def out_of_memory(path: Path, limit: int) -> ValueError:
    return ValueError(
        f"{path} holds more than fits in the memory that this process may use, though max_size allows "
        f"{limit:,} bytes. Raise the memory limit, or cut the file into parts."
    )


def load(path: Path, limit: int) -> bytes:
    """A file's content, unpacked if it is gzip."""
    if path.is_dir():
        raise IsADirectoryError(f"Cannot read {path}: it is a folder. Give the name of a file.")
    if not path.exists():
        raise FileNotFoundError(f"Cannot read {path}: there is no such file. Check the name and the folder.")
    if path.stat().st_size > limit:
        raise too_large(path, limit)
    note_input(path, is_table=True)
    with path.open("rb") as stream:
        if stream.peek(2)[:2] != b"\x1f\x8b":
            return path.read_bytes() if path.is_file() else _drain(stream, path, limit)
        try:
            return _drain(gzip.GzipFile(fileobj=stream), path, limit)
        except (gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file ({error}). Copy or pack it again.") from error


def _blocks(stream: BufferedIOBase, path: Path, limit: int) -> Iterator[bytes]:
    size, room = 0, address_limit()
    while block := stream.read1(_BLOCK):
        if (size := size + len(block)) > limit:
            raise too_large(path, limit)
        if room is not None and size > room:
            raise out_of_memory(path, limit)
        yield block


def _drain(stream: BufferedIOBase, path: Path, limit: int) -> bytes:
    """A large file is first only measured, so that one beyond the limit is refused without filling memory."""
    content = BytesIO()
    try:
        for block in (blocks := _blocks(stream, path, limit)):
            content.write(block)
            if content.tell() > _KEPT_UNMEASURED and path.is_file():
                with suppress(EOFError):
                    deque(blocks, maxlen=0)
                stream.seek(0)
                stream.seek(content.tell())
                while block := stream.read1(_BLOCK):
                    content.write(block)
    except EOFError:
        warn(f"{path} is a gzip file that has been cut short. What it holds so far is read.")
    return content.getvalue()


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def as_text(data: bytes, path: Path, encoding: str | None) -> bytes:
    """Text with plain line ends and no mark, in UTF-8 unless it is in a code page that nobody has named."""
    if encoding := encoding or _declared_encoding(data):
        try:
            data = codecs.getincrementaldecoder(encoding)().decode(data).encode()
        except LookupError:
            raise ValueError(f'encoding={encoding!r} is not known; use a name such as "cp1251".') from None
        except UnicodeError as error:
            raise ValueError(f"{path} is not {encoding} text ({error}). Give its encoding=.") from None
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\x1b" in data:
        data = _COLOUR.sub(b"", data)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (at := data.find(0)) >= 0:
        line = data.count(b"\n", 0, at) + 1
        raise ValueError(
            f"{path}, line {line}: this is binary data, not text. The file is damaged there, or is no table "
            "that can be read; save a spreadsheet as CSV, and unpack an archive other than gzip."
        )
    return data.removesuffix(b"\x1a")


def decode(data: bytes) -> str:
    """UTF-8, or for lines that are not, Windows' western code page. Digits are the same in all."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        if b"\n" in data:
            return "\n".join(map(decode, data.split(b"\n")))
        return data.decode("cp1252", errors="replace")


def block_bounds(text: bytes, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, int]]:
    """Where runs of whole lines start and stop, each small enough to stay in the cache."""
    end = len(text) if stop is None else stop
    while start < end:
        yield start, (start := text.find(b"\n", start + _BLOCK, end) + 1 or end)


def numbered_lines(text: bytes) -> Iterator[tuple[int, str]]:
    return enumerate((decode(line.removesuffix(b"\n")) for line in BytesIO(text)), 1)

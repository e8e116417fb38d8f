"""Output on a console that also shows progress, or whose encoding lacks some of our characters."""

import codecs
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

from .._support.progress import erase_waiting

_HANDLER = "mdacorrel.spell"
_SPELLINGS = {
    "±": "+/-",
    "µ": "u",
    "²": "^2",
    "³": "^3",
    "°": "deg",
    "×": "x",
    "−": "-",
    "≥": ">=",
    "≤": "<=",
}


class Printer:
    """Standard output. Its text first clears the line on which seconds are being counted.

    If its reader leaves, as `head` does, it is `broken`, and the command still writes its files.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream, self.broken = stream, False

    def _call(self, name: str, *args: str) -> None:
        try:
            if not self.broken:
                getattr(self._stream, name)(*args)
        except BrokenPipeError:
            self.broken = True
            with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:  # for the flush at exit
                os.dup2(nowhere.fileno(), self._stream.fileno())

    def write(self, text: str) -> int:
        erase_waiting()
        self._call("write", text)
        return len(text)

    def flush(self) -> None:
        self._call("flush")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _spelt(char: str) -> str:
    name = unicodedata.name(char, "")
    if char in _SPELLINGS:
        return _SPELLINGS[char]
    if name.startswith("GREEK"):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.title() if char.isupper() else letter.lower()
    plain = unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
    return plain or char.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


@contextmanager
def any_encoding() -> Iterator[None]:
    """Have η printed as eta, Å as A and so on, where they cannot be printed as they are."""
    codecs.register_error(_HANDLER, _spell)
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
                stack.callback(_restore, stream, stream.errors)
                stream.reconfigure(errors=_HANDLER)
        yield


def _restore(stream: io.TextIOWrapper, errors: str | None) -> None:
    with suppress(OSError):  # that flushes, perhaps into a closed pipe
        stream.reconfigure(errors=errors)

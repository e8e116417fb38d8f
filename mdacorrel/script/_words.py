"""The words of a command, which its handler takes away one by one."""

import math
import operator
import re
from collections.abc import Callable
from typing import Any, overload

from .._support.messages import warn
from .._support.numerals import excerpt, parse_number
from ._text import fold

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    **{name.upper(): getattr(operator, name) for name in ("eq", "ne", "gt", "lt", "ge", "le")},
    "AE": lambda a, b: abs(a - b) < 0.0001,
}
_WORD = re.compile(r'(?:[^\s"]+|"[^"]*"|")+')
_SELECT = re.compile(r"SELE[A-Z]*(\(|\.NOT\.|$)")
_SIGNS = re.compile(r"[+-]*")
_LARGEST_INTEGER = 2**62


def split(text: str) -> list[str]:
    """Words as they were typed. Blanks between double quotes do not part them."""
    return _WORD.findall(text) if '"' in text else text.split()


def as_number(word: str) -> float | None:
    """A finite number. It may have several signs, as ``-@x`` gives for a negative x."""
    digits = _SIGNS.sub("", word, count=1)
    value = parse_number(digits)
    if value is None or not math.isfinite(value):
        return None
    return -value if word[: len(word) - len(digits)].count("-") % 2 else value


def to_real(word: str, what: str) -> float:
    if (value := as_number(word)) is None:
        raise ValueError(f"{what} must be a number, not {excerpt(word)}.")
    return value


def to_integer(word: str, what: str) -> int:
    value = to_real(word, what)
    if abs(value) > _LARGEST_INTEGER:
        raise ValueError(f"{what} is too large: {word}.")
    if not value.is_integer():
        warn(f"{what} should be a whole number, so {word} is taken as {int(value)}.")
    return int(value)


def stem_of(keyword: str) -> str:
    """The part of a keyword that must be typed: the capitals of ``FIRStu``."""
    return keyword.rstrip("abcdefghijklmnopqrstuvwxyz")


class Words:
    """What is left of a command. Keywords are spelt as in the manuals, and match any word with their stem."""

    def __init__(self, text: str) -> None:
        self._typed = split(text)
        self._folded = [fold(word) for word in self._typed]

    def __len__(self) -> int:
        return len(self._typed)

    def _pop(self, at: int) -> str:
        del self._typed[at]
        return self._folded.pop(at)

    def find(self, keyword: str) -> int | None:
        stem = stem_of(keyword)
        return next((at for at, word in enumerate(self._folded) if word.startswith(stem)), None)

    def peek(self) -> str:
        """The next word, or nothing."""
        return self._folded[0] if self._folded else ""

    def next(self, what: str) -> str:
        if not self:
            raise ValueError(f"The command ends where {what} should be.")
        return self._pop(0)

    def next_typed(self, what: str) -> str:
        typed = self._typed[:1]
        self.next(what)
        return typed[0]

    def next_real(self, what: str) -> float:
        return to_real(self.next(what), what[0].upper() + what[1:])

    def next_integer(self, what: str) -> int:
        return to_integer(self.next(what), what[0].upper() + what[1:])

    def rest(self, *, typed: bool = False) -> list[str]:
        words = self._typed if typed else self._folded
        self._typed, self._folded = [], []
        return words

    def finish(self, command: str) -> None:
        """Refuse what is left, for a command that has more options in CHARMM than here."""
        if self:
            raise ValueError(
                f"{excerpt(' '.join(self._folded))} is not supported in {command}, and might change its "
                "result. Remove it, or do this step in CHARMM."
            )

    def drop_with_number(self, at: int) -> float | None:
        """Take away a word, and the next if that is a number, which is returned."""
        self._pop(at)
        if (number := as_number("".join(self._folded[at : at + 1]))) is not None:
            self._pop(at)
        return number

    def flag(self, keyword: str) -> bool:
        """Whether the keyword is there, anywhere."""
        if (at := self.find(keyword)) is not None:
            self._pop(at)
        return at is not None

    def choice(self, *keywords: str) -> str | None:
        """The stem of the one of these keywords that is there."""
        found = [keyword for keyword in keywords if self.flag(keyword)]
        if len(found) > 1:
            raise ValueError(f"{found[0]} and {found[1]} exclude each other. Give one of them.")
        return stem_of(found[0]) if found else None

    def typed(self, keyword: str) -> str | None:
        """The word after the keyword, as it was typed."""
        if (at := self.find(keyword)) is None:
            return None
        if at + 1 == len(self):
            raise ValueError(f"{keyword} needs a value after it.")
        value = self._typed[at + 1]
        self._pop(at)
        self._pop(at)
        return value

    def word(self, keyword: str) -> str | None:
        value = self.typed(keyword)
        return None if value is None else fold(value)

    @overload
    def integer(self, keyword: str) -> int | None: ...
    @overload
    def integer(self, keyword: str, default: int) -> int: ...
    def integer(self, keyword: str, default: int | None = None) -> int | None:
        value = self.word(keyword)
        return default if value is None else to_integer(value, keyword)

    @overload
    def real(self, keyword: str) -> float | None: ...
    @overload
    def real(self, keyword: str, default: float) -> float: ...
    def real(self, keyword: str, default: float | None = None) -> float | None:
        value = self.word(keyword)
        return default if value is None else to_real(value, keyword)

    def selection(self, after: str | None = None) -> str | None:
        """The text within the first SELE ... END, or within the one that follows a keyword."""
        starts = [at for at, word in enumerate(self._folded) if _SELECT.match(word)]
        starts = [at for at in starts if not at or self._folded[at - 1] != "NAME"]
        if after is not None:
            starts = [at - 1 for at in starts if at and self._folded[at - 1].startswith(stem_of(after))]
        if not starts:
            return None
        start = starts[0]
        if after is not None:
            self._pop(start)
        ends = (at for at in range(start, len(self)) if self._folded[at].rpartition(")")[2] == "END")
        if (end := next(ends, None)) is None:
            raise ValueError("The selection has no END. Add one, or a - if it goes on in the next line.")
        text = " ".join(self._folded[start : end + 1])
        del self._typed[start : end + 1], self._folded[start : end + 1]
        return re.sub(r"^SELE[A-Z]*|END$", "", text)

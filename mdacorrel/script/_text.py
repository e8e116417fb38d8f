"""The text of a script: its commands, its titles, and the data that stands between them."""

import codecs
import re
from collections.abc import Iterator
from functools import cached_property

_LINE_END = re.compile(r"\r\n|\r|\n")
_BEFORE_COMMENT = re.compile(r'(?:[^"!]+|"[^"]*"|")*')
_QUOTED = re.compile(r'("[^"]*")')


def decode(data: bytes) -> str:
    """Text in UTF-8 or UTF-16; a line that is neither is taken as Latin-1."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    lines = []
    for line in data.removeprefix(codecs.BOM_UTF8).splitlines():
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("latin-1"))
    return "\n".join(lines)


def fold(text: str) -> str:
    """In capitals, except between double quotes, which are dropped."""
    if '"' not in text:
        return text.upper()
    return "".join(part[1:-1] if at % 2 else part.upper() for at, part in enumerate(_QUOTED.split(text)))


def without_comment(line: str) -> str:
    match = _BEFORE_COMMENT.match(line) if "!" in line else None
    return (match[0] if match else line).strip()


class Script:
    """A script or a streamed file, and how far it has been read."""

    def __init__(self, name: str, text: str) -> None:
        if "\0" in text:
            raise ValueError(f"{name} is not text. Give a CHARMM input script.")
        self.name = name
        self._lines = _LINE_END.split(text.removeprefix("\ufeff").removesuffix("\x1a"))
        self._position = 0
        self.line = 0
        """The number of the line on which the latest command starts."""

    @property
    def lines_read(self) -> int:
        return self._position

    def as_typed(self) -> list[str]:
        """The lines of the command that has just been read."""
        return self._lines[self.line - 1 : self._position]

    def _commands(self, position: int) -> Iterator[tuple[int, int, str]]:
        """From this position on: where each command starts, where it ends, and its text."""
        parts: list[str] = []
        start = position
        for at in range(position, len(self._lines)):
            text = without_comment(self._lines[at])
            if not parts:
                start = at
            if not text or (not parts and text.startswith("*")):
                continue
            parts.append(text.removesuffix("-"))
            if not text.endswith("-"):
                yield start, at + 1, " ".join(parts)
                parts = []
            elif at + 1 == len(self._lines) or not self._lines[at + 1].strip():
                yield start, at + 1, " ".join(parts)  # it goes on in an empty line, and so ends there
                parts = []
        if parts:
            yield start, len(self._lines), " ".join(parts)

    def next_command(self) -> str | None:
        """The next command, without comments and with its lines joined. Stray titles are passed over."""
        for start, self._position, text in self._commands(self._position):  # noqa: B020
            self.line = start + 1
            return text
        return None

    def title(self) -> list[str] | None:
        """The title that comes next, without its closing line; None if there is none."""
        at, lines = self._position, self._lines
        while at < len(lines) and not without_comment(lines[at]):
            at += 1
        title: list[str] | None = None
        while at < len(lines) and (text := lines[at].strip()).startswith("*"):
            title, at = title or [], at + 1
            self._position = at
            if without_comment(text) == "*":
                break
            title.append(text)
        return title

    def take_lines(self, count: int) -> list[str]:
        """The next lines as they stand."""
        taken = self._lines[self._position : self._position + count]
        self._position += len(taken)
        return taken

    def take_block(self) -> str:
        """The lines up to END, which close a topology or parameter file within a script."""
        start = self._position
        for at in range(start, len(self._lines)):
            first = without_comment(self._lines[at]).upper().split()[:1]
            if first in (["END"], ["RETURN"]):
                self._position = at + (first == ["END"])
                return "\n".join([*self._lines[start:at], "END", ""])
        raise ValueError("The data that follows this command has no END. Add one, or give a UNIT or NAME.")

    @cached_property
    def _labels(self) -> list[tuple[str, int]]:
        commands = ((text.split(), end) for _, end, text in self._commands(0))
        return [(words[1], end) for words, end in commands if words[1:] and words[0][:4].upper() == "LABE"]

    def labels(self) -> Iterator[tuple[str, int]]:
        """The name of each LABEl as it was typed, and the position after it."""
        return iter(self._labels)

    def jump(self, position: int) -> None:
        self._position = position

    def skip_branch(self, *, to_else: bool) -> None:
        """Move past the ENDIf, or the ELSE, that belongs to the present IF block."""
        depth = 0
        for _, end, text in self._commands(self._position):
            words = text.upper().split() or [""]
            if words[0] == "IF" and words[-1] == "THEN":
                depth += 1
            elif words[0].startswith("ENDI") or words == ["END", "IF"]:
                depth -= 1
            elif words[0] == "ELSE" and len(words) > 1:
                raise ValueError("ELSE stands on a line of its own. Put what follows it on the next line.")
            if depth < 0 or (to_else and depth == 0 and words[0] == "ELSE"):
                self._position = end
                return
        raise ValueError("This IF block has no ENDIF. Add one.")

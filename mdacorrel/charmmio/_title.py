"""The title that opens most of CHARMM's files."""

from collections.abc import Sequence
from datetime import datetime

from ._fields import plain_ascii

WIDTH = 80
_MOST_LINES = 32
_DATE = "*  DATE:"


def title_lines(title: str | Sequence[str]) -> list[str]:
    """Lines that start with an asterisk and fit a card. Empty ones go, since they would end the title."""
    texts = [title] if isinstance(title, str) else title
    lines = [plain_ascii(line).rstrip() for text in texts for line in text.splitlines()]
    lines = [(line if line.startswith("*") else f"* {line}")[:WIDTH].rstrip() for line in lines]
    return [line for line in lines if line != "*"]


def dated(title: str | Sequence[str], date: datetime | None) -> list[str]:
    """The title with a date line at its end, in place of any that was there."""
    lines, now = title_lines(title), date or datetime.now()
    if lines and lines[-1].startswith(_DATE):
        lines.pop()
    day = f"{now.month:2d}/{now.day:2d}/{now.year % 100:2d}"
    hour = f"{now.hour:2d}:{now.minute:2d}:{now.second:2d}"
    return [*lines[: _MOST_LINES - 1], f"{_DATE}    {day}     {hour}      CREATED BY USER: mdacorrel"]

"""Numbers and words in Fortran's fixed fields. What is too wide loses digits, and never becomes asterisks."""

import math
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from .._support.types import Array

_CELLS_AT_ONCE = 1 << 16


def fixed(value: float, width: int, decimals: int) -> str:
    """Fortran's F format; or else the most digits that fit after a blank, in a form that F still reads."""
    text = f"{value:{width}.{decimals}f}"
    if len(text) == width:
        return text
    plain = (f"{value:#.{digits}f}" for digits in range(decimals, -1, -1))
    powers = (f"{value:#.{digits}E}" for digits in range(width, -1, -1))
    return next(text for form in (plain, powers) for text in form if len(text) < width).rjust(width)


def exponential(value: float, width: int, digits: int) -> str:
    """Fortran's E format: 0.1234E+02."""
    if not math.isfinite(value):
        return f"{value:{width}}"
    mantissa, power = f"{abs(value):.{digits - 1}E}".split("E")
    exponent = int(power) + 1 if value else 0
    text = (
        f"{'-' if value < 0 else ''}0.{mantissa.replace('.', '')}{'E' * (abs(exponent) < 100)}{exponent:+03d}"
    )
    return (text if len(text) <= width else text.replace("0.", ".", 1)).rjust(width)


def plain_ascii(text: str) -> str:
    """Text of one byte to a character, as fixed fields need: Å becomes A."""
    letters = (char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return "".join(char if " " <= char <= "~" else " " if char.isspace() else "?" for char in letters)


def in_lines(fields: Sequence[str], per_line: int, indent: str = "") -> str:
    """Fields side by side, going on in a new line after every `per_line`."""
    return f"\n{indent}".join("".join(fields[at : at + per_line]) for at in range(0, len(fields), per_line))


def fixed_rows(table: Array, width: int, per_line: int) -> Iterator[str]:
    """The text of each row, with six decimals."""
    layout = in_lines([f"%{width}.6f"] * table.shape[1], per_line)
    length, count = len(layout % tuple(np.zeros(table.shape[1]))), _CELLS_AT_ONCE // table.shape[1] + 1
    for start in range(0, len(table), count):
        for row in table[start : start + count].tolist():
            text = layout % tuple(row)
            yield text if len(text) == length else in_lines([fixed(x, width, 6) for x in row], per_line)

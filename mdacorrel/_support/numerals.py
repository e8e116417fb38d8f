"""Numbers as programs print them."""

import math
import re

# 1.0D+00; and 0.1-100, since Fortran drops the letter from an exponent of three digits.
_FORTRAN = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))[dD]([+-]?\d+)|([+-]?\d?\.\d+)([+-]\d{3})")


def parse_number(text: str) -> float | None:
    """The value of a number in C's or Fortran's spelling; None if `text` is anything else."""
    if not text.isascii() or "_" in text or text[-1:].isspace():  # all of which float() lets pass
        return None
    try:
        return float(text)
    except ValueError:
        match = _FORTRAN.fullmatch(text)
        return float(f"{match[1] or match[3]}e{match[2] or match[4]}") if match else None


def with_error(value: float, error: float) -> str:
    """``value ± error``, to two digits of the error."""
    if not math.isfinite(value + error) or error <= 1e-12 * abs(value):
        return f"{value:.5g}"
    power = math.floor(math.log10(max(abs(value), error)))
    power = 0 if -3 < power < 5 else power
    decimals = max(0, 1 + power - math.floor(math.log10(error)))
    text = f"{value / 10.0**power:.{decimals}f} ± {error / 10.0**power:.{decimals}f}"
    return f"({text})e{power}" if power else text


def excerpt(text: str) -> str:
    """A piece of a file, quoted for a message."""
    text = text.strip()
    return repr(text if len(text) <= 50 else text[:47] + "...")

"""Numbers as programs print them."""

import re

_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)", re.I | re.ASCII)
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})", re.ASCII)  # Fortran drops the E from 1.0E-100


def parse_number(text: str) -> float | None:
    """The value of a number in C's or Fortran's spelling; None if `text` is anything else."""
    if _NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    match = _BARE_EXPONENT.fullmatch(text)
    return float(f"{match[1]}e{match[2]}") if match else None


def excerpt(text: str) -> str:
    """A piece of a file, quoted for a message."""
    text = text.strip()
    return repr(text if len(text) <= 50 else text[:47] + "...")

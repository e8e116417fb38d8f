"""Products and powers of unit labels, such as ``Å^2/ps``. Labels only: nothing is converted."""

import re
from fractions import Fraction

MIXED = "mixed"
"""The label of columns that differ in their units, and of whatever is computed from them together."""

_FACTOR = re.compile(r"([^\s^/()*\d][^\s^/()*]*)(?:\^(-?\d+(?:\.\d+)?))?")


def exponents(unit: str) -> dict[str, Fraction]:
    """Exponents by symbol. A label that is no product of powers counts as one symbol."""
    above, _, below = unit.partition("/")
    if below.startswith("(") and below.endswith(")"):
        below = below[1:-1]
    powers: dict[str, Fraction] = {}
    for sign, side in ((1, above), (-1, below.replace("/", " "))):
        for word in side.split():
            if match := _FACTOR.fullmatch(word):
                powers[match[1]] = powers.get(match[1], Fraction()) + sign * Fraction(match[2] or 1)
            elif word != "1":
                return {f"({unit})": Fraction(1)}
    return {symbol: power for symbol, power in powers.items() if power}


def _format(powers: dict[str, Fraction]) -> str:
    def side(sign: int) -> list[str]:
        return [s if p == sign else f"{s}^{float(sign * p):g}" for s, p in powers.items() if sign * p > 0]

    above, below = " ".join(side(1)), side(-1)
    if not below:
        return above
    return f"{above or 1}/{below[0]}" if len(below) == 1 else f"{above or 1}/({' '.join(below)})"


def multiply(first: str, second: str, exponent: float = 1) -> str:
    """The label of ``first * second**exponent``."""
    if not second:
        return first
    if MIXED in (first, second):
        return MIXED
    powers = exponents(first)
    for symbol, value in exponents(second).items():
        powers[symbol] = powers.get(symbol, Fraction()) + value * Fraction(exponent).limit_denominator(1000)
    return _format(powers)


def divide(first: str, second: str) -> str:
    """The label of ``first / second``."""
    return multiply(first, second, -1)


def power(unit: str, exponent: float) -> str:
    """The label of ``unit**exponent``."""
    return multiply("", unit, exponent)


def exponent_of(unit: str, symbol: str) -> float:
    """The power to which a label holds this symbol."""
    return float(exponents(unit).get(symbol, 0))


def same(first: str, second: str) -> bool:
    """Whether two labels are one unit, however their factors are ordered."""
    return exponents(first) == exponents(second)

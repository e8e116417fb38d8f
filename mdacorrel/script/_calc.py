"""The expressions of CALC: Fortran's operators and functions, on real numbers."""

import math
import operator
import re
from collections.abc import Callable

from .._support.numerals import excerpt
from ._errors import Limits
from ._words import to_real

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?|[A-Z][A-Z0-9]*|\*\*|\S")
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name.upper(): getattr(math, name) for name in ("sqrt", "exp", "log10", "sin", "cos", "tan", "atan2")},
    **{name.upper(): getattr(math, name) for name in ("asin", "acos", "atan", "sinh", "cosh", "tanh")},
    **dict.fromkeys(("LN", "LOG"), lambda x: math.log(x)),
    "ABS": abs,
    "INT": math.trunc,
    "NINT": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "MOD": math.fmod,
    "SIGN": math.copysign,
    "MIN": min,
    "MAX": max,
}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def calculate(text: str, limits: Limits) -> float:
    """The value of an expression in capitals."""
    parser = _Parser(text, limits)
    value = parser.sum(0)
    parser.expect("")
    return value


class _Parser:
    def __init__(self, text: str, limits: Limits) -> None:
        self._text, self._limits = text, limits
        self._tokens = ["", *reversed(_TOKEN.findall(text))]

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in wanted else None

    def _unexpected(self) -> ValueError:
        found = f"has {excerpt(self._tokens[-1])} out of place" if self._tokens[-1] else "ends too soon"
        hint = "A parameter needs its @, and the" if self._tokens[-1][:1].isalpha() else "The"
        return ValueError(
            f"The expression {excerpt(self._text)} {found}. {hint} operators are + - * / ** and the "
            f"functions {', '.join(sorted(_FUNCTIONS))}."
        )

    def expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected()

    def _apply(self, name: str, function: Callable[..., float], *arguments: float) -> float:
        try:
            value = float(function(*arguments))
        except TypeError:
            raise ValueError(f"{name} does not take {len(arguments)} arguments.") from None
        except (ValueError, ArithmeticError):
            value = math.nan
        if not math.isfinite(value):
            operands = " and ".join(f"{argument:g}" for argument in arguments)
            raise ValueError(f"{excerpt(self._text)} has no value: {name} fails for {operands}.")
        return value

    def sum(self, depth: int) -> float:
        value = self._product(depth)
        while sign := self._take("+", "-"):
            value = self._apply(sign, _OPERATORS[sign], value, self._product(depth))
        return value

    def _product(self, depth: int) -> float:
        value = self._power(depth)
        while sign := self._take("*", "/"):
            value = self._apply(sign, _OPERATORS[sign], value, self._power(depth))
        return value

    def _power(self, depth: int) -> float:
        self._limits.check("max_depth", depth, "The expression is nested more than {} deep")
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign == "-"
        value = self._operand(depth)
        if self._take("**", "^"):
            value = self._apply("**", math.pow, value, self._power(depth + 1))
        return -value if negative else value

    def _operand(self, depth: int) -> float:
        if self._take("("):
            value = self.sum(depth + 1)
            self.expect(")")
            return value
        if name := self._take(*_FUNCTIONS):
            self.expect("(")
            arguments = [self.sum(depth + 1)]
            while self._take(","):
                arguments.append(self.sum(depth + 1))
            self.expect(")")
            return self._apply(name, _FUNCTIONS[name], *arguments)
        if not self._tokens[-1].lstrip(".")[:1].isdigit():
            raise self._unexpected()
        return to_real(self._tokens.pop(), "Each operand")

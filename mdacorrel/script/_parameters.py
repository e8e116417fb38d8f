"""What ``@name`` and ``?name`` stand for."""

import math
import re
from collections.abc import Callable, Iterable

from .._support.constants import BOLTZMANN, KJ_PER_KCAL, LIGHT_SPEED, PS_PER_AKMA
from .._support.messages import warn
from .._support.numerals import excerpt
from ..charmmio._fields import exponential
from ._errors import Limits

_NAME = r"(?:\{(?P<braced>[^{}@]*)\}|(?P<bare>[A-Za-z0-9]\w*))"
_INNER = re.compile(rf"@@(?P<exists>\??){_NAME}", re.ASCII)
_OUTER = re.compile(rf"@(?P<exists>\??){_NAME}", re.ASCII)
# CHARMM's parameter streams count on "?NATC" staying as it is between its quotes.
_RESULT = re.compile(r'\?([A-Za-z][A-Za-z0-9]*+)(?!")')
_FORMAT = re.compile(r"\(?(?:1P,?)?(?P<kind>[FIEGD])(?P<width>\d\d?)(?:\.(?P<digits>\d\d?))?\)?")
_CONSTANTS = {"PI": math.pi, "KBLZ": BOLTZMANN / KJ_PER_KCAL, "SPEEDL": LIGHT_SPEED, "TIMFAC": PS_PER_AKMA}
_SETTINGS = {"BOMLEV": 0, "WRNLEV": 5, "PRNLEV": 5, "NATC": 0, "NUMNODE": 1, "MYNODE": 0}
CELL_RESULTS = ("XTLA", "XTLB", "XTLC", "XTLALPHA", "XTLBETA", "XTLGAMMA")
SELECTION_RESULTS = ("NSEL", "SELATOM", "SELIRES", "SELSEGI", "SELRESI", "SELRESN", "SELTYPE", "SELCHEM")


class Parameters:
    """The script's own parameters, which keep the case they were typed in, and the results of commands.

    A value that CHARMM would have, and that is not to be had here, is lost: it is an error to use it.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._format: re.Match[str] | None = None
        self.own: dict[str, str] = {}
        self.results: dict[str, float | str] = {}
        self._lost: dict[str, str] = {}
        """Why each ``@name`` or ``?name`` is lost. A bare ``?`` stands for all that have no value."""
        self._origins: dict[str, set[str]] = {}
        """The results from which each parameter was made."""
        self._used: set[str] = set()
        self._deferred: dict[str, Callable[[], float]] = {}

    def start_command(self) -> None:
        self._used = set()

    def lose(self, names: Iterable[str], cause: str) -> None:
        """These results are not known, until a command sets them again."""
        for name in names:
            self.results.pop(name, None)
            self._deferred.pop(name, None)
            self._lost[f"?{name}"] = cause

    def defer(self, name: str, compute: Callable[[], float]) -> None:
        """A result that is costly, or may fail, is computed only once it is used."""
        self.results.pop(name, None)
        self._deferred[name] = compute

    def lose_others(self, cause: str) -> None:
        """A result that no command has set here may have been set in CHARMM."""
        self._lost["?"] = cause

    def lose_made_from(self, results: Iterable[str], cause: str) -> None:
        for name, origins in self._origins.items():
            if not origins.isdisjoint(results):
                self._lost[f"@{name}"] = cause

    def value(self, name: str) -> str:
        """That of a parameter which exists, by its name in capitals."""
        if cause := self._lost.get(f"@{name}"):
            raise ValueError(f"@{name} is not known: {cause}")
        self._used |= self._origins[name]
        return self.own[name]

    def set(self, name: str, value: str) -> None:
        if not re.fullmatch(r"[^\s@?{}=]+", name):
            raise ValueError(f"{excerpt(name)} cannot be the name of a parameter. Use letters and digits.")
        self.own[name.upper()], self._origins[name.upper()] = value, set(self._used)
        self._lost.pop(f"@{name.upper()}", None)

    def set_format(self, text: str) -> None:
        self._format = _FORMAT.fullmatch(text)
        if text and self._format is None:
            raise ValueError(f"The format {text} is not known. Use one such as (F12.5), (E14.6) or (I4.4).")

    def spell(self, value: float) -> str:
        """A number with six significant digits, or all those of a whole number, or as FORMat has it."""
        if not math.isfinite(value):
            return str(value).upper()
        if self._format is None:
            return str(int(value)) if value == int(value) and abs(value) < 1e15 else f"{value:.6G}"
        kind, digits = self._format["kind"], int(self._format["digits"] or 0)
        if kind == "I":
            return f"{round(value):0{digits + (value < 0)}d}"
        if kind in "ED" and "P" not in self._format[0]:
            return exponential(value, 99, max(digits, 1)).strip()
        return f"{value:.{digits}{kind.replace('D', 'E')}}"

    def expand(self, text: str, *, strict: bool = True) -> str:
        """Put in the values. Unless `strict`, as in a title, an unknown ``@name`` only warns and stays."""
        if "@" in text:
            for pattern in (_INNER, _OUTER):
                text = self._substitute(pattern, text, strict)
        return _RESULT.sub(self._result, text) if "?" in text else text

    def _substitute(self, pattern: re.Pattern[str], text: str, strict: bool) -> str:
        length = len(text)

        def replacement(match: re.Match[str]) -> str:
            nonlocal length
            value = self._own(match, strict)
            length += len(value) - len(match[0])
            self._limits.check("max_length", length, "Substitution makes this longer than {} characters")
            return value

        return pattern.sub(replacement, text)

    def _own(self, match: re.Match[str], strict: bool) -> str:
        typed = match["bare"] or match["braced"]
        names = [typed]
        if match["bare"]:  # an underscore ends the name, unless a parameter has it in its own
            names += [typed[:at] for at in range(min(len(typed), 80) - 1, 0, -1) if typed[at] == "_"]
        if match["exists"]:
            return str(int(typed.upper() in self.own))
        for name in [*names, typed[0]] if match["bare"] else names:
            if name.upper() in self.own:
                return self.value(name.upper()) + typed[len(name) :]
        message = f"The parameter {excerpt(names[-1])} has no value"
        if strict:
            raise ValueError(f"{message}. SET it, or give it with the script, as NAME=VALUE.")
        warn(f"{message}, and stays as it is.")
        return match[0]

    def _result(self, match: re.Match[str]) -> str:
        name = match[1].upper()
        if name in self._deferred:
            try:
                self.results[name] = self._deferred.pop(name)()
            except (ValueError, OSError, ImportError) as error:
                self.lose([name], str(error))
        value = self.results.get(name, _CONSTANTS.get(name, _SETTINGS.get(name)))
        self._used.add(name)
        if value is None:
            if cause := self._lost.get(f"?{name}", self._lost.get("?")):
                raise ValueError(f"?{name} is not known: {cause}")
            warn(f"No command has set ?{name}, so it stays as it is.")
            return match[0]
        return str(value) if isinstance(value, str | int) else self.spell(value)

"""Warnings, checks of options, progress bars and optional imports."""

import importlib
import inspect
import math
import numbers
import warnings
import weakref
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

_bars: weakref.WeakSet[Any] = weakref.WeakSet()
_wording: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


class CorrelWarning(UserWarning):
    """A result was produced, but something about it deserves a look.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", mc.CorrelWarning)  # doctest: +SKIP
    """


def warn(message: str) -> None:
    """Issue a `CorrelWarning` that points at the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "mdacorrel":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CorrelWarning, stacklevel=level)


@contextmanager
def reworded(wording: Callable[[str], str]) -> Iterator[None]:
    """Have the warnings that tables, files and plots show put into other words, such as a command's flags."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


def worded(message: str) -> str:
    """A warning as it is to be shown."""
    return _wording.get()(message)


def warn_ignored(option: str, needs: str) -> None:
    """Warn of an option that has no effect without something else."""
    warn(f"{option} has no effect {needs}. Leave it out.")


def check_choice(option: str, value: object, choices: Collection[object]) -> None:
    """Refuse a value that is not among `choices`."""
    if not any(value is choice or (isinstance(value, str) and value == choice) for choice in choices):
        raise ValueError(f"{option}={value!r} is not known; use one of {', '.join(map(repr, choices))}.")


def check_count(option: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int, refusing fractions and anything below `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{option} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_positive(option: str, value: Any) -> float:
    """Return `value` as a float, refusing zero, negative and non-finite values."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{option} must be a positive number, not {value!r}.")
    return float(value)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}, which could not be imported. "
            f'Install it with: pip install "mdacorrel[{extra}]"'
        ) from error


def progress_bar(total: int | None, *, verbose: bool, **options: Any) -> Any:
    """A tqdm bar, silent unless `verbose`."""
    from tqdm.auto import tqdm

    bar = tqdm(total=total, **{"disable": not verbose, **options})
    _bars.add(bar)
    return bar


def is_bar_open() -> bool:
    return any(not bar.disable for bar in list(_bars))  # tqdm disables a bar as it closes it
